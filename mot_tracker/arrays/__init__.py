"""Boxes and pairs of boxes in NumPy, for code that handles many at once."""
