"""The default image likelihood, and the proposal that goes with it, with no detector."""

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.vision.backdrop import Backdrop
from mot_tracker.vision.contrast import Sharing
from mot_tracker.vision.frame import Frame

RATE = 25
RED, BLUE = (40, 40, 200), (200, 60, 40)
GRAIN = np.random.default_rng(0).normal(0, 1.5, (4, 200, 300))
GROUND = cv2.blur(np.random.default_rng(0).integers(40, 160, (200, 300, 3), np.uint8), (5, 5))


def tank(index, *fish, shade=60):
    """A grey image of fish, each at x, y and an angle in degrees, and their upright bounds."""
    image, boxes = np.full((200, 300), 120, np.uint8), []
    for x, y, angle in fish:
        outline = cv2.ellipse2Poly((round(x), round(y)), (22, 5), round(angle), 0, 360, 10)
        cv2.fillConvexPoly(image, outline, shade)
        boxes.append([*outline.min(0), *outline.max(0) + 1])
    return (image + GRAIN[index % len(GRAIN)]).round().astype(np.uint8), np.array(boxes, float)


def follow(tracker, frames):
    for index, (image, boxes) in enumerate(frames):
        tracks = tracker.update(index / RATE, None if index else Detections(boxes), image)
    return tracks


@pytest.mark.parametrize("name", ["simm", "mfmc", "cmt", "dps", "independent"])
@pytest.mark.parametrize("shade", [60, 108])
def test_a_box_takes_the_bounds_of_a_fish_that_turns_however_faint(name, shade):
    angles = np.minimum(4 * np.arange(32), 90)
    steps = 3 * np.stack([np.cos(np.radians(angles)), np.sin(np.radians(angles))], 1)
    path = zip(*((60, 50) + steps.cumsum(0)).T, angles, strict=True)
    frames = [tank(index, fish, shade=shade) for index, fish in enumerate(path)]
    assert follow(Tracker(name), frames).xyxy == pytest.approx(frames[-1][1], abs=7)


def test_a_fish_that_darts_and_stops_is_kept():
    places = 40 + np.cumsum([0] * 10 + [12] * 12 + [0] * 10)
    frames = [tank(index, (x, 100, 0)) for index, x in enumerate(places)]
    tracks = follow(Tracker(), frames)
    assert tracks.xyxy == pytest.approx(frames[-1][1], abs=6)


@pytest.mark.parametrize(
    ("name", "no_repulsion"),
    [
        ("simm", {"simm.repulsion": 0}),
        ("mfmc", {"mfmc.competition": 1e-3}),
        ("dps", {"dps.exclusion": 0}),
    ],
)
@pytest.mark.slow
def test_shared_pixels_alone_keep_two_tracks_off_one_fish(name, no_repulsion):
    gaps = np.interp(range(36), [0, 8, 20, 30], [18, 1, 1, 26])
    frames = [tank(i, (60 + 3 * i, 90, 0), (60 + 3 * i, 90 + gap, 0)) for i, gap in enumerate(gaps)]

    def parted(chosen, seed):
        tracks = follow(Tracker(chosen, seed, no_repulsion), frames)
        return len(tracks) == 2 and abs(np.diff(tracks.xyxy[:, 1])[0]) > 18

    kept, alone = (sum(parted(f, seed) for seed in range(6)) for f in (name, "independent"))
    assert kept >= alone + 3


def test_a_track_on_plain_water_ends_when_its_fish_is_gone():
    frames = [tank(index, *[(100, 100, 30)] * (index < 10)) for index in range(55)]
    assert len(follow(Tracker(), frames[:10])) == 1
    assert not len(follow(Tracker(), frames))


def test_a_target_with_the_colours_of_its_ground_is_left_to_the_flow():
    tracker = Tracker()
    for index in range(30):
        image, left = GROUND.copy(), 40 + 3 * index
        image[60:140, left : left + 40] = GROUND[100:180, 200:240]
        box = np.array([[left, 60, left + 40, 140]])
        tracks = tracker.update(index / RATE, None if index else Detections(box), image)
    assert tracks.xyxy == pytest.approx(box, abs=5)
    assert tracker._filter.tracks[0].sampling.template.trust < 0.2


def test_the_background_speaks_only_of_pixels_that_it_has_seen():
    backdrop, changed = Backdrop(), GROUND.copy()
    changed[:, 100:200] += 60
    backdrop.learn(Frame(GROUND), np.array([[230, 0, 270, 200]]), np.array([True]), 0.1)
    odds = backdrop.odds(Frame(changed), np.array([50.0, 150, 250]), np.array([100.0]))
    same, different, behind_the_box = odds[0]
    assert same > behind_the_box == 1 > different


def passer_by(index, colour):
    """A far red figure that stands, and a near one of this colour that walks past it."""
    image, left = GROUND.copy(), 40 + 3 * index
    boxes = np.array([[140, 40, 160, 90], [left, 20, left + 56, 170]])
    for (x0, y0, x1, y1), own in zip(boxes, [RED, colour], strict=True):
        image[y0:y1, x0:x1] = own + 4 * GRAIN[0, : y1 - y0, : x1 - x0, None]
    return image, boxes


@pytest.mark.parametrize("name", ["simm", "mfmc"])
@pytest.mark.parametrize("seed", range(3))
def test_a_near_figure_is_not_pushed_aside_by_a_far_look_alike(name, seed):
    frames = [passer_by(index, RED) for index in range(60)]
    near = follow(Tracker(name, seed), frames).xyxy[-1]
    assert near == pytest.approx(frames[-1][1][1], abs=5)


def test_being_covered_never_makes_a_place_likelier(monkeypatch):
    terms, term = [], Sharing.log_likelihood
    monkeypatch.setattr(Sharing, "log_likelihood", lambda *a: terms.append(term(*a)) or terms[-1])
    follow(Tracker(), [passer_by(index, BLUE) for index in range(40)])
    assert np.min(terms) < 0
    assert np.max(terms) < 1e-4
