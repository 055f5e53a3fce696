"""The motion that the tracks share, which is the camera's: all of it, or its pose's error."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.gaussian import CENTRE, SIZE, Belief
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_FEWEST = 3  # tracks; two may well walk together
_MEMORY = 2.0  # s
_MOST_VOTERS = 12
_NEGLIGIBLE = 0.05  # squared deviations, over all tracks
_CLOSE = 0.25  # of a side


class SharedMotion:
    """It holds x and y as plain numbers, for which NumPy would only be slow."""

    def __init__(self) -> None:
        self._variance = [0.0, 0.0]  # px^2 of a shared error, in one answer
        self._last = 0j
        self._persistence = 0.5  # the share of a shift that goes on as a velocity

    def find(
        self, matches: Matches, prior: Belief, roster: Roster, seen: Sighting, jitter: Array | None
    ) -> tuple[Array, Array, bool] | None:
        """The shift and the push (2,) for all tracks, and whether to pair them anew after it.

        A pose has told of the motion already, up to its `jitter` (2,), a variance in px^2.
        """
        candidates, self._last, last = matches.candidates, 0j, self._last
        steady = (roster.misses == 0) & (roster.hits > 2)
        count = np.count_nonzero(steady)
        share = min(seen.interval / _MEMORY, 0.2)
        self._variance = [(1 - share) * variance for variance in self._variance]
        if candidates is None or count < _FEWEST:
            return None
        chosen = matches.chosen[steady[candidates.rows[matches.chosen]]]
        errors = (candidates.found - candidates.expected).take(chosen, 0)[:, CENTRE]
        close = np.abs(errors) < _CLOSE * candidates.expected.take(chosen, 0)[:, SIZE]
        is_off = 3 * np.count_nonzero(close[:, 0] & close[:, 1]) < count
        if is_off and jitter is None and (jolt := _jolt(prior.mean[steady], seen.cxwh)) is not None:
            self._variance = (self._variance + share * jolt**2).tolist()
            return jolt, np.zeros(2), True
        if len(chosen) < _FEWEST:
            return None
        sums = _weighted_sums(errors, candidates.variances.take(chosen, 0)[:, CENTRE])
        x, x_evidence = self._along(0, sums[::2], share, jitter)
        y, y_evidence = self._along(1, sums[1::2], share, jitter)
        self._last = shift = complex(x, y)
        agreement = 2 * (shift * last.conjugate()).real / (abs(shift) ** 2 + abs(last) ** 2 + 1e-12)
        self._persistence = min(max(self._persistence + share * agreement, 0.0), 1.0)
        if (evidence := x_evidence + y_evidence) < _NEGLIGIBLE:
            return None
        pace = self._persistence / max(seen.interval, 1e-2) if jitter is None else 0.0
        return np.array([x, y]), np.array([pace * x, pace * y]), evidence > len(chosen) / 2

    def _along(
        self, axis: int, sums: list[float], share: float, jitter: Array | None
    ) -> tuple[float, float]:
        """The shift on one axis, and its square in deviations."""
        total, weighted, total2, weighted2 = sums
        # Products of different tracks' errors: what each does alone cancels out.
        self._variance[axis] += share * (weighted**2 - weighted2) / (total**2 - total2 + 1e-300)
        mean = weighted / total
        if jitter is None:
            expected = max(self._variance[axis], mean**2 - 9 / total, 0)
        else:  # a rough pose may be right, and tracks may well move together: it takes both
            expected = min(max(self._variance[axis], 0), float(jitter[axis]))
        shift = mean * expected / (expected + 1 / total)
        return shift, shift**2 * total


def _weighted_sums(errors: Array, variances: Array) -> list[float]:
    """For x and y in turn: the sums of robust weights, of weighted errors, and of their squares."""
    ordered = np.sort(errors, 0)
    middle = (ordered[(len(errors) - 1) // 2] + ordered[len(errors) // 2]) / 2
    weights = 1 / (variances + np.square(errors - middle) / 2)
    terms = np.concatenate([weights, weights * errors], 1)
    return list(np.concatenate([terms, terms * terms], 1).sum(0).tolist())


def _jolt(states: Array, cxwh: Array) -> Array | None:
    """The one shift that puts most of the tracks on detections of their size, if there is one."""
    states = states[:_MOST_VOTERS]
    if not _FEWEST <= len(cxwh) <= 100:
        return None
    alike = (np.abs(np.log(states[:, None, SIZE] / cxwh[:, SIZE])) < 0.2).all(2)
    rows, columns = alike.nonzero()
    shifts = cxwh[columns, CENTRE] - states[rows, CENTRE]
    if len(rows) < _FEWEST:
        return None
    agree = (np.abs(shifts[:, None] - shifts) < _CLOSE * states[rows, SIZE]).all(2)
    best = agree[(agree.sum(1) - 1e-6 * np.hypot(*shifts.T)).argmax()]
    if len(set(rows[best])) < max(_FEWEST, 0.6 * len(states)):
        return None
    return np.asarray(shifts[best].mean(0))
