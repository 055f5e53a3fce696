"""Tracks, the camera and the floor as RViz markers."""

from mot_tracker.ros.markers.camera import Cameras
from mot_tracker.ros.markers.painter import MarkerPainter, clear_markers

__all__ = ["MarkerPainter", "Cameras", "clear_markers"]
