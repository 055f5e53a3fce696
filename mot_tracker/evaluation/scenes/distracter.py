"""The synthetic sequence of the DPS paper: a decoy leads the track of one object away."""

from __future__ import annotations

import numpy as np

from mot_tracker.evaluation.scenes.painting import Actor, film, hsv_colour, sprite
from mot_tracker.evaluation.scenes.scene import Scene

SIZE, LENGTH, COUNT = (360, 288), 25, 7
DISTRACTED_ID = 1
DECOY_FRAMES = slice(2, 8)  # it appears in the third frame and is gone in the ninth
_ASTRAY = 1.5  # sides between object and decoy when that vanishes


def distracter(rng: np.random.Generator) -> Scene:
    """Seven two-coloured squares wander over noise; a decoy leaves the first and vanishes (DPS).

    The decoy appears right over that object, looks like it but for a mark, and moves as all do.
    """
    side = int(rng.integers(24, 31))
    first, decoy = _parting(rng, side)
    hues = rng.uniform(0, 360) + 360 * np.arange(COUNT) / COUNT
    actors = [
        Actor(_square(side, hues[index], marked=not index), path, DISTRACTED_ID + index)
        for index, path in enumerate(_among_others(rng, first, side))
    ]
    actors.append(Actor(_square(side, hues[0]), decoy, None))
    speckle = rng.integers(0, 256, (SIZE[1], SIZE[0], 3), np.uint8)
    return film(rng, actors, lambda index: speckle, rate=25.0, noise=rng.uniform(1, 6))


def _wandering(rng: np.random.Generator, margin: float) -> np.ndarray:
    """A path (frames, 2) of the paper's AR2 process that stays `margin` inside the image."""
    while True:
        steps = rng.normal(0, 3, (LENGTH, 2))
        for index in range(1, LENGTH):
            steps[index] += 0.5 * steps[index - 1]
        path = rng.uniform(0, SIZE) + steps.cumsum(0)
        if (path > margin).all() and (path < np.array(SIZE) - margin).all():
            return np.asarray(path)


def _parting(rng: np.random.Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The paths of the first object and of a decoy that happens to end well clear of it."""
    decoy = np.full((LENGTH, 2), np.nan)
    while True:
        own, other = _wandering(rng, 2 * side), _wandering(rng, 0)[DECOY_FRAMES]
        decoy[DECOY_FRAMES] = other - other[0] + own[DECOY_FRAMES][0]
        if np.abs(decoy - own)[DECOY_FRAMES][-1].max() > _ASTRAY * side:
            return own, decoy


def _among_others(rng: np.random.Generator, first: np.ndarray, side: int) -> list[np.ndarray]:
    """All objects' paths. They never touch, and leave room around the first for its decoy."""
    paths = [first]
    while len(paths) < COUNT:
        path = _wandering(rng, side / 2)
        gaps = [np.abs(path - other).max(1).min() / side for other in paths]
        if gaps[0] > _ASTRAY + 1.2 and min(gaps) > 1.2:
            paths.append(path)
    return paths


def _square(side: int, hue: float, marked: bool = False) -> np.ndarray:
    colours = np.empty((side, side, 3))
    colours[: side // 2] = hsv_colour(hue, 0.9, 0.9)
    colours[side // 2 :] = hsv_colour(hue + 150, 0.7, 0.7)
    if marked:
        colours[side // 4 : -(side // 4), side // 4 : -(side // 4)] = 235
    return sprite(colours)
