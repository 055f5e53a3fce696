"""The one object that a robot follows: how it is chosen, and what is known of it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

import numpy as np

from mot_tracker.core.world.classes import Classes
from mot_tracker.core.world.settings import ClassSettings
from mot_tracker.declare import Settings
from mot_tracker.streams.messages import NewMessage, fill_vector
from mot_tracker.streams.metric_answer import MetricAnswer, upright_sizes
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.streams.node_settings import TargetSettings
from mot_tracker.values import Array, Tracks

NONE, TRACKED, HIDDEN, LOST = "none", "tracked", "hidden", "lost"

_CLICK_REACH = 1.0  # m from an object's footprint
_CLICK_MARGIN = 0.25  # of a box's size; RViz takes a click only on the outline of a flat box


class Lockable(Protocol):
    """A tracker or a fusion."""

    def lock(self, id: int | None) -> None: ...

    @property
    def locked(self) -> int | None: ...


class TargetPlace(NamedTuple):
    position: Array
    orientation: Array  # a quaternion
    radius: float  # m, around its footprint
    height: float  # m
    error: float  # m; the root of the mean squared distance from the true place, on the floor


class Target:
    """Give it each answer with `update`, and read `state` and `place`.

    `id` is 0 while there is no target. One that is set before the first answer is locked when
    that id appears. A choice that cannot be made raises ValueError, and changes nothing.
    """

    def __init__(self, tracker: Lockable, settings: Settings) -> None:
        self.id, self.state = 0, NONE
        self.place: TargetPlace | None = None  # while it is tracked or hidden, and has metres
        self._tracker, self._awaits_id, self._has_answered = tracker, False, False
        self._tracks = Tracks()
        self._coasting: Collection[int] = ()
        self._answer: MetricAnswer | None = None
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        wanted = settings.group(TargetSettings)
        if wanted.id != self.id and self._has_answered:
            self.choose(wanted.id)
        elif wanted.id != self.id:
            self.id, self._awaits_id = wanted.id, wanted.id > 0
        self._max_error = wanted.max_error
        self._classes = Classes(settings.group(ClassSettings).by_label())

    def choose(self, track_id: int) -> None:
        """0 releases the target."""
        self._tracker.lock(track_id or None)
        self.id, self._awaits_id = track_id, False
        self._assess()

    def choose_nearest_person(self) -> None:
        """A track with no label may be one. Without metres, the tallest box is the nearest."""
        tracks, answer = self._tracks, self._answer
        if answer is not None and len(answer.shown):
            ids, labels = answer.shown.ids, answer.shown.labels
            distances = _floor_distances(answer.shown, answer.robot)
        else:
            ids, labels, distances = (
                tracks.ids,
                tracks.labels,
                tracks.xyxy[:, 1] - tracks.xyxy[:, 3],
            )
        person = self._classes.of("person")
        rows = [n for n, name in enumerate(labels) if not name or self._classes.of(name) is person]
        if labels and not rows:
            raise ValueError(
                f"no person is in view, only {', '.join(map(repr, sorted(set(labels))))}; "
                "if one of those means a person, say so as in world.heights: ['0=person']"
            )
        if not rows:
            raise ValueError("no person is in view")
        self.choose(int(ids[min(rows, key=lambda row: distances[row])]))

    def choose_at_place(self, point: Array) -> None:
        """The object of any class at a point in the answers' frame."""
        if self._answer is None or not len(shown := self._answer.shown):
            raise ValueError("no object with metres is in view")
        distances = _floor_distances(shown, point)
        is_near = distances <= _CLICK_REACH + _radii_and_heights(shown)[0]
        if not is_near.any():
            raise ValueError(f"no object is within {_CLICK_REACH:g} m of that point")
        self.choose(int(shown.ids[is_near][distances[is_near].argmin()]))

    def choose_at_pixel(self, pixel: Array) -> None:
        """Of the boxes around it, the one whose centre is nearest."""
        corners, far_corners = self._tracks.xyxy[:, :2], self._tracks.xyxy[:, 2:]
        margins = _CLICK_MARGIN * (far_corners - corners)
        is_inside = ((corners - margins <= pixel) & (pixel <= far_corners + margins)).all(1)
        if not is_inside.any():
            raise ValueError("no box is at that point")
        distances = np.linalg.norm((corners + far_corners)[is_inside] / 2 - pixel, axis=1)
        self.choose(int(self._tracks.ids[is_inside][distances.argmin()]))

    def update(
        self, tracks: Tracks, coasting: Collection[int], answer: MetricAnswer | None
    ) -> None:
        self._tracks, self._coasting, self._answer = tracks, coasting, answer
        self._has_answered = True
        if self._awaits_id:
            with contextlib.suppress(ValueError):  # it has not appeared yet
                self.choose(self.id)
        else:  # the tracker lets go when it resets itself, as when a bag loops
            self.id = self._tracker.locked or 0
        self._assess()

    def forget_answer(self) -> None:
        """The input has stopped, so the last answer says nothing of the present."""
        self._tracks, self._coasting, self._answer = Tracks(), (), None
        self._assess()

    def _assess(self) -> None:
        answer, place = self._answer, None
        if not self.id or self._awaits_id:
            self.state, self.place = NONE, None
            return
        if answer is not None:
            place = _place_of(self.id, answer.shown) or _place_of(self.id, answer.hidden)
        is_shown = self.id in self._tracks.ids
        if is_shown and self.id not in self._coasting:
            self.state, self.place = TRACKED, place
        elif place is not None and place.error <= self._max_error:
            self.state, self.place = HIDDEN, place
        else:
            self.state, self.place = HIDDEN if is_shown and answer is None else LOST, None


def pose_message(new: NewMessage, header: Any, place: TargetPlace) -> Any:
    """A geometry_msgs/PoseStamped."""
    message = new("geometry_msgs/msg/PoseStamped")
    message.header = header
    fill_vector(message.pose.position, place.position)
    fill_vector(message.pose.orientation, place.orientation)
    return message


def _place_of(track_id: int, tracks: MetricTracks) -> TargetPlace | None:
    if track_id not in tracks.ids:
        return None
    row = tracks.ids.tolist().index(track_id)
    covariance, (radii, heights) = tracks.covariances[row], _radii_and_heights(tracks)
    error = math.sqrt(max(np.trace(covariance) - tracks.up @ covariance @ tracks.up, 0.0))
    return TargetPlace(
        tracks.positions[row], tracks.orientations[row], radii[row], heights[row], error
    )


def _floor_distances(tracks: MetricTracks, point: Array) -> Array:
    return np.asarray(np.linalg.norm(np.cross(tracks.positions - point, tracks.up), axis=1))


def _radii_and_heights(tracks: MetricTracks) -> tuple[Array, Array]:
    lengths, widths, heights = upright_sizes(tracks).T
    return np.hypot(lengths, widths) / 2, heights
