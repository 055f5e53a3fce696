"""CMT's settings."""

from __future__ import annotations

from mot_tracker.declare import setting, settings_group


@settings_group("cmt")
class CmtSettings:
    particles: int = setting(40, "Particles for each track.", range=(2, 10000))
    contextual_proposal: bool = setting(
        True, "Draw a motion condition for each particle, then a state that suits it (CPD)."
    )
    contextual_observation: bool = setting(
        True, "Weigh features by how well they tell a track from its neighbours (COM)."
    )
    signatures: bool = setting(
        True, "Also pair tracks and detections by the colour signatures that all filters share."
    )
    context: float = setting(
        2.0,
        "Tracks with less than this between their boxes are neighbours. At 0 none are, and "
        "the colours that a track has weigh equally.",
        range=(0, 100),
        unit="sizes",
    )
    zones: tuple[float, ...] = setting(
        (),
        "Where targets enter and leave: left, top, right and bottom of each zone in turn. "
        "Without any, it is the image's border.",
        unit="px",
    )

    def __post_init__(self) -> None:
        zones = [self.zones[start : start + 4] for start in range(0, len(self.zones), 4)]
        for zone in zones:
            if len(zone) < 4 or zone[0] >= zone[2] or zone[1] >= zone[3]:
                raise ValueError(
                    f"cmt.zones must be left, top, right, bottom for each zone, not {list(zone)}"
                )
