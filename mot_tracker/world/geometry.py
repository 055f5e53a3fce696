"""From boxes in pixels to metres in the camera's optical frame: x right, y down, z forward."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.declare import setting, settings_group
from mot_tracker.values import Array

_DEPTH_SAMPLES = np.linspace(0.3, 0.7, 9)  # across a box; its rim is mostly background
_FEWEST_DEPTHS = 4
_SAME_SURFACE = 0.1  # of the range
_STEEP, _OVERHEAD = math.radians(55), math.radians(75)
_FARTHEST = 200  # camera heights; nearer the horizon than this, a pixel means nothing


@settings_group("camera")
class CameraSettings:
    rectified: bool = setting(
        False, "The boxes are on a rectified image, so use camera_info's P and not its K and D."
    )


@settings_group("ground")
class GroundSettings:
    height: float = setting(
        0.0,
        "The camera's height over flat ground; 0 for no ground plane.",
        range=(0, 1e4),
        unit="m",
    )
    pitch: float = setting(
        0.0, "How far the camera looks down from level.", range=(-1.571, 1.571), unit="rad"
    )
    roll: float = setting(
        0.0, "How far the camera's right side dips.", range=(-0.786, 0.786), unit="rad"
    )

    @property
    def rotation(self) -> Rotation:
        """From a level frame (x right, y down, z along the ground) to the optical frame."""
        return Rotation.from_euler("xz", [self.pitch, -self.roll])


@dataclass(frozen=True, eq=False)
class MetricTracks:
    """The tracks whose place is known, a row each, in metres in the optical or a fixed frame."""

    stamp: float
    ids: Array
    positions: Array  # (T, 3), of the box's centre
    velocities: Array  # (T, 3), relative to the frame
    covariances: Array  # (T, 3, 3), of the position
    sizes: Array  # (T, 3), along the box's axes; the width stands in for the unseen thickness
    scores: Array
    labels: tuple[str, ...]
    orientation: Array  # quaternion x, y, z, w of every box: upright where the ground is known
    up: Array  # (3,)

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Camera:
    """A calibration. `focal`, `centre` and `size` are (x, y) in pixels.

    `offset` is the lens's place in the optical frame: the baseline, for a stereo pair's second.
    """

    focal: Array
    centre: Array
    size: tuple[int, int]
    distortion: Array = field(default_factory=lambda: np.empty(0))
    model: str = "plumb_bob"
    offset: Array = field(default_factory=lambda: np.zeros(3))

    def __post_init__(self) -> None:
        numbers = np.concatenate([self.focal, self.centre, self.distortion, self.offset])
        if not np.isfinite(numbers).all() or min(*self.focal, *self.size) <= 0:
            raise ValueError("the camera is not calibrated: it has no focal length or no size")
        counts = {"equidistant": (4,), "plumb_bob": (4, 5, 8), "rational_polynomial": (8, 12, 14)}
        if self.distortion.any() and len(self.distortion) not in counts.get(self.model, ()):
            raise ValueError(
                f"the distortion model {self.model!r} with {len(self.distortion)} coefficients "
                "is not supported"
            )

    @property
    def matrix(self) -> Array:
        return np.vstack([np.column_stack([np.diag(self.focal), self.centre]), (0, 0, 1)])

    def resized(self, size: tuple[int, int]) -> Camera:
        """The same view in an image of another size."""
        if size == self.size:
            return self
        scale = np.divide(size, self.size)
        return replace(self, focal=self.focal * scale, centre=self.centre * scale, size=size)

    def rays(self, pixels: Array) -> Array:
        """(..., 2) pixels to (..., 3) directions with z = 1."""
        points = (pixels - self.centre) / self.focal
        if self.distortion.any() and points.size:
            lens = cv2.fisheye if self.model == "equidistant" else cv2
            flat = lens.undistortPoints(points.reshape(-1, 1, 2), np.eye(3), self.distortion)
            points = flat.reshape(points.shape)
        return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


def box_rays(camera: Camera, xyxy: Array) -> Array:
    """(5, T, 3): rays through each box's centre and its left, top, right and bottom edges."""
    left, top, right, bottom = xyxy.T
    x, y = (left + right) / 2, (top + bottom) / 2
    points = np.array([(x, y), (left, y), (x, top), (right, y), (x, bottom)])
    return camera.rays(points.transpose(0, 2, 1))


def ranges_from_depth(depth: Array, boxes: Array, expected: Array) -> Array:
    """The z of what fills each box, NaN in a hole. `boxes` is (T, 4) in pixels of `depth`.

    Where some of a box still shows the `expected` z, that part is believed, so that something
    passing in front does not take the track with it.
    """
    columns, rows = (
        np.floor(boxes[:, [axis]] + _DEPTH_SAMPLES * (boxes[:, [axis + 2]] - boxes[:, [axis]]))
        for axis in (0, 1)
    )
    ranges = np.full(len(boxes), np.nan)
    for index, (x, y, z) in enumerate(zip(columns, rows, expected, strict=True)):
        x, y = x[(x >= 0) & (x < depth.shape[1])], y[(y >= 0) & (y < depth.shape[0])]
        samples = depth[np.ix_(y.astype(int), x.astype(int))]
        samples = samples[np.isfinite(samples)]
        familiar = samples[np.abs(samples - z) < _SAME_SURFACE * z]
        if len(familiar) >= max(_FEWEST_DEPTHS, len(samples) // 4):
            ranges[index] = np.median(familiar)
        elif len(samples) >= _FEWEST_DEPTHS:
            # A sample and not a mean of two, which could lie between the object and the wall.
            ranges[index] = np.sort(samples)[(len(samples) - 1) // 2]
    return ranges


def place_on_ground(rays: Array, ground: GroundSettings) -> tuple[Array, Array]:
    """The centres (T, 3) and heights (T,) of upright objects on the ground; NaN above the horizon.

    Seen from overhead, a box's bottom edge is no longer where the object stands, so from steep
    views on the centre moves over to where the middle of the box meets the ground.
    """
    middle, _, top, _, bottom = rays
    down = ground.rotation.apply([0.0, 1.0, 0.0])
    with np.errstate(divide="ignore", invalid="ignore"):
        foot = bottom * (ground.height / (bottom @ down))[:, None]
        # foot - height * down lies on the image row of the top edge.
        heights = (foot[:, 1] - top[:, 1] * foot[:, 2]) / (down[1] - top[:, 1] * down[2])
        upright = foot - heights[:, None] / 2 * down
        upright[:, 0] = middle[:, 0] * upright[:, 2]
        flat = middle * (ground.height / (middle @ down))[:, None]
        dip = np.arcsin(np.clip(middle @ down / np.linalg.norm(middle, axis=1), -1, 1))
        # Past the vertical, the top edge is the one nearer to the camera's foot.
        dip[middle @ ground.rotation.apply([0.0, 0.0, 1.0]) < 0] = _OVERHEAD
        share = np.clip((np.maximum(dip, ground.pitch) - _STEEP) / (_OVERHEAD - _STEEP), 0, 1)[
            :, None
        ]
        centres = np.where(share < 1, (1 - share) * upright, 0) + np.where(
            share > 0, share * flat, 0
        )
        heights = np.where(share[:, 0] < 1, (1 - share[:, 0]) * heights, 0)
        seen = (foot[:, 2] > 0) & (foot[:, 2] < _FARTHEST * ground.height) & (centres[:, 2] > 0)
    seen &= heights >= 0
    return np.where(seen[:, None], centres, np.nan), np.where(seen, heights, np.nan)
