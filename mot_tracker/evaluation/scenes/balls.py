"""Identical balls: the four sequences of the SIMM paper, and MFMC's tennis balls."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from mot_tracker.evaluation.scenes.painting import Actor, film, hsv_colour, sprite, texture
from mot_tracker.evaluation.scenes.scene import Scene

RATE = 30.0
SPEEDS = (1.5, 3.0)  # pixels a frame
# In the paper's section 3.2, balls of 20 px touch for some 25 frames and are nearest in frame 67.
PAPER_SPEEDS, PAPER_FRAMES = (0.6, 1.0), range(-67, 53)
CLOSEST_BOUNCE = 0.2  # of a diameter between the centres: 75% of each disc overlaps


def bounce(rng: np.random.Generator) -> Scene:
    """Two balls meet, overlap by 75% and rebound (SIMM's S1)."""
    return _two_meet(rng, rebound=True)


def cross(rng: np.random.Generator) -> Scene:
    """Two balls pass through one point at the same moment (SIMM's S2)."""
    return _two_meet(rng, rebound=False)


def slow_bounce(rng: np.random.Generator) -> Scene:
    """`bounce` at the paper's speed."""
    return _two_meet(rng, rebound=True, speeds=PAPER_SPEEDS, frames=PAPER_FRAMES)


def slow_cross(rng: np.random.Generator) -> Scene:
    """`cross` at the paper's speed."""
    return _two_meet(rng, rebound=False, speeds=PAPER_SPEEDS, frames=PAPER_FRAMES)


def converge(rng: np.random.Generator) -> Scene:
    """Nine balls pass through one point at the same moment (SIMM's S3)."""
    size, count = (400, 360), 9
    headings = (
        2 * np.pi * (rng.random() + (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count)
    )
    speeds = rng.uniform(1.8, 2.6) * rng.uniform(0.85, 1.15, (count, 1))
    point = np.array(size) / 2 + rng.uniform(-5, 5, 2)
    paths = point + np.arange(-52, 48)[:, None, None] * speeds * _direction(headings)
    return _film_balls(rng, paths, _diameter(rng), _still_background(rng, size))


def crowd(rng: np.random.Generator) -> Scene:
    """36 balls of 20 pixels on random walks (SIMM's S4)."""
    size, count, length, diameter = (640, 480), 36, 300, 20
    velocities = np.empty((length, count, 2))
    spread, memory = rng.uniform(1.0, 1.8), 0.97
    velocities[0] = rng.normal(0, spread, (count, 2))
    for index in range(1, length):
        kick = rng.normal(0, spread * np.sqrt(1 - memory**2), (count, 2))
        velocities[index] = memory * velocities[index - 1] + kick
    paths = _scattered(rng, count, size, diameter) + velocities.cumsum(0)
    return _film_balls(
        rng, _rebounded(paths, size, diameter), diameter, _still_background(rng, size)
    )


def tennis(rng: np.random.Generator) -> Scene:
    """Five balls at constant speed rebound off the borders, on a moving background (MFMC)."""
    size, count, length, diameter = (320, 240), 5, 200, _diameter(rng)
    velocities = rng.uniform(2, 4, (count, 1)) * _direction(rng.uniform(0, 2 * np.pi, count))
    paths = _scattered(rng, count, size, diameter) + np.arange(length)[:, None, None] * velocities
    background = _moving_background(rng, size)
    return _film_balls(rng, _rebounded(paths, size, diameter), diameter, background)


def _two_meet(
    rng: np.random.Generator,
    rebound: bool,
    speeds: tuple[float, float] = SPEEDS,
    frames: range = range(-40, 35),
) -> Scene:
    """Mirror-image paths that meet at 0 of `frames`. A seed gives one approach for both kinds."""
    size, diameter = (320, 320), _diameter(rng)
    heading, incidence = rng.uniform(0, 2 * np.pi), rng.uniform(0, np.radians(50))
    travelled = rng.uniform(*speeds) * np.array(frames)[:, None]
    apart = travelled * np.cos(incidence)
    if rebound:
        apart = -np.abs(apart) - CLOSEST_BOUNCE * diameter / 2
    middle = np.array(size) / 2 + rng.uniform(-15, 15, 2)
    middle = middle + travelled * np.sin(incidence) * _direction(heading + np.pi / 2)
    paths = np.stack([middle + side * apart * _direction(heading) for side in (1, -1)], axis=1)
    return _film_balls(rng, paths, diameter, _still_background(rng, size))


def _direction(angles: np.ndarray | float) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _diameter(rng: np.random.Generator) -> int:
    return int(rng.integers(20, 27))


def _scattered(
    rng: np.random.Generator, count: int, size: tuple[int, int], diameter: int
) -> np.ndarray:
    """Starting points far enough apart for each ball to be a blob of its own."""
    points: list[np.ndarray] = []
    while len(points) < count:
        point = rng.uniform(diameter, np.array(size) - diameter)
        if all(np.hypot(*(point - other)) > 2.5 * diameter for other in points):
            points.append(point)
    return np.array(points)


def _rebounded(paths: np.ndarray, size: tuple[int, int], diameter: int) -> np.ndarray:
    """Fold unbounded paths into the image, as balls that rebound off its borders."""
    room = np.array(size) - diameter
    return diameter / 2 + room - np.abs((paths - diameter / 2) % (2 * room) - room)


def _ground(rng: np.random.Generator, size: tuple[int, int], contrast: float) -> np.ndarray:
    colour = hsv_colour(rng.uniform(0, 360), rng.uniform(0, 0.35), rng.uniform(0.25, 0.55))
    return texture(rng, size, colour, contrast)


def _still_background(
    rng: np.random.Generator, size: tuple[int, int]
) -> Callable[[int], np.ndarray]:
    image = _ground(rng, size, rng.uniform(2, 18))
    return lambda index: image


def _moving_background(
    rng: np.random.Generator, size: tuple[int, int]
) -> Callable[[int], np.ndarray]:
    """Two textures that sway across each other, so that no background model holds."""
    sway = 60
    layers = [_ground(rng, (size[0] + 2 * sway, size[1] + 2 * sway), 35) for _ in range(2)]
    paces, phases = rng.uniform(0.01, 0.035, (2, 2)), rng.uniform(0, 2 * np.pi, (2, 2))

    def background(index: int) -> np.ndarray:
        corners = np.rint(sway * (1 + np.sin(paces * index + phases))).astype(int)
        near, far = (
            layer[y : y + size[1], x : x + size[0]]
            for layer, (x, y) in zip(layers, corners, strict=True)
        )
        return cv2.addWeighted(near, 0.65, far, 0.35, 0)

    return background


def _film_balls(
    rng: np.random.Generator,
    paths: np.ndarray,
    diameter: int,
    background: Callable[[int], np.ndarray],
) -> Scene:
    """Film (frames, balls, 2) paths with one look for all, from a flat disc to a shaded ball."""
    offsets = np.arange(diameter) - (diameter - 1) / 2
    radii = np.hypot(offsets, offsets[:, None])
    light = 1 - rng.uniform(0, 0.4) * np.minimum(2 * radii / diameter, 1) ** 2
    colour = hsv_colour(rng.uniform(0, 360), rng.uniform(0.6, 0.9), rng.uniform(0.8, 0.95))
    ball = sprite(light[..., None] * colour, np.clip(diameter / 2 + 0.5 - radii, 0, 1))
    actors = [Actor(ball, paths[:, i], int(i) + 1) for i in rng.permutation(paths.shape[1])]
    return film(rng, actors, background, rate=RATE, noise=rng.uniform(1, 6))
