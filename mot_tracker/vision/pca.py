"""The image likelihood of the MFMC paper: the distance of a patch from a linear subspace.

The paper trains the subspace in advance. Here each track learns its own from its detected patches,
so it begins as a plain template.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.arrays.boxes import BOX
from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer, stacked, store

_GRID = 8  # samples along each side of a box
_OFFSETS = (2 * np.arange(_GRID) + 1) / _GRID - 1
# The corners of a box are mostly background. A patch's squared length is a weighted mean square.
_WINDOW = np.clip(1.1 - _OFFSETS**2 - _OFFSETS[:, None] ** 2, 0, 0.5).repeat(3)
_WINDOW = np.sqrt(_WINDOW / _WINDOW.sum()).astype(np.float32)


@settings_group("pca")
class PcaSettings:
    components: int = setting(4, "The dimension of each track's subspace.", range=(1, 32))
    noise: float = setting(
        12.0,
        "The root mean square error of a patch that counts as one standard deviation.",
        range=(0.1, 255),
        unit="grey levels",
    )


@dataclass
class Subspace:
    mean: Array  # (D,)
    axes: Array  # (components, D): orthogonal, each as long as the spread along it
    is_seen: Array


class Pca(ImageModel):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.group(PcaSettings)

    def new_template(self) -> Subspace:
        axes = np.zeros((self._settings.components, len(_WINDOW)), np.float32)
        return Subspace(axes[0], axes, np.array(False))

    def learn(self, frame: Frame, templates: list[Subspace], cxwh: Array, share: Array) -> None:
        share = np.where([space.is_seen for space in templates], share, 1)
        rows = np.flatnonzero(share > 0)
        if not len(rows):
            return
        spaces, share = stacked(templates, rows), share[rows, None, None]
        news = (_patches(frame, cxwh[rows]) - spaces.mean)[:, None]
        # The rows of `factor` multiply out to the blended covariance.
        factor = np.sqrt(1 - share) * np.concatenate([spaces.axes, np.sqrt(share) * news], 1)
        _, spreads, directions = np.linalg.svd(factor, full_matrices=False)
        spaces.axes[:] = (spreads[..., None] * directions)[:, :-1]
        spaces.mean += (share * news)[:, 0]
        spaces.is_seen[:] = True
        store(spaces, templates, rows)

    def scorer(self, frame: Frame, templates: list[Subspace], cxwh: Array, wanted: Array) -> Scorer:
        def score(states: Array, rows: Array) -> Array:
            """A Gaussian with the covariance axes' axes + noise^2 I (probabilistic PCA)."""
            spaces, variance = stacked(templates, rows), self._settings.noise**2
            errors = _patches(frame, states[..., BOX].reshape(-1, 4))
            errors = errors.reshape(*states.shape[:2], -1) - spaces.mean[:, None]
            along = errors @ spaces.axes.transpose(0, 2, 1)
            explained = along**2 / ((spaces.axes**2).sum(2) + variance)[:, None]
            distances = np.einsum("rnd,rnd->rn", errors, errors) - explained.sum(2)
            return np.asarray(-0.5 * distances / variance * spaces.is_seen[:, None])

        return score


def _patches(frame: Frame, cxwh: Array) -> Array:
    return np.asarray(frame.sample(cxwh, _GRID, _GRID).reshape(len(cxwh), -1) * _WINDOW)
