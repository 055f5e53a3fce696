"""The baseline without particles: a Kalman filter for each track."""

from __future__ import annotations

from mot_tracker.filters.recursive import Evidence, RecursiveFilter
from mot_tracker.motion.gaussian import Belief, correct


class Kalman(RecursiveFilter):
    def step(self, evidence: Evidence) -> Belief:
        return correct(evidence.prior, evidence.measurement)
