"""Tracks, the camera and the floor as RViz markers."""

from mot_tracker.ros.markers.painter import MarkerPainter, clear_markers

__all__ = ["MarkerPainter", "clear_markers"]
