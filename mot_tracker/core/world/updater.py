"""Start, predict and correct one object's metric state, and start it anew if it stops fitting."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.metric_errors import MetricErrors
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import clamp, length, square
from mot_tracker.core.tolerances import STEADY_HITS
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.core.world.footprint import CENTRE, SURFACE, Sighting
from mot_tracker.core.world.hidden_height import HiddenHeight
from mot_tracker.core.world.measurement import FARTHEST, NEAREST, ObjectMeasurement
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.models import Freedom
from mot_tracker.core.world.scale import ScalePrior
from mot_tracker.core.world.sensors import ROUND, Sensors
from mot_tracker.core.world.whole_object import level

_LONGEST_MISFIT: Final = 0.3  # s of boxes or ranges that do not fit, before the state starts anew
_LONGEST_SLIP: Final = 2.0  # s for which a range of another surface is rejected, given no class
_LONGEST_HIDDEN: Final = 5.0  # s after which an edge that seemed hidden is taken as the object's
_LONGEST_BENT: Final = 30.0  # s after which a standing object's lower top is taken as its height
_SURE: Final = 0.85  # the probability from which a verdict on hidden feet is changed
_UNLIKELY: Final = 0.03  # the probability below which they are taken to have shown
# The ratio of vertical to horizontal motion.
_ON_FLOOR: Final = 0.03
_ON_ROAD: Final = 0.15
_ALOFT: Final = 0.6
_ROAD_SIGNIFICANCE: Final = 0.9  # more deviations for a speed, since travel turns errors into one


class Updater(Mutable):
    def __init__(self, ground: Ground, errors: MetricErrors) -> None:
        self.camera_course: Vector = (0.0, 0.0, 0.0)  # the direction in which it last travelled
        self._ground = ground
        self._prior = ScalePrior(ground, errors)
        self._sensors = Sensors(errors)
        self._hidden = HiddenHeight(ground, errors)

    def updated(
        self, state: MetricState | None, kind: ObjectClass, measured: ObjectMeasurement
    ) -> MetricState | None:
        """The state after this measurement: the same one, a new one, or None if none is sound."""
        if state is not None:
            self._predict(state, kind, measured)
            if self._correct(state, kind, measured) and self._finish(state, kind, measured):
                return state
        return self._initiated(kind, measured, state)

    def _of_box(self, kind: ObjectClass, measured: ObjectMeasurement, climbs: float) -> MetricState:
        """The state that this box gives alone, as yet without a scale."""
        outline, camera = measured.outline, measured.camera
        offset = scaled(outline.ray, outline.distance())
        freedom = self._freedom(kind, measured, climbs)
        state = MetricState(offset, outline.half_width(), camera.position, measured.time, freedom)
        self._sensors.take_first_box(state, outline, measured.cut)
        state.summarise()
        return state

    def _initiated(
        self, kind: ObjectClass, measured: ObjectMeasurement, before: MetricState | None
    ) -> MetricState | None:
        climbs = 0.0 if before is None else before.stature.has_left_ground
        state = self._of_box(kind, measured, climbs)
        if before is not None:
            state.inherit(before)
        was_hidden = before is not None and before.is_placed_by_width and before.first_share == 1
        if was_hidden or not state.stature.is_known:
            state.feet = self._hidden.weigh_feet(state, kind, measured, was_hidden)
            if state.feet is not None and state.feet.hidden > 0.5:
                self._hidden.add_feet(state, state.feet.share, measured.outline)
        if measured.has_range:
            self._take_first_range(state, measured)
            state.change_unit(1.0)
        return state if self._finish(state, kind, measured) else None

    def _predict(self, state: MetricState, kind: ObjectClass, measured: ObjectMeasurement) -> None:
        origin = measured.camera.position
        now = unit(plus(state.position(measured.time), origin, -1.0))
        turn_rate = norm(cross(unit(state.offset), now)) / (measured.time - state.time)
        drift = self._sensors.drift(state, turn_rate, measured.has_range, measured.has_centre)
        state.advance(
            measured.time,
            origin,
            self._freedom(kind, measured, state.stature.has_left_ground),
            drift,
        )

    def _correct(self, state: MetricState, kind: ObjectClass, measured: ObjectMeasurement) -> bool:
        """Take in the range and the box. Returns False if the state has to start anew."""
        sensors, time, outline = self._sensors, measured.time, measured.outline
        if not _is_sound(state, measured):
            return False
        if measured.has_range and not state.ranged_scale:
            return False  # the first range is better than the estimate from class and ground
        if measured.has_range and sensors.take_range(state, measured.camera, measured.point[2]):
            if measured.has_centre:
                sensors.take_centre(state, measured.camera, measured.point)
            state.summarise()
        elif measured.has_range:
            state.disputed_for += state.gap
            if state.disputed_for > _longest_dispute(state, kind, measured):
                return False
        if not _is_sound(state, measured):
            return False
        has_centre = measured.has_centre and state.ranged_at == time
        if sensors.take_box(
            state,
            outline,
            measured.cut,
            measured.covered,
            measured.error_factor,
            has_centre,
        ):
            state.fitted_at = time
        if state.ranged_at < time:
            state.summarise()
        is_guessed = state.was_born_cut or state.first_share < 1
        is_revealed = is_guessed and not state.is_height_hidden and not state.ranged_scale
        if state.feet is not None and not is_revealed:
            if self._has_feet_wrong(state, kind, measured):
                return False
            if state.first_share < 1:
                return time - state.fitted_at <= _LONGEST_MISFIT
        longest = _LONGEST_BENT if state.posture < 1 and state.stands else _LONGEST_HIDDEN
        is_stale = time - state.fitted_at > _LONGEST_MISFIT or max(state.hidden_for) > longest
        if is_revealed or is_stale:
            return False
        hidden_for = max(state.hidden_for[2 * outline.tall : 2 * outline.tall + 2])
        if hidden_for == 0 or state.ranged_scale:
            state.was_cut = state.is_height_hidden
            return True
        whole = self._of_box(kind, measured, 0.0)
        was_cut = state.was_cut and hidden_for > _LONGEST_MISFIT
        return not self._hidden.is_refuted(state, whole, outline.overhead, was_cut)

    def _has_feet_wrong(
        self, state: MetricState, kind: ObjectClass, measured: ObjectMeasurement
    ) -> bool:
        """Weigh again whether they are hidden, until a few boxes have clearly shown them."""
        is_taken_as_hidden = state.first_share < 1
        if state.is_height_hidden and not is_taken_as_hidden:
            return False  # it has shown more before
        whole = self._of_box(kind, measured, 0.0)
        feet = self._hidden.weigh_feet(whole, kind, measured, is_taken_as_hidden)
        if feet is None:
            return False
        if is_taken_as_hidden:
            return feet.hidden < 1 - _SURE
        has_shown = feet.hidden < _UNLIKELY and not measured.ends_in_a_box()
        state.feet = None if has_shown and state.updates >= STEADY_HITS else feet
        return feet.hidden > _SURE

    def _take_first_range(self, state: MetricState, measured: ObjectMeasurement) -> None:
        scale = max(dot(state.offset, measured.camera.pose.z), NEAREST) / measured.point[2]
        state.set_prior(scale, square(scale))
        state.summarise()
        state.is_scaled = self._sensors.take_range(state, measured.camera, measured.point[2])
        if measured.has_centre:
            self._sensors.take_centre(state, measured.camera, measured.point)

    def _finish(self, state: MetricState, kind: ObjectClass, measured: ObjectMeasurement) -> bool:
        """Apply the prior on the scale, and fit the footprint. Returns whether it is sound."""
        has_range = state.ranged_at == measured.time
        if not has_range:
            self._prior.apply(state, kind, measured.outline.overhead, measured.is_clear)
            state.summarise()
        if not (_is_sound(state, measured) and 1 / FARTHEST < state.scale < FARTHEST):
            return False
        is_in_prior = self._ground.has_plane and not state.ranged_scale
        error = 0.0 if is_in_prior else self._sensors.lasting_error(state, has_range)
        if not state.is_placed_by_width:
            state.last_half_width = state.half_width
        elif 0 < state.last_half_width <= ROUND and state.half_width > 0:  # what is long is rigid
            error = self._hidden.fit_width(state, measured.outline.overhead)
        if state.was_born_cut and not state.ranged_scale and state.half_width <= ROUND:
            error = max(error, self._hidden.error_by_width(state))
        if state.feet is not None and not state.ranged_scale:
            doubt = state.feet.range_error(state.first_share)
            error = length(error, doubt * norm(state.offset) / state.scale)
        state.error = scaled(measured.outline.ray, error)
        state.false_speed = 0.0 if state.ranged_scale else self._sensors.false_speed(state)
        state.span = measured.outline.spans[1] * norm(state.offset)
        state.angle = measured.outline.spans[measured.outline.tall]
        state.significance = 1 + _ROAD_SIGNIFICANCE * self._ground.road
        state.updates += 1
        self._prior.learn(state)
        if has_range:
            state.source = CENTRE if measured.is_detectors_range else SURFACE
        self._update_footprint(state, kind, measured)
        return True

    def _update_footprint(
        self, state: MetricState, kind: ObjectClass, measured: ObjectMeasurement
    ) -> None:
        up, pose, outline = self._ground.upward, measured.camera.pose, measured.outline
        if not state.stands:
            mean = state.estimate.mean
            velocity = (mean[3], mean[4], mean[5])
            x, y, z = unit(cross(velocity, up))
            variance = state.estimate.variance_along([0.0, 0.0, 0.0, x, y, z, 0.0, 0.0])
            state.footprint.follow_course(velocity, variance, up, state.gap)
        ahead = level(pose.z, up, scaled(pose.y, -1.0))
        away, way = level(outline.ray, up, ahead), level(self.camera_course, up, ahead)
        seen = Sighting(up, away, way, 2 * state.half_width, state.offset, outline.overhead > 0.5)
        if self._ground.has_plane:  # what is far below a road's plane slopes away with it
            seen.above = clamp(self._ground.height * state.scale - 1, 0.0, seen.above)
        state.footprint.take_box(kind, seen, state.gap, state.source)

    def _freedom(self, kind: ObjectClass, measured: ObjectMeasurement, climbs: float) -> Freedom:
        """How the object may move. `climbs` is the probability that it is on a ramp or stairs."""
        ground = self._ground
        is_on_ground = kind.is_grounded or (ground.has_plane and not measured.has_range)
        vertical = _ON_FLOOR + ground.road * (_ON_ROAD - _ON_FLOOR) if is_on_ground else _ALOFT
        vertical += climbs * (_ALOFT - vertical)
        feet = (1 - measured.outline.overhead) / 2 if is_on_ground and ground.is_level else 0.0
        return Freedom(ground.upward, vertical if ground.is_level else 1.0, kind.driving, feet)


def _longest_dispute(state: MetricState, kind: ObjectClass, measured: ObjectMeasurement) -> float:
    """The seconds of ranges that do not fit, after which it is the earlier ones that were wrong.

    The box has not changed, so one of the two sizes is false. Each counts by the time for which it
    was measured, and by how usual it is in the class.
    """
    odds = 1.0
    if kind.height > 0:
        depth = max(dot(state.offset, measured.camera.pose.z), NEAREST)
        old, new = 1 / state.scale, measured.point[2] / depth
        odds = _rarity(new, kind) / _rarity(old, kind)
    return max(odds * min(state.ranged_for, _LONGEST_SLIP), _LONGEST_MISFIT)


def _rarity(height: float, kind: ObjectClass) -> float:
    """The inverse of Cauchy's density, up to a factor."""
    return 1 + square(math.log(height / kind.height) / (2 * kind.spread))


def _is_sound(state: MetricState, measured: ObjectMeasurement) -> bool:
    estimate = state.estimate
    return (
        math.isfinite(sum(estimate.mean, 0.0) + sum(estimate.covariance, 0.0))
        and dot(state.offset, measured.outline.ray) > NEAREST
        and norm(state.offset) < FARTHEST
    )
