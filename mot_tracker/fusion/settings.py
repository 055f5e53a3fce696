"""Every setting of a Fusion."""

from __future__ import annotations

from mot_tracker.core.world.settings import ClassSettings
from mot_tracker.declare import setting, settings_group
from mot_tracker.settings import TimeSettings


@settings_group("fusion")
class FusionSettings:
    timeout: float = setting(
        0.5,
        "A source is silent after this long, or after three of its usual gaps if that is longer. "
        "Then its tracks and its misses no longer count.",
        range=(0.01, 3600),
        unit="s",
    )
    max_delay: float = setting(
        1.0, "A list that comes later than this is dropped.", range=(0, 60), unit="s"
    )
    wait: float = setting(
        0.05,
        "The longest that an answer waits for the lists of other sources that are due, in the node "
        "and on bags.",
        range=(0, 10),
        unit="s",
    )
    coast: float = setting(
        0.6,
        "How long an object stays listed while no source can see its place.",
        range=(0, 60),
        unit="s",
    )
    coast_standing: float = setting(
        3.0,
        "The same for an object that stands, but no longer than it was seen to.",
        range=(0, 3600),
        unit="s",
    )
    memory: float = setting(
        5.0,
        "How long an object that no source reports can get its id back.",
        range=(0, 3600),
        unit="s",
    )
    place_error: float = setting(
        0.15,
        "The standard deviation of a place that comes with no covariance.",
        range=(0.001, 1000),
        unit="m",
    )
    bearing_error: float = setting(
        0.01,
        "How far a sensor's calibration may turn its rays, as a standard deviation.",
        range=(0, 0.5),
        unit="rad",
    )


FUSION_GROUPS: tuple[type, ...] = (FusionSettings, TimeSettings, ClassSettings)
