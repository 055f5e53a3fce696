"""A car's centre, sides, heading and covariances, as messages and files give them."""

import csv
import io
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Tracks, Viewpoint
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import header_at
from mot_tracker.files.track_rows import CsvWriter, JsonLinesWriter
from mot_tracker.streams.axes import in_body_axes
from mot_tracker.streams.calibration import ground_plane
from mot_tracker.streams.messages import boxes_3d_message, states_message
from mot_tracker.streams.metric_tracks import in_fixed_frame, in_optical_frame
from mot_tracker.streams.settings import GroundSettings

pytest.importorskip("rosbags")

SPREAD = np.array([[0.4, 0.1, 0.02], [0.1, 0.3, 0.03], [0.02, 0.03, 0.2]])
# One car drives, and the other has always stood.
CARS = Tracks(
    ids=np.array([4, 7]),
    xyxy=np.array([[10.0, 20, 90, 60], [200, 20, 290, 60]]),
    velocities=np.zeros((2, 2)),
    scores=np.ones(2),
    labels=("car", "car"),
    positions=np.array([[10, 2, 0.75], [15, -3, 0.75]]),
    world_velocities=np.array([[-3.0, 4, 0], [0, 0, 0]]),
    position_covariances=np.array([2 * SPREAD] * 2),
    world_velocity_covariances=np.array([SPREAD] * 2),
    sizes=np.array([[4.2, 1.8, 1.5]] * 2),
    headings=np.array([2.2, np.nan]),
    yaws=np.array([2.2, 0.3]),
    yaw_variances=np.array([0.01, 0.2]),
)


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def yaw_of(turn):
    return Rotation.from_quat([*xyz(turn), turn.w]).as_euler("ZYX")[0]


def test_a_box_lies_along_its_heading_and_says_if_it_has_none():
    driving, parked = boxes_3d_message(blank_message, header_at(0), in_fixed_frame(CARS)).detections
    assert xyz(driving.bbox.center.position) == [10, 2, 0.75]
    assert xyz(driving.bbox.size) == [4.2, 1.8, 1.5]
    yaws = [yaw_of(car.bbox.center.orientation) for car in (driving, parked)]
    assert yaws == pytest.approx([2.2, 0.3])
    variances = [car.results[0].pose.covariance[35] for car in (driving, parked)]
    assert variances == pytest.approx([0.01, np.pi**2])


def test_the_states_hold_the_heading_and_the_covariance_of_the_velocity():
    states = states_message(blank_message, header_at(0), in_fixed_frame(CARS))
    assert yaw_of(states.transforms[0].rotation) == pytest.approx(2.2)
    assert xyz(states.wrench[0].force) + xyz(states.wrench[0].torque) == [
        *(0.4, 0.3, 0.2, 0.1, 0.02, 0.03)
    ]


@pytest.mark.parametrize("as_body", [False, True])
def test_without_a_pose_a_box_points_along_its_velocity(as_body):
    ground, tracker = GroundSettings(2.5, 0.3, 0.2), Tracker("kalman")
    matrix = np.array([[400, 0, 320], [0, 400, 240], [0, 0, 1.0]])
    view = Viewpoint(matrix, None, (640, 480), ground_plane(np.eye(4), ground))
    for t in np.arange(20) / 10:
        centre = ground.rotation.apply((t - 1, 2.5 - 0.85, 6 + t))
        found = Detections([[300, 200, 330, 300]], labels=["person"], positions=[centre])
        found.xyxy += np.tile(400 * centre[:2] / centre[2], 2)
        tracks = tracker.update(t, found, viewpoint=view)
    located = in_optical_frame(tracks, np.zeros(3), ground)
    located = in_body_axes(located) if as_body else located
    course = located.velocities[0] / np.linalg.norm(located.velocities[0])
    assert located.rotations[0, :, 0] @ course > 0.999
    assert located.rotations[0, :, 1] == pytest.approx(-located.up)
    assert located.yaws[0] == pytest.approx(-np.pi / 4 if as_body else np.pi / 4, abs=0.1)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_the_files_have_them_after_the_columns_of_earlier_releases(form):
    text = io.StringIO()
    writer = CsvWriter(text, with_metres=True) if form == "csv" else JsonLinesWriter(text)
    writer.write(1, CARS, ("odom", in_fixed_frame(CARS)))
    lines = text.getvalue().splitlines()
    driving, parked = csv.DictReader(lines) if form == "csv" else map(json.loads, lines)
    assert list(driving)[21:26] == ["metres_in", "age", "time_since_detection", "heading", "yaw"]
    names = ("heading", "size_x_m", "cov_xy", "velocity_cov_yz")
    assert [float(driving[name]) for name in names] == [2.2, 4.2, 0.2, 0.03]
    assert not parked.get("heading") and float(parked["yaw"]) == 0.3
