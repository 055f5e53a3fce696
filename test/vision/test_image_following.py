"""What the images add: flow, colours, and the built-in detector."""

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

RED, BLUE = (30, 30, 220), (220, 60, 30)
GROUND = cv2.blur(np.random.default_rng(0).integers(40, 160, (240, 320, 3), np.uint8), (5, 5))


def picture(*discs):
    image = GROUND.copy()
    for x, y, colour in discs:
        cv2.circle(image, (round(x), round(y)), 12, colour, -1)
    return image


def boxes(*discs):
    return Detections([(x - 12, y - 12, x + 13, y + 13) for x, y, _ in discs])


def test_flow_measures_a_shift_and_knows_nothing_of_a_blank_image():
    flow, box, still = Flow(), np.array([[160.0, 120, 60, 80]]), np.zeros((1, 2))
    flow.measure(Frame(GROUND), box, still)
    shift, variance = flow.measure(Frame(np.roll(GROUND, (-2, 5), (0, 1))), box, still)
    assert shift[0] == pytest.approx([5, -2, 0], abs=0.1)
    assert (variance < 2).all()
    for _ in range(2):
        _, variance = flow.measure(Frame(np.zeros_like(GROUND)), box, still)
    assert np.isinf(variance).all()


@pytest.mark.parametrize("size", [(1280, 720), (1920, 1080), (2449, 2047), (3840, 2160)])
@pytest.mark.parametrize("channels", [slice(None), 0])
def test_flow_is_in_the_pixels_of_a_large_image(size, channels):
    image = np.ascontiguousarray(cv2.resize(GROUND, size)[..., channels])
    flow, box, still = Flow(), np.array([[*size, *size]]) / [2, 2, 4, 4], np.zeros((1, 2))
    flow.measure(Frame(image), box, still)
    shift, _ = flow.measure(Frame(np.roll(image, (-7, 11), (0, 1))), box, still)
    assert shift[0] == pytest.approx([11, -7, 0], abs=0.5)


@pytest.mark.parametrize("centre", [(12, 12), (160, 120), (305, 230)])
def test_flow_is_found_anywhere_beside_a_box_that_is_expected_far_away(centre):
    flow, box = Flow(), np.array([[*centre, 20.0, 20], [100, 60, 20, 20]])
    expected = np.array([[0, 0], [-1e12, 1e12]])
    flow.measure(Frame(GROUND), box, expected)
    change, variance = flow.measure(Frame(np.roll(GROUND, (1, -2), (0, 1))), box, expected)
    assert change[0, :2] == pytest.approx([-2, 1], abs=0.2)
    assert np.isinf(variance[1]).all()


def poster(zoom):
    """A textured square in the middle of the image, and its box."""
    half, image = 40 * zoom, GROUND[::-1].copy()
    warp = cv2.getRotationMatrix2D((160, 120), 0, zoom)
    inside = np.s_[round(120 - half) : round(120 + half), round(160 - half) : round(160 + half)]
    image[inside] = cv2.warpAffine(GROUND, warp, (320, 240))[inside]
    return np.array([[160 - half, 120 - half, 160 + half, 120 + half]]), image


@pytest.mark.parametrize("name", ["kalman", "simm"])
@pytest.mark.parametrize("growth", [1.015, 0.985])
def test_a_box_grows_with_its_target_between_detections(name, growth):
    tracker = Tracker(name)
    for index in range(45):
        box, image = poster(growth ** max(index - 30, 0))
        detections = Detections(box) if index in (0, 10, 20, 30) else None
        tracks = tracker.update(index / 30, detections, image)
    assert tracks.xyxy == pytest.approx(box, abs=2)


def test_a_box_that_no_detector_corrects_keeps_its_size():
    tracker, (box, image) = Tracker("kalman"), poster(1)
    tracker.update(0, Detections(box), image)
    for index in range(1, 15):
        tracks = tracker.update(index / 30, None, poster(1.015**index)[1])
    assert np.diff(tracks.xyxy.reshape(2, 2), axis=0) == pytest.approx(80)


@pytest.mark.parametrize(
    ("rate", "every", "step", "measured"),
    [(30, 1, 0.5, False), (30, 1, 4, True), (10, 1, 0.5, True), (30, 3, 0.5, True)],
)
def test_flow_is_spared_only_for_slow_targets_and_a_quick_detector(
    monkeypatch, rate, every, step, measured
):
    tracker, calls, measure = Tracker(), [], Flow.measure
    monkeypatch.setattr(Flow, "measure", lambda *given: calls.append(index) or measure(*given))
    for index in range(61):
        disc = (30 + step * index, 100, RED)
        tracks = tracker.update(index / rate, None if index % every else boxes(disc), picture(disc))
    assert tracks.xyxy == pytest.approx(boxes(disc).xyxy, abs=1)
    assert (60 in calls) == measured


def test_a_target_that_vanishes_ends_although_no_detector_says_so():
    tracker, disc = Tracker(), (100, 100, RED)
    tracker.update(0.0, boxes(disc), picture(disc))
    assert all(len(tracker.update(i / 10, None, picture(disc))) for i in range(1, 60))
    shown = [len(tracker.update(i / 10, None, picture())) for i in range(60, 90)]
    assert shown[0] == 1
    assert not any(shown[20:])


@pytest.mark.parametrize(("colour", "expected"), [(RED, 1), (BLUE, 2)])
def test_after_a_dart_only_the_same_colours_get_the_same_id(colour, expected):
    tracker = Tracker()
    for index in range(40):
        disc = (100, 100, RED) if index < 30 else (100, 136, colour)
        tracks = tracker.update(index / 30, boxes(disc), picture(disc))
    assert tracks.ids[np.abs(tracks.xyxy[:, 1] - 124) < 3].tolist() == [expected]


def test_the_foreground_detector_leaves_no_ghost_where_a_target_stood_at_first():
    tracker, ids = Tracker(settings={"detector": "foreground"}), set()
    for index in range(80):
        x = 40 + 4 * max(index - 25, 0)
        tracks = tracker.update(index / 30, None, picture((x, 100, RED)))
        ids.update(tracks.ids)
    assert ids == {1}
    assert tracks.xyxy[0] == pytest.approx([x - 12, 88, x + 13, 113], abs=2)


SKINS = [np.roll(GROUND, shift, (0, 1)) for shift in (70, 140)]


def with_posts(*posts):
    """Textured posts, each from a left edge and so wide; a later one is in front."""
    image = GROUND.copy()
    for (left, width), skin in zip(posts, SKINS, strict=False):
        image[60:180, left : left + width] = skin[60:180, :width]
    return Frame(image)


def test_flow_finds_a_target_that_shows_through_the_box_in_front():
    flow, cxwh = Flow(), np.array([[100.0, 120, 40, 120], [130, 120, 120, 124]])
    expected = np.array([[2.5, 0], [-2, 0]])
    flow.measure(with_posts((80, 40), (140, 30)), cxwh, expected)
    after = with_posts((83, 40), (138, 30))
    change, _ = flow.measure(after, cxwh, expected, background=np.zeros((2, 2)))
    assert change[0, :2] == pytest.approx([3, 0], abs=0.2)


def test_flow_does_not_follow_the_body_in_front():
    flow, cxwh = Flow(), np.array([[100.0, 120, 40, 120], [100, 120, 60, 124]])
    expected = np.array([[2.5, 0], [-2, 0]])
    flow.measure(with_posts((80, 40), (70, 60)), cxwh, expected)
    after = with_posts((83, 40), (68, 60))
    _, variance = flow.measure(after, cxwh, expected, background=np.zeros((2, 2)))
    assert np.isinf(variance[0]).all()


def test_flow_leaves_out_the_background_that_fills_most_of_a_box():
    flow, box, expected = Flow(), np.array([[100.0, 120, 120, 120]]), np.array([[2.0, 0]])
    flow.measure(with_posts((90, 20)), box, expected)
    change, _ = flow.measure(with_posts((92, 20)), box, expected, background=np.zeros((1, 2)))
    assert change[0, :2] == pytest.approx([2, 0], abs=0.2)


@pytest.mark.parametrize("name", ["kalman", "simm"])
def test_a_box_follows_a_sway_that_no_scan_shows(name):
    tracker, errors = Tracker(name), []
    for index in range(150):
        left = round(40 + index + 4 * np.sin(2 * np.pi * index / 10))
        found = None if index % 10 else Detections([[left, 60, left + 60, 180]])
        tracks = tracker.update(index / 30, found, with_posts((left, 60)).image)
        errors.append(abs(tracks.xyxy[0, ::2].mean() - left - 30))
    assert np.mean(errors[90:]) < 1
