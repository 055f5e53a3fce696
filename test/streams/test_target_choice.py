"""How a target is chosen, and which state and place it has, over a real tracker."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.declare import Settings
from mot_tracker.drawing.coasting import Coasting
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.streams.metric_answer import MetricAnswer
from mot_tracker.streams.metric_tracks import in_fixed_frame
from mot_tracker.streams.target import Target

POSE = [[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1], [0, 0, 0, 1]]
VIEW = Viewpoint([[400, 0, 320], [0, 400, 240], [0, 0, 1]], POSE, (640, 480), (0, 0, 1, 0))


class Robot:
    def __init__(self, settings=None, has_metres=True):
        self.tracker, self.coasting, self.stamp = Tracker("kalman"), Coasting(), 0.0
        self.target = Target(self.tracker, Settings(ALL_GROUPS, settings))
        self.view = VIEW if has_metres else None

    def see(self, *objects, frames=1):
        """Each object is its label, and how far it is ahead and to the left."""
        places = np.array([place for _, *place in objects]).reshape(-1, 2)
        corners = np.array([-0.27, -0.72, 0.27, 1]) - places[:, 1:] * (1, 0, 1, 0)
        boxes = 400 * corners / places[:, :1] + (320, 240, 320, 240)
        for _ in range(frames):
            self.stamp += 0.1
            found = Detections(boxes, labels=[label for label, *_ in objects])
            tracks = self.tracker.update(self.stamp, found, viewpoint=self.view)
            coasting, lists = self.coasting.ids(tracks), (tracks, self.tracker.hidden())
            answer = MetricAnswer(None, *map(in_fixed_frame, lists), coasting, {}, np.zeros(3))
            self.target.update(tracks, coasting, self.view and answer)
        return self.target


@pytest.mark.parametrize("has_metres", [True, False])
def test_the_nearest_person_is_chosen_and_not_a_nearer_thing(has_metres):
    robot = Robot(has_metres=has_metres)
    target = robot.see(("person", 8, 2), ("door", 3, -1), ("Pedestrian", 5, 0), frames=5)
    target.choose_nearest_person()
    assert (target.id, robot.tracker.locked, target.state) == (3, 3, "tracked")
    assert (target.place is not None) == has_metres


def test_a_numbered_class_is_a_person_only_if_the_user_says_so():
    with pytest.raises(ValueError, match=r"only '0'.*world\.heights"):
        Robot().see(("0", 5, 0), frames=5).choose_nearest_person()
    target = Robot({"world.heights": ["0=person"]}).see(("0", 5, 0), frames=5)
    target.choose_nearest_person()
    assert target.id == 1


def test_a_point_chooses_what_is_there_and_a_miss_keeps_the_target():
    target = Robot().see(("person", 8, 2), ("dog", 5, -1), frames=5)
    target.choose_at_place(np.array([8.3, 1.8, 0]))
    assert target.id == 1
    for choose, point in ((target.choose_at_place, (2, 2, 0)), (target.choose_at_pixel, (5, 5))):
        with pytest.raises(ValueError, match="that point"):
            choose(np.array(point))
    assert target.id == 1
    target.choose_at_pixel(np.array([400, 240]))
    assert target.id == 2


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_a_hidden_target_has_a_pose_while_that_is_good_and_is_then_lost(speed):
    robot, states = Robot({"target.id": 1}), []
    for frame in range(300):
        left = -2 + speed * frame / 10
        target = robot.see(*[("person", 6, left)] * (frame < 30))
        states.append(target.state)
        assert (target.place is None) == (target.state == "lost")
        if target.state == "hidden":
            assert np.hypot(*(target.place.position[:2] - (6.1, left))) < 1
    assert list(dict.fromkeys(states)) == ["tracked", "hidden", "lost"]
    assert states.count("hidden") > 10 and states[-1] == "lost" and target.id == 1


def test_an_id_given_at_the_start_is_awaited_once_and_not_again_after_a_loop():
    robot = Robot({"target.id": 2})
    assert robot.see(("person", 8, 2), frames=5).state == "none"
    both = ("person", 8, 2), ("person", 5, -1)
    assert robot.see(*both, frames=20).state == "tracked"
    robot.stamp = 0.0
    target = robot.see(*both, frames=10)
    assert (target.id, target.state, target.place) == (0, "none", None)


def test_when_the_input_stops_the_target_is_lost_and_nobody_is_nearest():
    target = Robot({"target.id": 1}).see(("person", 5, 0), frames=5)
    target.forget_answer()
    assert (target.state, target.place) == ("lost", None)
    with pytest.raises(ValueError, match="no person"):
        target.choose_nearest_person()
