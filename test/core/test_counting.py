"""A new object is a new id."""

import numpy as np
import pytest
from yard import BLUE, GREEN, PALE, RED, SIZE, Block, watch

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import iou


@pytest.mark.parametrize("images", [False, True])
@pytest.mark.parametrize(
    ("length", "gap", "speed", "rate"),
    [(320, 12, 300, 15), (250, 90, -200, 25), (400, 40, 350, 10), (180, 400, 260, 15)],
)
def test_one_that_enters_is_not_the_one_that_left_on_the_other_side(
    length, gap, speed, rate, images
):
    def train(t):
        ways = [abs(speed) * t - (length + gap) * n - 60 for n in range(4)]
        places = [way if speed > 0 else SIZE[0] - way for way in ways]
        return [Block(str(n), x, 135, (length, 220), PALE) for n, x in enumerate(places)]

    seconds = (4 * (length + gap) + SIZE[0]) / abs(speed)
    watch(train, seconds, rate, images).assert_one_id_each(0.7)


@pytest.mark.parametrize(("rate", "pause"), [(15, 0), (15, 0.3), (30, 0), (8, 0), (15, -0.1)])
@pytest.mark.parametrize("colour", [BLUE, GREEN])
def test_someone_else_enters_just_where_one_leaves(rate, pause, colour):
    def doorway(t):
        return [
            Block("out", 360 + 60 * t, 150, (46, 130), RED),
            Block("in", 485 - 60 * (t - 2.08 - pause), 150, (46, 130), colour),
        ]

    watch(doorway, 4.5, rate, images=True).assert_one_id_each(0.7)


@pytest.mark.parametrize("rate", [10, 25])
@pytest.mark.parametrize("cut", [np.fliplr, np.flipud])
def test_another_subject_in_the_same_place_after_a_cut(rate, cut):
    def interview(t):
        return [
            Block("host" if t < 2 else "guest", 239.5, 134.5, (120, 200), RED if t < 2 else BLUE)
        ]

    def shade(t, image):
        return image if t < 2 else np.ascontiguousarray(cut(image))

    watch(interview, 4, rate, images=True, shade=shade).assert_one_id_each(0.8)


@pytest.mark.parametrize("colours", [(RED, BLUE), (RED, GREEN, BLUE), (RED, GREEN, BLUE, PALE)])
@pytest.mark.parametrize("spacing", [300, 560])
def test_parts_in_repeating_colours_get_an_id_each(colours, spacing):
    def belt(t):
        return [
            Block(str(n), 330 * t - spacing * n, 135, (50, 50), colours[n % len(colours)])
            for n in range(7)
        ]

    watch(belt, (6 * spacing + 500) / 330, 15, images=True).assert_one_id_each(0.7)


@pytest.mark.parametrize("images", [False, True])
@pytest.mark.parametrize(("side", "spacing"), [(60, 5), (60, 7), (90, 5), (40, 4.3), (110, 6)])
def test_like_parts_that_cross_the_view_in_five_frames_get_an_id_each(side, spacing, images):
    def belt(t):
        return [
            Block(str(n), 45 + 96 * (10 * t - spacing * n), 135, (side, side), PALE)
            for n in range(8)
        ]

    watch(belt, 0.8 * spacing, 10, images).assert_one_id_each(0.55)


@pytest.mark.parametrize(("speed", "rate"), [(15, 10), (25, 15), (30, 30), (10, 5)])
def test_the_box_of_a_vehicle_that_nears_fast_keeps_up(speed, rate):
    tracker, rng, fits = Tracker(), np.random.default_rng(0), []
    for t in np.arange(0, 45 / speed, 1 / rate):
        box = np.array([960, 540] * 2) + 800 * np.array([1.5, 0, 3.3, 1.5]) / (50 - speed * t)
        sides = np.tile(box[2:] - box[:2], 2)
        tracks = tracker.update(t, Detections(box + rng.normal(0, 0.015, 4) * sides, [0.9]))
        assert tracks.ids.tolist() == [1]
        fits.append(iou(tracks.xyxy, box[None])[0, 0])
    assert min(fits) > 0.8
