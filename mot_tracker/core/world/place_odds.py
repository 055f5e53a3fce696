"""Association by place: how well a box fits where a track's metric state expects it.

In the image, a box of another size is merely a poorer fit. In metres it is a long way off.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.motion.affine import Vector, mahalanobis, plus, scaled
from mot_tracker.core.numbers import TAILS, clamp, square
from mot_tracker.core.scan import Detection
from mot_tracker.core.tolerances import STEADY_HITS
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.core.world.outline import Outline

_ACROSS: Final = 0.1  # heights: the error of one box's place across the ray
_ALONG: Final = 0.07  # the error along the ray, as a share of the distance
_CUT: Final = 0.3  # the same for a box that the border cuts, of the distance and of its half width
_EVEN: Final = 1.0  # the misfit at which a place says nothing: 2.3 deviations
_EVEN_IF_LOST: Final = 1.5  # 3.2 deviations, since in the image a lost track is doubted already
_WEIGHT: Final = 1.5  # of the misfit, in log odds; the image has told part of it
_WEIGHT_IF_LOST: Final = 2.0
_MOST_SQUARED: Final = 1e3  # deviations^2


def weigh_pairs(pairs: list[Pair], world: Estimator, time: float) -> None:
    if world.camera is None or not world.camera.is_posed:
        return
    fit = _Fit(world.camera, world.ground.upward, time)
    for pair in pairs:
        misfit = fit.misfit(pair.track, pair.detection)
        if misfit >= 0 and pair.track.history.misses:
            pair.log_odds += _WEIGHT_IF_LOST * (_EVEN_IF_LOST - misfit)
        elif misfit >= 0:
            pair.log_odds += _WEIGHT * (_EVEN - misfit)


class _Fit:
    def __init__(self, camera: Camera, up: Vector, time: float) -> None:
        self._camera = camera
        self._up = up
        self._time = time
        self._outlines: dict[Detection, Outline] = {}
        self._forecasts: dict[Track, tuple[Vector, list[float]]] = {}

    def misfit(self, track: Track, detection: Detection) -> float:
        """As in the log density of Student's t; NaN if the track expects nothing."""
        state = track.metres
        if state is None or state.updates < STEADY_HITS or state.was_born_cut:
            return math.nan
        if detection not in self._outlines:
            self._outlines[detection] = Outline(detection.box, self._camera, self._up)
        if track not in self._forecasts:
            self._forecasts[track] = state.forecast(self._time, self._camera.position)
        outline, (expected, spread) = self._outlines[detection], self._forecasts[track]
        if not outline.is_sound:
            return math.nan
        distance, ray = outline.distance(), [outline.ray[0], outline.ray[1], outline.ray[2]]
        along = square(distance * (_CUT if detection.cut_top or detection.cut_bottom else _ALONG))
        cut = square(_CUT * state.half_width) if detection.is_truncated else 0.0
        covariance = [spread[k] + along * ray[k // 3] * ray[k % 3] for k in range(9)]
        for i in range(3):
            covariance[4 * i] += square(_ACROSS) + cut
        squared = mahalanobis(plus(scaled(outline.ray, distance), expected, -1.0), covariance)
        return math.log(1 + clamp(squared, 0.0, _MOST_SQUARED) / TAILS)
