"""The settings that the core reads. This module is never compiled: it relies on annotations."""

from __future__ import annotations

import math

from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.declare import setting, settings_group, suggestion

_LARGEST_WEIGHT = 1000.0
# Files that `tune` has written stay valid. First come the decisions' names in version 1 of them.
_RENAMED_DECISIONS = {"birth": "confirm", "heir": "stitch", "encounter": "keep", "contest": "rival"}
_RENAMED_FEATURES = {
    "base": "bias",
    "birthplace": "birth_density",
    "covered": "occlusion",
    "cut": "truncated",
    "elsewhere": "better_iou",
    "newcomers": "clutter_density",
    "odd_colour": "colour_distance",
    "on_trial": "tentative",
    "overlap": "iou",
    "returning": "recovery",
    "score_worth": "score_ratio",
    "seclusion": "birth_rarity",
    "spread": "uncertainty",
    "twin": "duplicate",
    "was_away": "was_out_of_view",
}
# Weights that `tune` once wrote, and that are no longer used. So are those of `stitch`, whose
# decision is now part of `identity`; only its bias carries over, as a difference from what it was.
_DROPPED = {
    "coast.misses",
    "coast.recovery",
    "coast.regularity",
    "coast.truncated",
    "confirm.duplicate",
    "confirm.fit",
    "confirm.occlusion",
    "keep.velocity",
    "pair.edges",
    "pair.occlusion",
    "pair.score_ratio",
    "pair.shape",
    "stitch.birth_rarity",
    "stitch.colour",
    "stitch.entering",
    "stitch.length",
    "stitch.off_course",
    "stitch.outside",
    "stitch.rivals",
    "stitch.same_neighbour",
    "stitch.strayed",
    "stitch.uncertainty",
    "stitch.unseen",
    "stitch.was_out_of_view",
}
_LAST_STITCH_BIAS = 2.54


@settings_group("motion")
class MotionSettings:
    acceleration: float = setting(
        0.38, "How far the velocity wanders in a second.", range=(0, 1000), unit="sizes/s"
    )
    wander: float = setting(
        0.1, "How far the centre strays from its course in a second.", range=(0, 100), unit="sizes"
    )
    growth: float = setting(
        0.17, "How far width and height change in a second.", range=(0, 10), unit="sizes"
    )
    initial_speed: float = setting(
        2.0, "The spread of a new track's unknown velocity.", range=(0, 1000), unit="sizes/s"
    )
    damping: float = setting(0.0, "How fast velocity decays.", range=(0, 1000), unit="1/s")
    vertical: float = setting(
        1.0,
        "Vertical acceleration and wander over horizontal; about 0.5 suits walkers.",
        range=(0, 100),
    )
    detection_noise: float = setting(
        0.053, "The error of a detected box's centre.", range=(0.001, 10), unit="sizes"
    )
    adaptive: bool = setting(True, "Learn from the stream what the settings above only guess.")
    flow: bool = setting(
        True,
        "Move tracks by the optical flow in their boxes, unless a quick detector says as much.",
    )
    camera: bool = setting(
        True, "Allow for the camera's motion, from its pose, the images, or what the tracks share."
    )


@settings_group("association")
class AssociationSettings:
    confident_score: float = setting(
        0.0, "Detections from this score up choose their tracks first.", range=(0, 1)
    )
    min_score: float = setting(0.2, "Detections below this score are ignored.", range=(0, 1))
    stretch_scores: bool = setting(
        True, "Scale up the scores of a detector that gives even moving objects less than 0.5."
    )
    min_odds: float = setting(
        0.0,
        "The least log odds at which a detection and a track are paired. Raise it if tracks jump "
        "to other objects, lower it if objects get new ids.",
        range=(-50, 50),
    )
    merges: bool = setting(True, "Recognise a detection that holds several tracks.")


@settings_group("tracks")
class LifetimeSettings:
    birth_score: float = setting(
        0.3, "A detection above this score may start a track.", range=(0, 1)
    )
    confirmation: float = setting(
        0.7,
        "A track gets its id once its scores' excess over `tracks.birth_score` adds up to this. "
        "A convincing track is credited with one more detection, and in clutter it takes longer.",
        range=(0, 100),
    )
    memory: float = setting(
        4.0, "How long a lost track can still be recovered.", range=(0, 3600), unit="s"
    )
    long_memory: float = setting(
        30.0,
        "The same for one that the camera turned from, or that its appearance or place can tell.",
        range=(0, 3600),
        unit="s",
    )
    coast: float = setting(
        1.0,
        "The longest that a lost track is shown; it is hidden sooner if poorly located.",
        range=(0, 3600),
        unit="s",
    )


@settings_group("tuned")
class TunedSettings:
    weights: tuple[str, ...] = setting(
        (), "`name=value` for each weight that `mot-tracker tune` has refitted."
    )

    def __post_init__(self) -> None:
        self.by_name()

    def by_name(self) -> dict[str, float]:
        """Every weight: the shipped ones, but for those given."""
        weights = dict(WEIGHTS)
        for entry in filter(None, self.weights):
            given, _, text = (part.strip() for part in entry.partition("="))
            name = _current_name(given)
            if name not in WEIGHTS and name not in _DROPPED and name != "stitch.bias":
                raise ValueError(f"tuned.weights has no {given!r}{suggestion(name, WEIGHTS)}")
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not abs(value) <= _LARGEST_WEIGHT:
                raise ValueError(
                    f"tuned.weights: {given} must be a number from -{_LARGEST_WEIGHT:g} to "
                    f"{_LARGEST_WEIGHT:g}, not {text!r}"
                )
            if name in WEIGHTS:
                weights[name] = value
            elif name == "stitch.bias":
                weights["identity.bias"] = WEIGHTS["identity.bias"] + value - _LAST_STITCH_BIAS
        return weights

    def unused(self) -> list[str]:
        """The names, as given, of the weights that no decision has any more."""
        names = [entry.partition("=")[0].strip() for entry in self.weights]
        return [name for name in names if _current_name(name) in _DROPPED]


def _current_name(name: str) -> str:
    decision, _, feature = name.partition(".")
    return f"{_RENAMED_DECISIONS.get(decision, decision)}.{_RENAMED_FEATURES.get(feature, feature)}"
