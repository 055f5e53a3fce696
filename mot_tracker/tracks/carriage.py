"""Carry the tracks along with the camera's moves, also while they are out of view."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, VELOCITY
from mot_tracker.motion.table import Table
from mot_tracker.tracks.camera import STILL, Move
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.view import View
from mot_tracker.values import Array

_POINTS = np.array([(0, 0), (-0.5, 0), (0, -0.5), (0.5, 0), (0, 0.5), (0, 0)])
_MOMENT = 0.01  # s along the velocity, for the last of those points
_MOST_STRETCH = 2.5  # in one move; more means that the box is passing beside the camera
_MARGIN = 0.5  # of the view; farther out a track is parked
_IN_VIEW, _CARRIED_OFF = 0.4, 0.3  # share of its box, and sizes


@dataclass
class _Rows(Table):
    pending: Array  # (T, 4, 4): the moves that a parked track has sat out
    carried: Array  # (T, 2): how far the camera has lately moved it, in px
    speed: Array  # (T, 2): how fast it does now


class Carriage:
    def __init__(self, view: View) -> None:
        self._view = view
        self._rows = _new(0)

    @property
    def speed(self) -> Array:
        return self._rows.speed

    def add(self, count: int) -> None:
        self._rows = self._rows.join(_new(count))

    def keep(self, rows: Array) -> None:
        self._rows = self._rows.take(rows)

    def carry(
        self, move: Move, states: Array, nearness: Array, roster: Roster, gap: float
    ) -> Array:
        """The change (T, 6) that `move` makes to states at `nearness` (T,), which is 1 / range."""
        rows = self._rows
        moves = move.matrix @ rows.pending if roster.parked.any() else move.matrix
        change, valid = moved(states, nearness, moves)
        view = to_cxwh(self._view.bounds)
        offsets = np.abs(states[:, CENTRE] + change[:, CENTRE] - view[CENTRE])
        near = offsets < (0.5 + _MARGIN) * view[SIZE] + states[:, SIZE]
        parked = ~valid | (~(near[:, 0] & near[:, 1]) & (roster.misses > 0))
        if np.count_nonzero(parked | roster.parked):
            rows.pending = np.where(parked[:, None, None], moves, STILL)
            change[parked] = 0
        shift = change[:, CENTRE] * ~roster.parked[:, None]
        if gap > 0:
            rows.speed = shift / gap
        rows.carried = rows.carried * np.exp(-gap * (roster.misses == 0))[:, None] + shift
        roster.parked = parked
        return change

    def rest(self) -> None:
        self._rows.speed[:] = 0

    def note_away(self, states: Array, roster: Roster) -> None:
        """A track is away if it is out of view, and the camera has had a part in that."""
        roster.away = roster.parked.copy()
        if np.count_nonzero(carried := np.abs(self._rows.carried) > _CARRIED_OFF * states[:, SIZE]):
            outside = self._view.share_within(to_xyxy(states[:, BOX])) < _IN_VIEW
            roster.away |= (carried[:, 0] | carried[:, 1]) & outside


def moved(states: Array, nearness: Array, moves: Array) -> tuple[Array, Array]:
    """The change (T, 6) under one move or a move each, and which boxes stay before the camera."""
    points = np.ones((len(states), len(_POINTS), 4))
    points[..., :2] = states[:, None, CENTRE] + states[:, None, SIZE] * _POINTS
    points[:, -1, :2] += _MOMENT * states[:, VELOCITY]
    points[..., 3] = nearness[:, None]
    points = points @ moves.swapaxes(-1, -2)
    depths = points[..., 2:3]
    points = points[..., :2] / np.maximum(depths, 1e-3)
    sides = points[:, 3:5] - points[:, 1:3]
    sizes = np.hypot(sides[..., 0], sides[..., 1])
    centres = (points[:, 1:3] + points[:, 3:5]).reshape(-1, 4)[:, ::3] / 2
    new = np.concatenate([centres, sizes, (points[:, -1] - points[:, 0]) / _MOMENT], 1)
    stretch = sizes / states[:, SIZE]
    valid = (depths.min((1, 2)) > 1e-3) & (
        np.abs(np.log(stretch + 1e-9)) < np.log(_MOST_STRETCH)
    ).all(1)
    return new - states, valid


def _new(count: int) -> _Rows:
    return _Rows(STILL[None].repeat(count, 0), np.zeros((count, 2)), np.zeros((count, 2)))
