"""What goes into a Fusion beside `Tracks`, and what comes out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.values import MAX_BOXES, Array, Tracks, as_label

SourceId = int | str  # of a track, in its source


class Places:
    """One list of a source that works in metres, such as a lidar detector.

    `positions` is (N, 3): the objects' centres in the fixed frame. All else is optional, and NaN
    stands for unknown. `ids` are numbers or text; a place with the id None or "" is a detection,
    which the Fusion tracks. `covariances` and `velocity_covariances` are (N, 3, 3). `sizes` are
    length, width and height, and `yaws` the directions of the length. `ages` are the seconds since
    each track began, which tell a track that returns from a new one with its id. With a
    `field_of_view`, what the source fails to report there counts against an object.
    """

    def __init__(
        self,
        stamp: float,
        positions: ArrayLike = (),
        *,
        ids: Iterable[SourceId | None] | None = None,
        covariances: ArrayLike | None = None,
        scores: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        sizes: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        velocity_covariances: ArrayLike | None = None,
        ages: ArrayLike | None = None,
        field_of_view: FieldOfView | None = None,
    ) -> None:
        self.stamp = float(stamp)
        if not math.isfinite(self.stamp):
            raise ValueError(f"the stamp must be a finite number of seconds, not {stamp}")
        self.positions = _column("positions", positions, -1, 3)
        count = len(self.positions)
        if count > MAX_BOXES:
            raise ValueError(f"{count} places are over the limit of {MAX_BOXES}")
        self.ids = (None,) * count if ids is None else tuple(map(_as_id, ids))
        self.covariances = _column("covariances", covariances, count, 3, 3)
        self.scores = _column("scores", scores, count)
        labels = [labels] if isinstance(labels, str) else labels
        self.labels = ("",) * count if labels is None else tuple(map(as_label, labels))
        self.sizes = _column("sizes", sizes, count, 3)
        self.yaws = _column("yaws", yaws, count)
        self.velocities = _column("velocities", velocities, count, 3)
        self.velocity_covariances = _column(
            "velocity_covariances", velocity_covariances, count, 3, 3
        )
        self.ages = _column("ages", ages, count)
        for name in ("ids", "labels"):
            if (given := len(getattr(self, name))) != count:
                raise ValueError(f"there are {count} positions but {given} {name}")
        if not isinstance(field_of_view, FieldOfView | None):
            kind = type(field_of_view).__name__
            raise ValueError(f"field_of_view must be a FieldOfView, not {kind}")
        self.field_of_view = field_of_view

    @classmethod
    def of_tracks(cls, tracks: Tracks) -> Places:
        """ValueError unless their metres are in a fixed frame with z up."""
        view = tracks.viewpoint
        if view is not None and not view.has_pose:
            raise ValueError("its viewpoint has no pose, so its metres are in no fixed frame")
        if view is not None and view.ground is not None:
            x, y, z = view.ground[:3].tolist()
            if math.hypot(x, y) > abs(z):
                raise ValueError("the fixed frame must have z up, but the ground is steep in it")
        return cls(
            tracks.stamp,
            tracks.positions,
            ids=tracks.ids.tolist(),
            covariances=tracks.position_covariances,
            scores=tracks.scores if len(tracks.scores) else None,
            labels=tracks.labels or None,
            sizes=tracks.sizes,
            yaws=tracks.yaws,
            velocities=tracks.world_velocities,
            velocity_covariances=tracks.world_velocity_covariances,
            ages=tracks.ages if len(tracks.ages) else None,
            field_of_view=None if view is None else FieldOfView.of_camera(view),
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"Places({self.stamp}, {self.positions.tolist()}, ids={self.ids})"


@dataclass(frozen=True, eq=False)
class Objects(Tracks):
    """The fused objects at one stamp, a row each. The fields in pixels are NaN."""

    # For each object, its id in each source that sees it; None in a source that gives no ids.
    sources: tuple[dict[str, SourceId | None], ...] = ()

    def __getitem__(self, rows: Array) -> Objects:
        sources = tuple(self.sources[row] for row in np.arange(len(self))[rows])
        return replace(Objects(**vars(super().__getitem__(rows))), sources=sources)


def _as_id(value: Any) -> SourceId | None:
    if isinstance(value, int | np.integer):
        return int(value)
    return None if value is None else as_label(value) or None


def _column(name: str, values: ArrayLike | None, count: int, *shape: int) -> Array:
    """A row for each place; `count` is -1 where any number will do."""
    if values is None:
        return np.full((max(count, 0), *shape), np.nan)
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if numbers.size == 0 or numbers.shape == shape:
        numbers = numbers.reshape(-1, *shape)
    if numbers.shape[1:] != shape or count not in (-1, len(numbers)):
        wanted = ", ".join(map(str, ("places" if count < 0 else count, *shape)))
        raise ValueError(f"{name} must have the shape ({wanted}), not {numbers.shape}")
    return numbers
