"""Monte Carlo multi-object trackers. These names are the public Python interface."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mot_tracker.fusion.field_of_view import FieldOfView
    from mot_tracker.fusion.fusion import Fusion
    from mot_tracker.fusion.lists import Objects, Places
    from mot_tracker.tracker import Tracker
    from mot_tracker.values import Detections, Tracks, Viewpoint

__all__ = [
    "Detections",
    "FieldOfView",
    "Fusion",
    "Objects",
    "Places",
    "Tracker",
    "Tracks",
    "Viewpoint",
]
_MODULES = {
    "FieldOfView": "fusion.field_of_view",
    "Fusion": "fusion.fusion",
    "Objects": "fusion.lists",
    "Places": "fusion.lists",
    "Tracker": "tracker",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the programs can catch Ctrl-C before SciPy has loaded.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _MODULES.get(name, "values")
    return getattr(importlib.import_module(f"mot_tracker.{module}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
