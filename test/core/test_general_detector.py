"""Behind a detector of many classes that is sure of too much, and repeats itself."""

import numpy as np
import pytest
from yard import BLUE, GREEN, RED, Block, watch

from mot_tracker import Detections, Tracker
from mot_tracker.core.box import Box, area_within
from mot_tracker.filters import FILTERS


def grid(count, side=30):
    corners = 50.0 * np.stack(np.divmod(np.arange(count), 10), 1)
    return np.hstack([corners, corners + side])


def test_the_first_scan_shows_only_its_confident_boxes():
    scores = np.random.default_rng(0).uniform([0.55, 0.1], [1, 0.49], (35, 2)).ravel()
    tracks = Tracker().update(0, Detections(grid(70), scores))
    assert sorted(tracks.detection_index) == list(range(0, 70, 2))


@pytest.mark.parametrize("scores", [None, [0.4, 0.3, 0.35] * 4])
def test_it_shows_all_if_there_are_no_scores_or_none_is_confident(scores):
    assert len(Tracker().update(0, Detections(grid(12), scores))) == 12


def test_a_weaker_box_on_a_better_one_waits_for_the_second_scan():
    boxes = np.vstack([grid(10), [5, 5, 20, 28], [400, 5, 420, 28]])
    tracks = Tracker().update(0, Detections(boxes, [0.999] * 10 + [0.8, 0.8]))
    assert sorted(tracks.detection_index) == [*range(10), 11]


def street(rng, t):
    """Two people at 0.999, and boxes of up to 0.9 that flicker on and about them."""
    people = [
        Block(str(n), 60 + 200 * n + 9 * t, 170, (50, 130), colour, 0.999, "person")
        for n, colour in enumerate((RED, BLUE))
    ]
    return people + [
        Block("extra", *rng.normal((one.x, 170), (12, 30)), size, RED, rng.uniform(0.6, 0.9), label)
        for one in people
        for size, label in [((24, 24), "handbag"), ((34, 70), "person")]
        if rng.random() < 0.35 and t > 0
    ]


def test_flicker_at_scores_that_prove_worthless_gets_few_ids():
    rng, tracker = np.random.default_rng(0), Tracker()
    early = watch(lambda t: street(rng, t), 8, 15, tracker=tracker)
    assert early.ids("0") | early.ids("1") == {1, 2}
    assert len(early.given) <= 4


@pytest.mark.parametrize("label", ["handbag", "person", "dog"])
@pytest.mark.parametrize("score", [0.85, 0.999])
def test_a_lasting_confident_object_is_not_kept_waiting_by_the_clutter(label, score):
    def wait(others):
        def scene(t):
            return others(t) + [Block("new", 420, 40, score=score, label=label)] * int(t > 5)

        return np.flatnonzero(watch(scene, 6, 15).on["new"])[0]

    rng = np.random.default_rng(0)
    assert wait(lambda t: street(rng, t)) <= wait(lambda t: street(rng, t)[:2]) <= 1


def test_a_steady_handbag_keeps_its_own_id_and_never_takes_the_person_s():
    def scene(t):
        person = Block("person", 100 + 40 * t, 140, (50, 130), RED, 0.95, "person")
        bag = Block("bag", person.x + 6, 150, (36, 60), GREEN, 0.7, "handbag")
        return [bag] if 2 < t < 3 else [person] if 4 < t < 5 else [person, bag]

    watch(scene, 6, 15).assert_one_id_each()


def test_a_rider_s_id_does_not_pass_to_the_bicycle():
    def scene(t):
        rider = Block("rider", 100 + 40 * t, 120, (60, 120), RED, 0.9, "person")
        bicycle = Block("bicycle", rider.x, 155, (66, 90), BLUE, 0.9, "bicycle")
        return [rider] if t < 2 else [bicycle]

    record = watch(scene, 4, 15)
    assert record.ids("rider") == {1}
    assert set(record.on["bicycle"][2:]) == {2}


@pytest.mark.parametrize("labels", [("car", "truck"), ("car", "car")])
def test_two_tracks_that_come_to_lie_on_one_object_merge_into_the_older(labels):
    def scene(t):
        second = Block(
            "extra", 200 + max(70 - 60 * t, 2), 131, (122, 70), score=0.85, label=labels[1]
        )
        return [Block("car", 200, 130, (120, 70), score=0.8, label=labels[0])] + [second] * int(
            t > 0
        )

    record = watch(scene, 4, 15)
    assert record.given == {1, 2}
    assert record.last.ids.tolist() == [1]


def test_the_classes_that_the_detector_confuses_are_learned():
    def scene(t):
        van = Block("van", 100 + 30 * t, 130, (120, 70), label="car")
        extras = [(0, (121, 69), "truck"), (30, (20, 30), "person")]
        return [van] + [
            Block("extra", van.x + dx, 130, s, RED, 0.7, name) for dx, s, name in extras
        ]

    watch(scene, 1, 15, tracker=(tracker := Tracker()))
    assert tracker.learned()["classes that the detector confuses"] == "car/truck"


@pytest.mark.parametrize("name", FILTERS)
def test_boxes_in_ignored_regions_get_no_track(name):
    tracker = Tracker(name, settings={"detections.ignore": [0, 200, 100, 300, 80, 200, 300, 300]})
    gripper, passer, elsewhere = [40, 190, 160, 290], [200, 100, 240, 230], [400, 220, 440, 280]
    for index in range(5):
        tracks = tracker.update(index / 10, Detections([gripper, passer, elsewhere]))
        assert sorted(tracks.detection_index) == [1, 2]


def test_regions_that_overlap_count_once():
    regions = [Box(0, 0, 4, 10), Box(2, 0, 4, 10), Box(3, 5, 8, 20)]
    assert area_within(Box(0, 0, 10, 10), regions) == pytest.approx(40 + 20)


@pytest.mark.parametrize("numbers", [[1, 2, 3], [10, 0, 5, 20]])
def test_a_region_that_is_no_box_is_refused(numbers):
    with pytest.raises(ValueError, match="detections.ignore must be left, top, right, bottom"):
        Tracker(settings={"detections.ignore": numbers})
