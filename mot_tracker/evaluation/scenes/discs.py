"""Discs behind bars: the simulation of the DD-MCMC paper (section 5.2)."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.evaluation.scenes.painting import blobs, hsv_colour
from mot_tracker.evaluation.scenes.scene import Scene, SceneFrame
from mot_tracker.values import Detections

_SIDE, _RATE = 200, 10.0
_BARS, _BAR_WIDTH = 4, 4  # half of them upright; px
_RADII, _SPEEDS, _GROWTH = (9.0, 18.0), (1.5, 4.0), 0.12  # px, px a frame, px a frame at most
_FALSE_RADII = (4.0, 12.0)
_SHORTEST_STAY = 15  # frames
_FRACTION_BITS = 4


class _Disc(NamedTuple):
    identity: int
    colour: np.ndarray
    circle: np.ndarray  # x, y and radius
    change: np.ndarray  # of those, each frame


def discs(
    rng: np.random.Generator,
    targets: int = 5,
    false_alarms: int = 3,
    length: int = 50,
    wander: float = 0.0,
    jitter: float = 0.0,
) -> Scene:
    """Up to `targets` discs, each with its own colour, velocity and rate of growth.

    One that reaches the border leaves, and a new one appears anywhere. Each frame also has up to
    `false_alarms` spots that last for that frame only. The detections are the blobs that remain
    where static bars have cut the discs up and overlaps have joined them.

    The paper has neither `wander`, the spread of each frame's change in velocity (px a frame), nor
    `jitter`, the error of a detection's edges as a share of its size.
    """
    bars = np.zeros((_SIDE, _SIDE), bool)
    for index, place in enumerate(rng.integers(30, _SIDE - 30, _BARS)):
        (bars if index % 2 else bars.T)[place : place + _BAR_WIDTH] = True
    shade = rng.uniform(20, 50)
    present: list[_Disc] = []
    history, born = [], 0
    for index in range(length):
        present = [_moved(disc, rng, wander) for disc in present]
        present = [disc for disc in present if _inside(disc.circle)]
        while len(present) < targets and (index == 0 or rng.random() < 0.5):
            born += 1
            present.append(_new_disc(rng, born))
        history.append((present, _false_alarms(rng, present, false_alarms)))

    jitter_seed = rng.integers(2**32)

    def frame(index: int) -> SceneFrame:
        real, spots = history[index]
        image = np.full((_SIDE, _SIDE, 3), shade, np.uint8)
        mask = np.zeros((_SIDE, _SIDE), np.uint8)
        for disc in (*spots, *real):
            x, y, radius = np.rint((disc.circle - 0.5) * 2**_FRACTION_BITS).astype(int).tolist()
            for canvas, colour in ((image, disc.colour.tolist()), (mask, 1)):
                cv2.circle(canvas, (x, y), radius, colour, cv2.FILLED, shift=_FRACTION_BITS)
        image[bars], mask[bars] = 110, 0
        circles = np.reshape([disc.circle for disc in real], (-1, 3))
        truth = np.hstack([circles[:, :2] - circles[:, 2:], circles[:, :2] + circles[:, 2:]])
        ids = np.array([disc.identity for disc in real], int)
        found = blobs(mask).xyxy
        errors = np.random.default_rng([jitter_seed, index]).normal(0, jitter, found.shape)
        found += np.clip(errors, -0.4, 0.4) * np.tile(found[:, 2:] - found[:, :2], 2)
        return SceneFrame(index / _RATE, image, Detections(found), ids, truth)

    return Scene(_RATE, (_SIDE, _SIDE), length, frame)


def _moved(disc: _Disc, rng: np.random.Generator, wander: float) -> _Disc:
    change = disc.change + np.append(rng.normal(0, wander, 2), 0)
    return disc._replace(circle=disc.circle + change, change=change)


def _colour(rng: np.random.Generator) -> np.ndarray:
    return hsv_colour(rng.uniform(0, 360), rng.uniform(0.5, 1), rng.uniform(0.6, 1))


def _inside(circle: np.ndarray) -> bool:
    x, y, radius = circle
    return bool(4 < radius <= min(x, y, _SIDE - x, _SIDE - y))


def _new_disc(rng: np.random.Generator, identity: int) -> _Disc:
    while True:
        circle = np.append(rng.uniform(0, _SIDE, 2), rng.uniform(*_RADII))
        heading = rng.uniform(0, 2 * np.pi)
        velocity = rng.uniform(*_SPEEDS) * np.array([np.cos(heading), np.sin(heading)])
        change = np.append(velocity, rng.uniform(-_GROWTH, _GROWTH))
        if _inside(circle) and _inside(circle + _SHORTEST_STAY * change):
            return _Disc(identity, _colour(rng), circle, change)


def _false_alarms(rng: np.random.Generator, real: list[_Disc], most: int) -> list[_Disc]:
    spots = []
    for _ in range(rng.integers(most + 1)):
        for _attempt in range(20):
            circle = np.append(rng.uniform(0, _SIDE, 2), rng.uniform(*_FALSE_RADII))
            gaps = [np.hypot(*(d.circle - circle)[:2]) - d.circle[2] - circle[2] for d in real]
            if min(gaps, default=3) > 2:
                spots.append(_Disc(0, _colour(rng), circle, np.zeros(3)))
                break
    return spots
