"""Annotated images: tracks, their captions and trails, and the filter's reasoning."""

from mot_tracker.drawing.annotator import Annotator, canvas_size
from mot_tracker.drawing.colours import track_colour
from mot_tracker.drawing.trails import TRAIL_SECONDS

__all__ = ["TRAIL_SECONDS", "Annotator", "canvas_size", "track_colour"]
