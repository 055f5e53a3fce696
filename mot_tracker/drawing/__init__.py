"""Annotated images: tracks, their captions and trails, and the filter's reasoning."""

from mot_tracker.drawing.annotator import TRAIL_SECONDS, Annotator, canvas_size
from mot_tracker.drawing.colours import track_colour

__all__ = ["TRAIL_SECONDS", "Annotator", "canvas_size", "track_colour"]
