"""The default filter, run ahead of the chain: its tracks, and what it has calibrated."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mot_tracker.core.box import Box
from mot_tracker.core.motion.dynamics import error_inflation, measurement_of
from mot_tracker.core.numbers import clamp, median
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.settings import LifetimeSettings, MotionSettings
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings
from mot_tracker.filters.ddmcmc.context import Levels, RegionContext
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.filters.observation import Observation, as_arrays
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.filters.simm import Simm
from mot_tracker.values import Array, Detections, Tracks
from mot_tracker.vision.following import as_cxwh

# The stream may lower the errors and the accelerations of centre and size to these shares of their
# settings. Even a steady detector errs where targets meet or are partly hidden.
_LEAST_SHARES = np.array([(0.6, 0.6), (0.0, 0.0), (0.1, 0.6)])
_CUT_ERROR = 0.1  # sizes: a box that the border cuts follows no target's motion
_HORIZON = 0.3  # s over which the spreads along x and y are compared
_USUAL_DENSITY = 1e-4  # of unexplained detections, per scan and per area of a box
_WORTH_PER_NAT, _BIRTH_PER_NAT = 0.03, 0.04
_NEW_FOR = 4  # detections
_TOO_MANY_FALSE = 1.5  # tracks
_FALSE_MEMORY, _LASTING_WEIGHT = 10.0, 2.0  # s; so that one that lasts cancels one that does not
_FACTORS = (1.0, 1.6)


class Lead(NamedTuple):
    """One update of the guide. A lineage is one of its identities, from its first detection on."""

    output: Tracks
    shown: list[int]  # the lineage of each row of the output
    renamed: dict[int, int]  # lineages whose object turned out to be another's
    found: Detections | None  # those that count, with their scores as they are meant
    contexts: list[RegionContext]  # of each of those
    own: dict[int, int]  # by lineage, the detection that it has alone
    shares: dict[
        int, list[tuple[int, Array, RegionContext]]
    ]  # by detection: lineage, cxwh, context
    pan: complex
    pan_speed: complex
    bounds: Array  # of the view
    confirms_too_soon: bool  # most tracks that it has lately named were never seen again


@dataclass
class _Lineage:
    number: int
    carried: complex = 0j  # how far the camera has moved its track so far


class Guide(Simm):
    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        self._pan, self._has_had_tracks = 0j, False
        super().__init__(settings, rng, roles)
        # By id: its lineage, and when it was last alive.
        self._named = {t.id: (t.serial, roles.time) for t in roles.known_tracks() if t.id}
        self._just_named: set[int] = set()
        self._false_tracks = 0.0

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        limits, own = settings.group(LifetimeSettings), settings.group(DdmcmcSettings)
        self.memory = max(limits.memory, limits.long_memory)
        self._is_adaptive = settings.group(MotionSettings).adaptive
        errors = own.centre_noise, own.size_noise
        accelerations = own.centre_acceleration, own.size_acceleration
        least = _LEAST_SHARES * [errors, (0, 0), accelerations]
        self._least_variances = least.repeat(2, axis=1) ** 2

    def lineages(self) -> dict[int, int]:
        """By the guide's own ids."""
        return {id_: lineage for id_, (lineage, _) in self._named.items()}

    def start(self, born: list[Track]) -> None:
        super().start(born)
        for track in born:
            track.sampling.filter_state, self._has_had_tracks = _Lineage(track.serial), True

    def follow_lineages(self, given: Observation) -> tuple[Tracks, list[int]]:
        """The output of `follow`, and the lineage of each of its rows."""
        output = self.follow(given)
        self._rename(given.time)
        return output, [self._named[id_][0] for id_ in output.ids.tolist()]

    def lead(self, observation: Observation) -> Lead:
        first_new, is_first = self.roles.identifier.next_id, not self._has_had_tracks
        output, scan = self.update(observation), self.scan
        if scan is not None and not is_first:
            self._review_names(first_new, scan.interval)
        renamed, pan_speed = self._rename(observation.time), self._follow_pan(observation)
        shown = [self._named[id_][0] for id_ in output.ids.tolist()]
        found, contexts, own, shares = self._links(scan) if scan else (None, [], {}, {})
        view = self.calibration.view.bounds
        camera = self._pan, pan_speed, np.array([view.left, view.top, view.right, view.bottom])
        return Lead(
            output,
            shown,
            renamed,
            found,
            contexts,
            own,
            shares,
            *camera,
            self._false_tracks > _TOO_MANY_FALSE,
        )

    def _follow_pan(self, observation: Observation) -> complex:
        """How fast the camera moves the median track."""
        steady = []
        for track in self.tracks:
            drift = track.drift
            track.sampling.filter_state.carried += (
                complex(drift.speed_x, drift.speed_y) * observation.gap
            )
            if track.history.born_at < observation.time and not drift.is_suspended:
                steady.append(drift)
        if not steady:
            return 0j
        speed = complex(median([d.speed_x for d in steady]), median([d.speed_y for d in steady]))
        self._pan += speed * observation.gap
        return speed

    def _review_names(self, first_new: int, interval: float) -> None:
        again = sum(t.id in self._just_named for t in self.tracks if t.match.detection is not None)
        self._false_tracks *= math.exp(-interval / _FALSE_MEMORY)
        self._false_tracks += len(self._just_named) - _LASTING_WEIGHT * again
        self._just_named = {track.id for track in self.tracks if track.id >= first_new}

    def _rename(self, time: float) -> dict[int, int]:
        renamed = {}
        for track in self.tracks:
            if track.id:
                lineage = track.sampling.filter_state
                known = self._named.pop(track.id, (lineage.number,))[0]
                self._named[track.id] = known, time
                if known != lineage.number:
                    renamed[lineage.number], lineage.number = known, known
        if target := self._named.pop(self.locked, None):  # it is never forgotten
            self._named[self.locked] = target[0], time
        while self._named and time - self._named[id_ := next(iter(self._named))][1] > self.memory:
            del self._named[id_]
        return renamed

    def _links(
        self, scan: Scan
    ) -> tuple[
        Detections,
        list[RegionContext],
        dict[int, int],
        dict[int, list[tuple[int, Array, RegionContext]]],
    ]:
        owners = {own: t for t in self.tracks if (own := t.match.own_detection) is not None}
        sharing = [
            (t.match.detection, t)
            for t in self.tracks
            if t.match.detection and t.match.shares_detection
        ]
        entries = [(d, owners.get(d), d.box) for d in scan.detections]
        entries += [(detection, track, track.state.box) for detection, track in sharing]
        boxes = as_cxwh(box for _, _, box in entries)
        variances = np.array([self._variances(*entry) for entry in entries]).reshape(-1, 3, 4)
        is_cut = np.array([detection.is_truncated for detection, _, _ in entries])
        levels = _levels(variances, self._least_variances, boxes, is_cut)
        contexts = [
            self._context(detection, track, scan.interval, Levels._make(level), own_variances)
            for (detection, track, _), level, own_variances in zip(
                entries, levels.tolist(), variances, strict=True
            )
        ]
        if not self._is_adaptive:  # the settings hold as they are given
            contexts = [
                c._replace(worth=1.0, birth=1.0, levels=None, variances=None) for c in contexts
            ]
        count, shares = len(scan.detections), dict[int, list[tuple[int, Array, RegionContext]]]()
        for index, (detection, track) in enumerate(sharing, count):
            member = track.sampling.filter_state.number, boxes[index], contexts[index]
            shares.setdefault(detection.index, []).append(member)
        alone = {track.sampling.filter_state.number: found.index for found, track in owners.items()}
        return as_arrays(scan.detections), contexts[:count], alone, shares

    def _variances(self, detection: Detection, track: Track | None, box: Box) -> list[float]:
        """Error, wander and acceleration of the cxwh of `box`: three times four numbers."""
        noise, inflation = (
            self.calibration.noise,
            error_inflation(detection.score, detection.occlusion),
        )
        if track is None:
            error = measurement_of(box, inflation, *noise.usual())
            noise_x, noise_y = noise.configured_x, noise.configured_y
        else:
            error, box = track.dynamics.measurement(box, inflation), track.state.box
            noise_x, noise_y = track.dynamics.noise_x, track.dynamics.noise_y
        x = noise_x.process(box.width * box.side, 1.0)
        y = noise_y.process(box.height * box.side, 1.0)
        errors = [error.x_noise, error.y_noise, error.width_noise, error.height_noise]
        return [*errors, x[0], y[0], x[1], y[1], x[2], y[2], 0.0, 0.0]

    def _context(
        self,
        detection: Detection,
        track: Track | None,
        interval: float,
        levels: Levels,
        variances: Array,
    ) -> RegionContext:
        """The rarer unexplained detections are, the dearer it is to leave or start one."""
        rates, box = self.calibration.rates, detection.box
        rarity = math.log(_USUAL_DENSITY / rates.clutter_density(box, interval))
        worth = 1 + _WORTH_PER_NAT * (rarity + rates.scores.log_ratio(detection.score))
        birth = 1 + _BIRTH_PER_NAT * (rarity - rates.birth_map.log_density(box) - rates.persistence)
        return RegionContext(
            row=detection.row,
            given_score=detection.given_score,
            worth=clamp(worth, *_FACTORS),
            birth=clamp(birth, *_FACTORS),
            is_new=track is None or track.history.hits <= _NEW_FOR,
            is_cut=detection.is_truncated,
            carrier=-1 if track is None else track.serial,
            carried=0j if track is None else track.sampling.filter_state.carried,
            pan=self._pan,
            levels=levels,
            variances=variances,
        )


def _levels(variances: Array, least: Array, cxwh: Array, is_cut: Array) -> Array:
    """The fields (B, 8) of `Levels` for `variances` (B, 3, 4) in pixels.

    `least` (3, 4) is in sizes.
    """
    error, wander, acceleration = variances.swapaxes(0, 1) / (cxwh[:, 2:3] * cxwh[:, 3:])
    acceleration = np.maximum(acceleration, least[2])
    error = error + least[0] + _CUT_ERROR**2 * is_cut[:, None]
    spread = error + _HORIZON * wander + _HORIZON**3 * acceleration
    means = [np.sqrt(level[:, ::2] * level[:, 1::2]) for level in (error, acceleration, wander)]
    return np.concatenate([*means, np.sqrt(spread[:, ::2] / spread[:, 1::2])], 1)
