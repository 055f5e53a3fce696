"""What a move of the camera does to a box."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.motion.affine import Affine
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.numbers import length
from mot_tracker.core.tolerances import SHORTEST_INTERVAL
from mot_tracker.core.world.lens import Lens

IDENTITY: Final = Affine((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
_NEAREST: Final = 1e-3  # of a point's depth before the move; nearer, it is behind the camera
_MOST_STRETCH: Final = 2.5  # in one move; more means that the box is passing beside the camera
_MEASURED_ERROR: Final = 0.05  # of the shift


class Warp(Immutable):
    """The image's motion, on (x, y, 1, inverse depth) in pixels and 1/m.

    A turn of the camera moves every point alike, and travel moves the near ones more. With a
    `lens` that distorts, the matrix acts on ideal pixels.
    """

    def __init__(
        self,
        matrix: Affine,
        error: float = 0.0,
        relative_error: float = _MEASURED_ERROR,
        lens: Lens | None = None,
    ) -> None:
        self.matrix = matrix
        self.lens = lens
        self.error = error  # px
        self.relative_error = relative_error
        self.has_travel = matrix.offset != IDENTITY.offset
        self.is_still = not self.has_travel and (
            matrix.x == IDENTITY.x and matrix.y == IDENTITY.y and matrix.z == IDENTITY.z
        )


class Change:
    """What is added to a state."""

    def __init__(
        self, x: float, y: float, width: float, height: float, vx: float, vy: float
    ) -> None:
        self.x = x
        self.y = y
        self.width = width
        self.height = height
        self.vx = vx
        self.vy = vy


class Drift(Mutable):
    """What the camera's motion has done to one track."""

    def __init__(self) -> None:
        self.speed_x = 0.0  # px/s
        self.speed_y = 0.0
        self.recent_x = 0.0  # px
        self.recent_y = 0.0
        self.inverse_size = 0.0  # 1/m: its depth follows from this and the side of its box
        # How fast the last travel moved x, y, width and height, at an inverse size of 1.
        self.parallax = (0.0, 0.0, 0.0, 0.0)
        # Far out of view, a track has no place in the image's plane. It waits, and sums the moves.
        self.pending: Affine | None = None
        self.is_out_of_view = False  # because the camera has turned from it
        self.was_out_of_view = False  # at any time since its last detection

    @property
    def is_suspended(self) -> bool:
        return self.pending is not None


def warp_point(
    matrix: Affine, x: float, y: float, inverse_depth: float, lens: Lens | None
) -> tuple[float, float, bool]:
    """Where the point goes, and whether that is before the camera."""
    if lens is not None:
        x, y = lens.undistorted(x, y)
    u, v, depth = matrix.apply((x, y, 1.0), inverse_depth)
    if depth > _NEAREST:
        x, y = (u / depth, v / depth) if lens is None else lens.distorted(u / depth, v / depth)
        return x, y, True
    return u / _NEAREST, v / _NEAREST, False


def warp_state(
    matrix: Affine, state: State, inverse_depth: float, lens: Lens | None
) -> Change | None:
    """By the middles of the box's sides. None if it does not stay before the camera."""
    box, vx, vy = state.box, state.x.velocity, state.y.velocity
    left = warp_point(matrix, box.left, box.y, inverse_depth, lens)
    right = warp_point(matrix, box.right, box.y, inverse_depth, lens)
    top = warp_point(matrix, box.x, box.top, inverse_depth, lens)
    bottom = warp_point(matrix, box.x, box.bottom, inverse_depth, lens)
    now = warp_point(matrix, box.x, box.y, inverse_depth, lens)
    soon = warp_point(
        matrix, box.x + SHORTEST_INTERVAL * vx, box.y + SHORTEST_INTERVAL * vy, inverse_depth, lens
    )
    width = length(right[0] - left[0], right[1] - left[1])
    height = length(bottom[0] - top[0], bottom[1] - top[1])
    if not (
        (left[2] and right[2] and top[2] and bottom[2] and soon[2])
        and 1 / _MOST_STRETCH < width / box.width < _MOST_STRETCH
        and 1 / _MOST_STRETCH < height / box.height < _MOST_STRETCH
    ):
        return None
    return Change(
        (left[0] + right[0]) / 2 - box.x,
        (top[1] + bottom[1]) / 2 - box.y,
        width - box.width,
        height - box.height,
        (soon[0] - now[0]) / SHORTEST_INTERVAL - vx,
        (soon[1] - now[1]) / SHORTEST_INTERVAL - vy,
    )
