"""The baseline without particles: a Kalman filter for each track."""

from __future__ import annotations

from mot_tracker.filters.recursive import RecursiveFilter


class Kalman(RecursiveFilter):
    """The shared loop has done the Kalman update already, so its step adds nothing."""
