"""Every setting of a Tracker. The groups are declared beside the code that reads them."""

from __future__ import annotations

from mot_tracker.clock import RESET_GAP
from mot_tracker.declare import setting, settings_group
from mot_tracker.detectors import DETECTOR_GROUPS
from mot_tracker.filters import FILTERS
from mot_tracker.screening import DetectionSettings


@settings_group("")
class MainSettings:
    filter: str = setting("simm", "The tracking method.", choices=FILTERS)
    seed: int = setting(0, "The same seed and input give the same tracks.", range=(0, 2**32 - 1))


@settings_group("time")
class TimeSettings:
    reset_gap: float = setting(
        RESET_GAP,
        "Stamps that go back by more than this reset the tracker, as when a bag loops.",
        range=(0.0, 3600.0),
        unit="s",
    )


TRACKER_GROUPS: tuple[type, ...] = (
    MainSettings,
    *DETECTOR_GROUPS,
    TimeSettings,
    DetectionSettings,
    *dict.fromkeys(group for kind in FILTERS.values() for group in kind.GROUPS),
)
