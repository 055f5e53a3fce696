"""Coloured boxes that go round in circles, so that a few frames can be played without a seam."""

from collections.abc import Iterator

import cv2
import numpy as np

from mot_tracker.values import Array, Detections


def circling_frames(
    size: tuple[int, int], targets: int, frames: int
) -> Iterator[tuple[Array, Detections]]:
    random = np.random.default_rng(0)
    background = cv2.resize(random.integers(60, 160, (27, 48, 3), np.uint8), size)
    middles = random.uniform(0.15, 0.85, (targets, 2)) * size
    phases, colours = random.uniform(0, 2 * np.pi, targets), random.integers(0, 256, (targets, 3))
    half = size[1] * np.array([0.03, 0.07])
    for number in range(frames):
        angles = phases + 2 * np.pi * number / frames
        centres = middles + 0.05 * size[1] * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        boxes = np.hstack([centres - half, centres + half])
        image = background.copy()
        for box, colour in zip(boxes.round().astype(int).tolist(), colours.tolist(), strict=True):
            cv2.rectangle(image, box[:2], box[2:], colour, cv2.FILLED)
        noise = random.normal(0, 0.02 * half[0], boxes.shape)
        yield image, Detections(boxes + noise, np.full(targets, 0.9))
