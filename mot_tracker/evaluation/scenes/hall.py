"""Figures in a hall, as a camera sees them and a detector finds them."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.evaluation.scenes.painting import LEAST_IN_VIEW, hsv_colour, texture
from mot_tracker.values import Array, Detections

SIZE = (640, 480)
OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])  # to x ahead, y left, z up
BOX_NOISE = 1.0  # px
_LEAST_DETECTED = 0.5  # of the part that is in the image
_HALL, _WALL_HEIGHT = np.array([(-8, -14), (22, 14)]), 14.0  # m
_TEXELS = 16  # for each metre of floor and wall

Hall = list[tuple[Array, Array]]


class Figures:
    """Upright boards that face the camera, each in a coat of its own hue."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self.sizes = rng.uniform((0.5, 1.6), (0.6, 1.85), (count, 2))  # width and height
        hues = rng.uniform(0, 360) + rng.permutation(count) * 360 / count
        self._coats = [_figure(rng, hue) for hue in hues]

    def centres(self, places: Array) -> Array:
        return np.column_stack([places, self.sizes[:, 1] / 2])

    def photograph(
        self, hall: Hall, places: Array, intrinsics: Array, pose: Array, noise: Array
    ) -> tuple[Array, Detections, Array, Array]:
        """The image, the detections, and the true ids and boxes. The border cuts the boxes."""
        projection = intrinsics @ np.linalg.inv(pose)[:3]
        image = np.zeros((*SIZE[::-1], 3), np.uint8)
        for picture, plane in hall:
            _paint(image, picture, projection @ plane)
        centres = self.centres(places)
        depths = (centres - pose[:3, 3]) @ pose[:3, 2]
        owners, boxes = np.full(SIZE[::-1], -1), np.zeros((len(places), 4))
        for k in (k for k in np.argsort(-depths) if depths[k] > 1):
            coat = self._coats[k]
            homography = projection @ _board(centres[k], self.sizes[k], pose, coat)
            height, width = coat.shape[:2]
            rim = np.array(
                [[(0, height / 2), (width / 2, 0), (width, height / 2), (width / 2, height)]]
            )
            rim = cv2.perspectiveTransform(rim, homography)[0]
            boxes[k] = *rim.min(0), *rim.max(0)
            _paint(image, coat, homography)
            left, top, right, bottom = np.clip(boxes[k], 0, SIZE * 2).round().astype(int)
            owners[top:bottom, left:right] = k
        cut = np.clip(boxes, 0, SIZE * 2)
        in_view = _areas(cut) > LEAST_IN_VIEW * _areas(boxes)
        visible = np.bincount(owners[owners >= 0], minlength=len(places))
        seen = in_view & (visible >= _LEAST_DETECTED * _areas(cut))
        found = np.clip(boxes + noise, 0, SIZE * 2)[seen]
        return image, Detections(found), 1 + np.flatnonzero(in_view), cut[in_view]


def build_hall(rng: np.random.Generator) -> Hall:
    """The floor and the walls: a picture, and the (4, 3) matrix from its pixels to the world."""
    (west, south), (east, north) = _HALL
    along, across, up = (east - west, 0, 0), (0, north - south, 0), (0, 0, _WALL_HEIGHT)
    planes = [
        ((west, south, 0), along, across),
        ((east, south, 0), across, up),
        ((west, south, 0), along, up),
        ((west, north, 0), along, up),
    ]
    hall = []
    for number, (corner, *edges) in enumerate(planes):
        size = (_TEXELS * np.linalg.norm(edges, axis=1)).astype(int)
        colour = hsv_colour(rng.uniform(0, 360), 0.12, 0.7 if number else 0.4)
        picture = texture(rng, (int(size[0]), int(size[1])), colour, 10)
        picture[:: 2 * _TEXELS] = picture[:, :: 2 * _TEXELS] = 0.75 * colour
        hall.append((picture, _plane(corner, *(np.array(edges) / size[:, None]))))
    return hall


def _figure(rng: np.random.Generator, hue: float) -> Array:
    """BGRA: head, coat and legs."""
    picture = np.zeros((170, 56, 4), np.uint8)
    picture[..., :3] = texture(rng, (56, 170), hsv_colour(hue, 0.75, 0.8), 14)
    picture[100:, :, :3] = texture(rng, (56, 70), hsv_colour(hue + 150, 0.5, 0.3), 10)
    picture[:28, :, :3] = hsv_colour(25, 0.4, rng.uniform(0.5, 0.9))
    opacity = np.zeros(picture.shape[:2], np.uint8)
    cv2.circle(opacity, (28, 14), 14, 255, cv2.FILLED)
    opacity[28:100] = opacity[100:, 8:26] = opacity[100:, 30:48] = 255
    picture[..., 3] = opacity
    return picture


def _board(centre: Array, size: Array, pose: Array, picture: Array) -> Array:
    """An upright plane that faces the camera."""
    right = np.cross(centre - pose[:3, 3], (0, 0, 1))
    right, down = size[0] * right / np.linalg.norm(right), np.array([0, 0, -size[1]])
    return _plane(centre - (right + down) / 2, right / picture.shape[1], down / picture.shape[0])


def _plane(corner: object, right: Array, down: Array) -> Array:
    return np.vstack([np.column_stack([right, down, np.array(corner)]), (0, 0, 1)])


def _paint(image: Array, picture: Array, homography: Array) -> None:
    """Draw the part of a plane that is in front of the camera."""
    height, width = picture.shape[:2]
    corners = (
        np.array([(0, 0, 1), (width, 0, 1), (width, height, 1), (0, height, 1)]) @ homography.T
    )
    outline = []
    for start, end in zip(corners, np.roll(corners, -1, 0), strict=True):
        outline += [start] if start[2] > 0.5 else []
        if (start[2] > 0.5) != (end[2] > 0.5):
            outline.append(start + (end - start) * (0.5 - start[2]) / (end[2] - start[2]))
    if not outline:
        return
    points = np.array([point[:2] / point[2] for point in outline])
    left, top = np.clip(np.floor(points.min(0)), 0, SIZE).astype(int).tolist()
    right, bottom = np.clip(np.ceil(points.max(0)), 0, SIZE).astype(int).tolist()
    if right <= left or bottom <= top:
        return
    # OpenCV counts from the middle of a pixel, boxes from its corner.
    to_window = np.array([[1, 0, -left - 0.5], [0, 1, -top - 0.5], [0, 0, 1]])
    homography = to_window @ homography @ np.array([[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]])
    window = image[top:bottom, left:right]
    warped = cv2.warpPerspective(
        picture, homography, window.shape[1::-1], borderMode=cv2.BORDER_REPLICATE
    )
    mask = np.zeros(window.shape[:2], np.uint8)
    cv2.fillConvexPoly(mask, np.rint(points - (left, top) - 0.5).astype(np.int32), 1)
    if warped.shape[2] == 4:
        mask, warped = mask & (warped[..., 3] > 127), cv2.cvtColor(warped, cv2.COLOR_BGRA2BGR)
    window[:] = cv2.copyTo(warped, mask, window.copy())


def _areas(boxes: Array) -> Array:
    return np.asarray((boxes[:, 2:] - boxes[:, :2]).prod(1))
