"""CMT's settings."""

from __future__ import annotations

from mot_tracker.declare import regions_of, setting, settings_group


@settings_group("cmt")
class CmtSettings:
    particles: int = setting(200, "Particles for each track. The paper has 40.", range=(2, 10000))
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
        regions_of("cmt.zones", self.zones)
