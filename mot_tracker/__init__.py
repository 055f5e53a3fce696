"""Monte Carlo multi-object trackers. These names are the public Python interface."""

from mot_tracker.tracker import Tracker
from mot_tracker.values import Detections, Tracks

__all__ = ["Detections", "Tracker", "Tracks"]
