"""A scene with each of CMT's motion conditions: enter, exit, merge, split and an occluder."""

from __future__ import annotations

import numpy as np

from mot_tracker.evaluation.scenes.painting import Actor, film, hsv_colour, sprite, texture
from mot_tracker.evaluation.scenes.scene import Scene

SIZE, LENGTH, LANES = (400, 240), 250, 3


def overpass(rng: np.random.Generator) -> Scene:
    """Similar figures enter in pairs, pass under a bridge, meet, go on or turn back, and leave.

    All share their colours but for a band across the chest. The first frames are empty, so that
    a background model can learn them.
    """
    width, height = int(rng.integers(18, 23)), int(rng.integers(32, 39))
    bridge_left = int(rng.integers(270, 300))
    bridge = np.s_[:, bridge_left : bridge_left + int(width * rng.uniform(1.5, 2.2))]
    ground = texture(rng, SIZE, hsv_colour(rng.uniform(0, 360), 0.1, 0.4), rng.uniform(2, 10))
    ground[bridge] = texture(rng, SIZE, hsv_colour(40, 0.15, 0.65), 5)[bridge]

    hue, actors = rng.uniform(0, 360), list[Actor]()
    for lane in range(LANES):
        meeting = np.array([rng.uniform(130, 190), SIZE[1] * (lane + 0.5) / LANES])
        speeds = rng.uniform(2.6, 3.4, 2)
        arrival = rng.uniform(10, 35) + (SIZE[0] + width - meeting[0]) / speeds.min()
        pause, turn_back = rng.uniform(4, 12), rng.random() < 0.5
        band_hue = rng.uniform(0, 360)
        for side, speed in zip(rng.permutation([-1, 1]), speeds, strict=True):
            offset = side * np.array([0.2 * width, rng.uniform(0.03, 0.12) * height])
            path = meeting + offset + _errand(side, speed, arrival, pause, turn_back)
            figure = _figure(width, height, hue, band_hue + 60 * side)
            actors.append(Actor(figure, path, len(actors) + 1))
    return film(
        rng, actors, lambda index: ground, rate=25.0, noise=rng.uniform(1, 4), occluder=bridge
    )


def _errand(side: int, speed: float, arrival: float, pause: float, turn_back: bool) -> np.ndarray:
    """(frames, 2) offsets from the meeting point: come from `side`, brake, wait and leave."""
    frames, braking = np.arange(LENGTH), 6
    coming = np.clip((arrival - frames) / braking, 0, 1)
    going = np.clip((frames - arrival - pause) / braking, 0, 1)
    velocity = side * speed * (going * (1 if turn_back else -1) - coming)
    travelled = velocity.cumsum()
    return np.stack([travelled - travelled[int(arrival)], np.zeros(LENGTH)], axis=1)


def _figure(width: int, height: int, hue: float, band_hue: float) -> np.ndarray:
    colours = np.empty((height, width, 3))
    colours[: height // 2] = hsv_colour(hue, 0.55, 0.9)
    colours[height // 2 :] = hsv_colour(hue + 180, 0.8, 0.7)
    colours[height // 5 : height // 3] = hsv_colour(band_hue, 0.9, 0.8)
    x, y = np.linspace(-1, 1, width), np.linspace(-1, 1, height)[:, None]
    return sprite(colours, np.clip(4 * (1.25 - x**4 - y**4), 0, 1))
