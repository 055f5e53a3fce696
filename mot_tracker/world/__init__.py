"""Calibration, transforms, ranges, and tracks in metres."""
