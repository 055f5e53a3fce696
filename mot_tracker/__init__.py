"""Monte Carlo multi-object trackers. These names are the public Python interface."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mot_tracker.tracker import Tracker
    from mot_tracker.values import Detections, Tracks, Viewpoint

__all__ = ["Detections", "Tracker", "Tracks", "Viewpoint"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the programs can catch Ctrl-C before SciPy has loaded.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "tracker" if name == "Tracker" else "values"
    return getattr(importlib.import_module(f"mot_tracker.{module}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
