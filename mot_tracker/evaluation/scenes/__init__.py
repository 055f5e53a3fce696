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
from mot_tracker.evaluation.scenes.scene import Scene, SceneFrame

__all__ = ["SCENES", "Scene", "SceneFrame", "make_scene"]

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


def make_scene(name: str, seed: int = 0) -> Scene:
    """The scene of that name. Size, speed, heading, background and noise vary with the seed."""
    if name not in SCENES:
        raise ValueError(f"unknown scene {name!r}: choose from {', '.join(SCENES)}")
    if seed < 0:
        raise ValueError(f"a scene's seed must be 0 or more, not {seed}")
    return SCENES[name](np.random.default_rng(seed))
