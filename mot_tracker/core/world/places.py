"""Re-identification by place: what stands is still there when the camera comes back to it."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.colours import Colours
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.motion.affine import Affine, mahalanobis, norm, plus
from mot_tracker.core.numbers import square
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.models import SCALE

_FEWEST_BOXES: Final = 5  # that show that it stands
_MOST_PLACES: Final = 256
_GATE: Final = 11.3  # squared deviations: 99% in three dimensions
_OTHER_SIDE: Final = 0.25  # heights by which the middle of what shows may differ between views
_ODOMETRY_ERROR: Final = 0.02  # of the way between the two views
_HEIGHT_ERROR: Final = 0.1  # relative, between views
_VAGUEST: Final = 3.0  # heights of deviation, beyond which a place tells nothing apart
_ELSEWHERE: Final = 0.3  # rad of turning, or that share of the range: another view
_UNLIKE: Final = 0.4  # the similarity of colours, below which it is another object


class _Place(Mutable):
    """Of a deleted track."""

    def __init__(self, track: Track, state: MetricState) -> None:
        self.id = track.id
        self.first_seen = track.first_seen
        self.detected_at = track.history.resolved_at
        self.label = track.label
        self.colours: Colours | None = track.appearance.colours
        self.state = state


class Places(Mutable):
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.deleted: list[_Place] = []

    def remember(self, track: Track, camera: Camera | None) -> None:
        """What vanished before a camera that kept its view has gone, and is not kept."""
        state = track.metres
        if track.id and camera is not None and state is not None and _stands(state):
            moved = norm(plus(camera.position, state.origin, -1.0)) * state.scale
            if track.drift.was_out_of_view or moved > _ELSEWHERE * norm(state.offset):
                self.deleted.append(_Place(track, state))
                if len(self.deleted) > _MOST_PLACES:
                    self.deleted.pop(0)

    def move_with(self, jump: Affine | None) -> None:
        if jump is not None:
            for place in self.deleted:
                place.state.move_with(jump, 0.0)

    def reidentify(self, new: list[Track], tracks: list[Track], time: float) -> None:
        """Give those of the `new` tracks that stand where a lost one stood its id."""
        asking = [track for track in new if track.metres is not None and track.metres.is_scaled]
        if not asking:
            return
        in_use = {track.id for track in tracks}
        self.deleted = [
            place
            for place in self.deleted
            if time - place.detected_at <= self.seconds and place.id not in in_use
        ]
        lost: dict[_Place, Track] = {}
        for track in tracks:
            state = track.metres
            if track.id and track.drift.was_out_of_view and state is not None and _stands(state):
                lost[_Place(track, state)] = track
        places = (list(lost) + self.deleted)[:_MOST_PLACES]
        rows: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        for row, track in enumerate(asking):
            for column, place in enumerate(places):
                squared = _squared_distance(track, place)
                if squared < _GATE:
                    rows.append(row)
                    columns.append(column)
                    values.append(_GATE - squared)
        for index in assign(rows, columns, values):
            track, place = asking[rows[index]], places[columns[index]]
            if place in lost:
                track.take_over(lost[place])
            else:
                track.id, track.history.born_at, track.first_seen = (
                    place.id,
                    -math.inf,
                    place.first_seen,
                )
                self.deleted.remove(place)


def _stands(state: MetricState) -> bool:
    return state.is_scaled and state.stands and state.updates >= _FEWEST_BOXES


def _squared_distance(track: Track, place: _Place) -> float:
    """Mahalanobis, in place and height; infinite for what cannot be the same."""
    new, old = track.metres, place.state
    if (
        new is None
        or place.detected_at >= track.history.born_at
        or labels_differ(track.label, place.label)
    ):
        return math.inf
    height = 1 / old.scale
    off = plus(new.position(new.started_at), old.position(old.time), -1.0)
    if not norm(off) * old.scale < math.sqrt(_GATE) * _VAGUEST:
        return math.inf
    now, then = track.appearance.colours, place.colours
    if now is not None and then is not None and then.similarity(now.signature) < _UNLIKE:
        return math.inf
    first, second = new.covariance(new.time), old.covariance(old.time)
    total = [first[i] + second[i] for i in range(9)]
    if total[0] + total[4] + total[8] > square(_VAGUEST * height):
        return math.inf
    way = norm(plus(new.origin, old.origin, -1.0))
    for i in range(3):
        total[4 * i] += square(_OTHER_SIDE * height) + square(_ODOMETRY_ERROR * way)
    spread = square(_HEIGHT_ERROR) + new.estimate.variance(SCALE) / square(new.scale)
    spread += old.estimate.variance(SCALE) / square(old.scale)
    return mahalanobis(off, total) + square(math.log(new.scale / old.scale)) / spread
