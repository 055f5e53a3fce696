"""The synthetic sequence of the DPS paper: a decoy leads the track of one object away."""

from __future__ import annotations

import numpy as np

from mot_tracker.evaluation.scenes.painting import Actor, film, hsv_colour, sprite
from mot_tracker.evaluation.scenes.scene import Scene

SIZE, LENGTH, COUNT = (360, 288), 25, 7
DISTRACTED_ID = 1
DECOY_FRAMES = slice(2, 8)  # it appears in the third frame and is gone in the ninth
# In sides. The two part ways at a pace that a tracker can follow, until they no longer touch.
_OBJECT_TRAVEL, _DECOY_TRAVEL = 0.7, 0.6


def distracter(rng: np.random.Generator) -> Scene:
    """Seven two-coloured squares wander over noise; a decoy leaves the first and vanishes (DPS).

    The paper learns the first object's model from the decoy. Trackers here learn from the first
    frame, so in that one frame the object wears the decoy's look.
    """
    side = int(rng.integers(24, 31))
    paths = _wandering(rng, side)
    hues = rng.uniform(0, 360) + 360 * np.arange(COUNT) / COUNT
    looks = [_square(side, hue) for hue in hues]
    actors = [Actor(looks[i], paths[:, i], i + 1) for i in range(1, COUNT)]

    own, decoy, first = paths[:, 0].copy(), np.full((LENGTH, 2), np.nan), paths[:, 0].copy()
    own[0] = first[1:] = np.nan
    start, end = own[DECOY_FRAMES][[0, -1]]
    away = (start - end) * _DECOY_TRAVEL * side / np.abs(start - end).max()
    decoy[DECOY_FRAMES] = np.linspace(start, start + away, len(own[DECOY_FRAMES]))
    actors += [
        Actor(looks[0], first, DISTRACTED_ID),
        Actor(_square(side, hues[0], marked=True), own, DISTRACTED_ID),
        Actor(looks[0], decoy, None),
    ]
    speckle = rng.integers(0, 256, (SIZE[1], SIZE[0], 3), np.uint8)
    return film(rng, actors, lambda index: speckle, rate=25.0, noise=rng.uniform(1, 6))


def _wandering(rng: np.random.Generator, side: int) -> np.ndarray:
    """(frames, objects, 2) paths of the paper's AR2 process that stay in view and never touch."""
    paths: list[np.ndarray] = []
    while len(paths) < COUNT:
        steps = rng.normal(0, 3, (LENGTH, 2))
        for index in range(1, LENGTH):
            steps[index] += 0.5 * steps[index - 1]
        path = rng.uniform(0, SIZE) + steps.cumsum(0)
        margin = side * (0.5 if paths else 1.5)  # room around the first for the decoy
        inside = (path > margin).all() and (path < np.array(SIZE) - margin).all()
        gaps = [np.abs(path - other).max(1).min() for other in paths]
        clear = all(gap > side * (1.2 if i else 2.2) for i, gap in enumerate(gaps))
        travel = np.abs(np.subtract(*path[DECOY_FRAMES][[0, -1]])).max() / side
        if inside and clear and (paths or abs(travel - _OBJECT_TRAVEL) < 0.1):
            paths.append(path)
    return np.stack(paths, axis=1)


def _square(side: int, hue: float, marked: bool = False) -> np.ndarray:
    colours = np.empty((side, side, 3))
    colours[: side // 2] = hsv_colour(hue, 0.9, 0.9)
    colours[side // 2 :] = hsv_colour(hue + 150, 0.7, 0.7)
    if marked:
        colours[side // 4 : -(side // 4), side // 4 : -(side // 4)] = 235
    return sprite(colours)
