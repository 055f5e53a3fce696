"""Backgrounds, sprites and the camera that films them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from mot_tracker.evaluation.scenes.scene import Scene, SceneFrame
from mot_tracker.values import Detections

SMALLEST_BLOB = 12  # pixels
LEAST_IN_VIEW = 1 / 3  # of an object's area, for it to be in the ground truth


@dataclass(frozen=True)
class Actor:
    """A sprite on a path.

    sprite: (height, width, 4) float32, BGR multiplied by opacity, then opacity.
    path: (frames, 2) centres in pixels, NaN where the actor is absent.
    identity: its id in the ground truth, or None for a decoy.
    """

    sprite: np.ndarray
    path: np.ndarray
    identity: int | None


def hsv_colour(hue: float, saturation: float, value: float) -> np.ndarray:
    """The BGR colour (0 to 255) of a hue in degrees, and a saturation and value from 0 to 1."""
    pixel = np.array([[[hue % 360, saturation, value]]], np.float32)
    return 255 * cv2.cvtColor(pixel, cv2.COLOR_HSV2BGR)[0, 0]


def texture(
    rng: np.random.Generator, size: tuple[int, int], colour: np.ndarray, contrast: float
) -> np.ndarray:
    """A mottled BGR image around `colour`, with detail at three scales."""
    image = np.zeros((size[1], size[0], 3), np.float32)
    for cell, share in ((64, 1.0), (16, 0.6), (4, 0.3)):
        shape = (size[1] // cell + 2, size[0] // cell + 2)
        coarse = rng.normal(size=(*shape, 1)) + 0.4 * rng.normal(size=(*shape, 3))
        layer = (share * contrast * coarse).astype(np.float32)
        image += cv2.resize(layer, size, interpolation=cv2.INTER_CUBIC)
    return np.clip(image + colour, 0, 255).astype(np.uint8)


def sprite(colours: np.ndarray, opacity: np.ndarray | None = None) -> np.ndarray:
    """An actor's sprite from (height, width, 3) colours and (height, width) opacity."""
    alpha = np.ones(colours.shape[:2]) if opacity is None else opacity
    return np.dstack([colours * alpha[..., None], alpha]).astype(np.float32)


def film(
    rng: np.random.Generator,
    actors: Sequence[Actor],
    background: Callable[[int], np.ndarray],
    *,
    rate: float,
    noise: float,
    occluder: tuple[slice, slice] | None = None,
) -> Scene:
    """Draw the actors, later ones in front, and detect them as blobs that merge on contact.

    `background` gives a frame's empty image, whose `occluder` part hides the actors.
    `noise` is the standard deviation of the sensor's noise, in grey levels.
    """
    height, width = background(0).shape[:2]
    length, values = len(actors[0].path), height * width * 3
    # Each frame takes its own stretch of one long run of noise, far cheaper than fresh noise.
    grain = np.rint(noise * rng.standard_normal(2 * values, np.float32)).astype(np.int8)
    grain_starts = rng.integers(values, size=length)

    def frame(index: int) -> SceneFrame:
        empty = background(index)
        image, mask = empty.copy(), np.zeros((height, width), np.uint8)
        present = [actor for actor in actors if np.isfinite(actor.path[index, 0])]
        for actor in present:
            _paste(image, mask, actor.sprite, actor.path[index])
        if occluder is not None:
            image[occluder], mask[occluder] = empty[occluder], 0
        speckle = grain[grain_starts[index] :][:values].reshape(image.shape)
        image = cv2.add(image, speckle, dtype=cv2.CV_8U)
        truth = _truth(present, index, (width, height))
        return SceneFrame(index / rate, image, blobs(mask), *truth)

    return Scene(rate, (width, height), length, frame)


def _paste(image: np.ndarray, mask: np.ndarray, picture: np.ndarray, centre: np.ndarray) -> None:
    extent = np.array(picture.shape[1::-1])
    corner = centre - extent / 2
    left, top = np.maximum(np.floor(corner), 0).astype(int)
    right, bottom = np.minimum(np.ceil(corner + extent), mask.shape[::-1]).astype(int)
    if right <= left or bottom <= top:
        return
    shift = np.array([[1, 0, corner[0] - left], [0, 1, corner[1] - top]])
    placed = cv2.warpAffine(picture, shift, (int(right - left), int(bottom - top)))
    window = np.s_[top:bottom, left:right]
    image[window] = np.minimum(placed[..., :3] + (1 - placed[..., 3:]) * image[window] + 0.5, 255)
    mask[window] |= placed[..., 3] > 0.5


def blobs(mask: np.ndarray) -> Detections:
    """What a blob detector finds in a mask: one box for everything that touches."""
    stats = cv2.connectedComponentsWithStats(mask)[2][1:]
    stats = stats[stats[:, cv2.CC_STAT_AREA] >= SMALLEST_BLOB].astype(float)
    return Detections(np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]]))


def _truth(
    actors: Sequence[Actor], index: int, size: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Ids and boxes, cut to the image. Hidden objects stay in, as in MOTChallenge."""
    real = [actor for actor in actors if actor.identity is not None]
    ids = np.array([actor.identity for actor in real], int)
    centres = np.reshape([actor.path[index] for actor in real], (-1, 2))
    extents = np.reshape([actor.sprite.shape[1::-1] for actor in real], (-1, 2))
    boxes = np.clip(np.hstack([centres - extents / 2, centres + extents / 2]), 0, size * 2)
    in_view = (boxes[:, 2:] - boxes[:, :2]).prod(1) >= LEAST_IN_VIEW * extents.prod(1)
    kept = np.flatnonzero(in_view)[np.argsort(ids[in_view])]
    return ids[kept], boxes[kept]
