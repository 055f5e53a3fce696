"""Any object and any detector, with the same settings."""

import numpy as np
import pytest
from yard import BLUE, GREEN, PALE, RED, Block, watch

from mot_tracker import Detections, Tracker


@pytest.mark.parametrize("heading", [0, 45, 90, 180, 270])
@pytest.mark.parametrize(
    ("step", "rate", "images"), [(1, 30, True), (1.4, 8, False), (3, 60, False)]
)
def test_a_fast_object_gets_one_id_in_any_direction(heading, step, rate, images):
    way = 8 * step * rate * np.array([np.cos(np.radians(heading)), np.sin(np.radians(heading))])
    seconds = 330 / np.hypot(*way)

    def scene(t):
        return [Block("ball", *((240, 135) + way * (t - seconds / 2)), (8, 8), PALE, 0.8)] * int(
            t > 0
        )

    watch(scene, seconds, rate, images).assert_one_id_each(0.7)


def test_fast_parts_on_a_belt_get_an_id_each():
    def belt(t):
        return [Block(str(n), 330 * t - 110 * n, 100 + 25 * (n % 3), (24, 24)) for n in range(12)]

    watch(belt, 5, 10).assert_one_id_each()


@pytest.mark.parametrize("gain", [0.8, 0.35, 1.7, (0.6, 0.9, 1.3)])
@pytest.mark.parametrize("whole_image", [True, False])
def test_a_change_of_light_costs_no_id(gain, whole_image):
    cars = [Block(str(n), 90 + 150 * n, 140, (100, 60), c) for n, c in enumerate((RED, PALE, BLUE))]
    lit = np.s_[:] if whole_image else np.s_[105:175]

    def shade(t, image):
        image[lit] = np.clip(image[lit] * np.where(2 < t < 3.5, gain, 1.0), 0, 255)
        return image

    watch(lambda t: cars, 5, 6, images=True, shade=shade).assert_one_id_each(1)


@pytest.mark.parametrize("colours", [(RED, BLUE), (PALE, (110, 110, 110))])
def test_those_who_are_hidden_while_a_lamp_goes_off_get_their_ids_back(colours):
    def scene(t):
        places = (200, 280) if t < 3 else (160, 320)
        pair = [Block(str(x), places[x], 150, (40, 90), c) for x, c in enumerate(colours)]
        return [] if 2 < t < 3.5 else pair

    seen = watch(scene, 6, 10, images=True, shade=lambda t, i: i // 2 if t > 2.5 else i)
    assert [seen.ids("0"), seen.ids("1")] == [{1}, {2}]


def test_the_light_is_undone_before_colours_are_compared():
    tracker, car = Tracker(), [Block("car", 200, 140, (100, 60))]
    watch(lambda t: car, 1, 10, True, shade=lambda t, i: i // 2 if t > 0.5 else i, tracker=tracker)
    assert tracker.learned()["factor on light"] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("score", [0.45, 0.9])
@pytest.mark.parametrize("labels", [("bus", "person"), ("", "")])
def test_someone_before_a_vehicle_gets_an_id(score, labels):
    def scene(t):
        bus = Block("bus", 240, 130, (220, 130), BLUE, 0.95, labels[0])
        return [bus] + [Block("person", 200 + 9 * t, 140, (45, 110), RED, score, labels[1])] * int(
            t > 1
        )

    watch(scene, 5, 15).assert_one_id_each(0.8 if labels[0] else 0.5)


@pytest.mark.parametrize("since", [0, 1])
@pytest.mark.parametrize(("score", "label"), [(0.5, "truck"), (0.95, "truck"), (0.7, "van")])
def test_two_boxes_on_one_vehicle_get_one_id(since, score, label):
    def scene(t):
        van = Block("van", 100 + 70 * t, 130, (120, 70), GREEN, 0.8, "van")
        return [van] + [Block("extra", van.x + 2, 131, (122, 68), GREEN, score, label)] * int(
            t >= since
        )

    watch(scene, 4, 15).assert_one_id_each(1)


@pytest.mark.parametrize("best", [0.12, 0.2, 0.29])
def test_a_timid_detector_is_believed_and_warned_of(best, caplog):
    def scene(t):
        return [Block(str(n), 50 + 40 * t, 70 + 90 * n, score=best * (1 - n / 4)) for n in (0, 1)]

    record = watch(scene, 4, 15)
    record.assert_one_id_each(0.7)
    assert record.last.scores.max() == best
    assert caplog.text.count("detections.score_high") == 1


def test_the_scores_of_a_timid_detector_can_be_left_as_they_are(caplog):
    tracker = Tracker(settings={"association.stretch_scores": False})
    faint = watch(lambda t: [Block("a", 100 + 40 * t, 100, score=0.25)], 3, 15, tracker=tracker)
    assert not faint.given
    assert "few or none count" in caplog.text


@pytest.mark.parametrize("score", [0.1, 0.15, 0.25])
def test_a_faint_box_that_never_moves_is_never_shown(score):
    assert not watch(lambda t: [Block("coat", 300, 120, (50, 140), score=score)], 60, 10).given


def test_a_confident_detector_s_faint_ghost_stays_a_ghost():
    def scene(t):
        return [Block("extra", 400, 60, score=0.15)] + [Block("a", 100, 100)] * int(t < 2)

    watch(scene, 20, 5).assert_one_id_each()


@pytest.mark.parametrize(("period", "lit", "score"), [(25, 2, 0.55), (12, 1, 0.6), (3, 1, 0.45)])
def test_an_object_seen_now_and_then_gets_one_id(period, lit, score):
    def scene(t):
        is_lit = t > 0 and round(25 * t) % period < lit
        return [Block("lamp", 80 + 6 * t, 90, (12, 12), score=score)] * int(is_lit)

    watch(scene, 8, 25).assert_one_id_each(0.5)


def test_clutter_is_learned_and_gets_few_ids():
    rng, tracker = np.random.default_rng(0), Tracker()

    def scene(t):
        specks = [
            (*rng.uniform(20, (460, 250)), (20, 20), RED, rng.uniform(0.3, 0.6)) for _ in "ab"
        ]
        return [Block("a", 50 + 35 * t, 130), *(Block("extra", *s) for s in specks * int(t > 0))]

    record = watch(scene, 10, 20, tracker=tracker)
    assert record.ids("a") == {1}
    assert len(record.given) <= 4  # of 400 false boxes
    learned = tracker.learned()
    assert 17 < learned["unexplained detections per second"] < 45
    assert (
        learned["score of unexplained detections"] < 0.55 < 0.85 < learned["score of known objects"]
    )


@pytest.mark.parametrize("axis", [0, 1])
def test_the_lively_axis_and_the_detector_s_error_are_learned(axis):
    rng, tracker = np.random.default_rng(0), Tracker("kalman")
    speeds = np.cumsum(rng.normal(0, 20, (200, 4, 1)), 0) * np.eye(2)[axis]
    for index, places in enumerate(np.cumsum(speeds, 0) / 20 + 3000 * np.arange(4)[:, None]):
        boxes = np.hstack([places, places + 40]) + rng.normal(0, 0.02 * 40 * 2**0.5, (4, 4))
        tracker.update(index / 20, Detections(boxes))
    learned = tracker.learned()
    assert learned["motion.vertical"] ** (1 if axis else -1) > 5
    assert learned["motion.detection_noise"] == pytest.approx(0.02, rel=0.35)


def test_tracks_name_their_rows_among_the_detections_as_given():
    tracker = Tracker(settings={"detections.classes": ["a"]})
    left, right = [100, 100, 140, 140], [170, 100, 210, 140]
    tracker.update(0.0, Detections([left, right], labels=["a", "a"]))
    given = Detections([right, [0, 0, 0, 0], left, left, right], [1, 1, 0.1, 1, 1], list("baaaa"))
    assert tracker.update(0.1, given).detection_index.tolist() == [3, 4]
    merged = Detections([[0, 0, np.nan, 0], [100, 100, 210, 140]], labels=["a", "a"])
    assert tracker.update(0.2, merged).detection_index.tolist() == [1, 1]
    assert tracker.update(0.25).detection_index.tolist() == [-1, -1]


@pytest.mark.parametrize("entry", ["pair.distnce=1", "pair.distance=much", "pair.distance=nan"])
def test_a_bad_tuned_weight_is_refused(entry):
    with pytest.raises(ValueError, match="tuned.weights.*pair.distance"):
        Tracker(settings={"tuned.weights": [entry]})


@pytest.mark.parametrize(("objects", "depth"), [(1, 4000), (8, 50)])
def test_a_detector_with_no_suppression_gives_one_track_for_each_heap(objects, depth, caplog):
    rng, tracker = np.random.default_rng(0), Tracker()
    boxes = np.array([[100.0 + 70 * n, 100, 140 + 70 * n, 190] for n in range(objects)])
    for index in range(10):
        errors = rng.normal(0, 2, (objects * depth, 4))
        scores = 1 - np.abs(errors).max(1) / 12
        found = Detections(boxes.repeat(depth, 0) + index + errors, scores)
        tracks = tracker.update(index / 30, found)
    assert tracks.ids.tolist() == list(range(1, objects + 1))
    best = scores.reshape(objects, depth).argmax(1) + depth * np.arange(objects)
    assert tracks.detection_index.tolist() == best.tolist()
    assert caplog.text.count("non-maximum suppression") == 1


def test_a_dense_crowd_is_no_heap():
    corners = 14.0 * np.stack(np.divmod(np.arange(400), 20), 1)
    assert len(Tracker().update(0, Detections(np.hstack([corners, corners + 40])))) == 400
