"""Generated scenes with ground truth, most after the experiments in the filters' papers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mot_tracker.evaluation.scenes.balls import (
    bounce,
    converge,
    cross,
    crowd,
    slow_bounce,
    slow_cross,
    tennis,
)
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.evaluation.scenes.distracter import distracter
from mot_tracker.evaluation.scenes.overpass import overpass
from mot_tracker.evaluation.scenes.patrol import patrol
from mot_tracker.evaluation.scenes.rig import rig
from mot_tracker.evaluation.scenes.scene import Rig, Scene, SceneFrame

__all__ = ["RIGS", "SCENES", "Rig", "Scene", "SceneFrame", "make_rig", "make_scene"]

SCENES: dict[str, Callable[[np.random.Generator], Scene]] = {
    "bounce": bounce,
    "cross": cross,
    "slow_bounce": slow_bounce,
    "slow_cross": slow_cross,
    "converge": converge,
    "crowd": crowd,
    "tennis": tennis,
    "distracter": distracter,
    "overpass": overpass,
    "discs": discs,
    "patrol": patrol,
}
RIGS: dict[str, Callable[[np.random.Generator], Rig]] = {"rig": rig}  # scenes of several cameras


def make_scene(name: str, seed: int = 0) -> Scene:
    """The scene of that name. Size, speed, heading, background and noise vary with the seed."""
    if name not in SCENES:
        raise ValueError(f"unknown scene {name!r}: choose from {', '.join([*SCENES, *RIGS])}")
    return SCENES[name](_generator(seed))


def make_rig(name: str, seed: int = 0) -> Rig:
    """The scene with several cameras of that name."""
    if name not in RIGS:
        raise ValueError(f"unknown rig {name!r}: choose from {', '.join(RIGS)}")
    return RIGS[name](_generator(seed))


def _generator(seed: int) -> np.random.Generator:
    if seed < 0:
        raise ValueError(f"a scene's seed must be 0 or more, not {seed}")
    return np.random.default_rng(seed)
