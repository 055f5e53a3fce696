"""The settings of DD-MCMC. `mot-tracker train` fits the weights and the noise.

Their defaults are the output of `python -m benchmarks.papers.ddmcmc.training`.
"""

from __future__ import annotations

from mot_tracker.declare import setting, settings_group

MAX_WEIGHT = 200.0
WEIGHT_NAMES = (
    "length_weight",
    "track_weight",
    "uncovered_weight",
    "overlap_weight",
    "appearance_weight",
)
NOISE_NAMES = ("centre_acceleration", "size_acceleration", "centre_noise", "size_noise")
_WEIGHTS = (0.0, MAX_WEIGHT)


@settings_group("ddmcmc")
class DdmcmcSettings:
    moves: int = setting(
        150,
        "Moves of the chain per frame with detections; fewer if little is in doubt.",
        range=(0, 10**6),
    )
    spatial_moves: bool = setting(
        True, "Also redraw rectangles: diffusion, segmentation and aggregation."
    )
    window: float = setting(
        3.0, "How far back the chain may change its mind.", range=(0.0, 60.0), unit="s"
    )
    max_gap: float = setting(
        2.0, "The longest gap that a move of the chain bridges.", range=(0.0, 60.0), unit="s"
    )
    length_weight: float = setting(22.9, "C0: reward for each rectangle.", range=_WEIGHTS)
    track_weight: float = setting(90.5, "C1: cost of each track.", range=_WEIGHTS)
    uncovered_weight: float = setting(35.6, "C2: cost of an uncovered region.", range=_WEIGHTS)
    overlap_weight: float = setting(2.09, "C3: cost of overlap between tracks.", range=_WEIGHTS)
    appearance_weight: float = setting(4.1, "C4: cost of a change in colour.", range=_WEIGHTS)
    centre_acceleration: float = setting(
        0.527,
        "Q: how far the velocity drifts in 1 s.",
        range=(0.001, 100.0),
        unit="sizes/s",
    )
    size_acceleration: float = setting(
        0.352,
        "Q: how far the rate of growth drifts in 1 s.",
        range=(0.001, 100.0),
        unit="sizes/s",
    )
    centre_noise: float = setting(
        0.0412, "R: error in a region's centre.", range=(0.005, 1.0), unit="sizes"
    )
    size_noise: float = setting(
        0.085,
        "R: error in a region's width and height.",
        range=(0.005, 1.0),
        unit="sizes",
    )
