"""The settings of the metres. This module is never compiled: it relies on annotations."""

from __future__ import annotations

from mot_tracker.core.world.classes import stated_class
from mot_tracker.declare import setting, settings_group

_LOWEST, _TALLEST = 1e-3, 1e3  # m


@settings_group("world")
class ClassSettings:
    heights: tuple[str, ...] = setting(
        (),
        "`label=height` in metres, or `label=class` for a label that means a known class, as in "
        "`cone=0.5` and `0=person`. A height of 0 makes a class unknown.",
    )

    def __post_init__(self) -> None:
        self.by_label()

    def by_label(self) -> dict[str, str]:
        stated = {}
        for entry in filter(None, self.heights):
            label, _, value = (part.strip() for part in entry.rpartition("="))
            try:
                height = stated_class(label, value).height
            except ValueError:
                height = -1.0
            if not label or not (height == 0 or _LOWEST <= height <= _TALLEST):
                raise ValueError(
                    f"world.heights takes label=height, with 0 or {_LOWEST:g} to {_TALLEST:g} m, "
                    f"or label=class with a known class such as person, not {entry!r}"
                )
            stated[label] = value
        return stated


@settings_group("camera")
class LagSettings:
    lag: float = setting(
        0.0,
        "How much later an image is stamped than it was taken, by the clock of the poses. "
        "It is learned from this value on as the camera turns, unless `motion.adaptive` is off.",
        range=(-0.5, 0.5),
        unit="s",
    )
