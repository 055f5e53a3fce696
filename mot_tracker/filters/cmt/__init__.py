"""CMT: contextual mixture tracking."""

from mot_tracker.filters.cmt.mixture import Cmt

__all__ = ["Cmt"]
