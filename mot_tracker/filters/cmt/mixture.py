"""The contextual mixture tracker (the paper's Algorithm 1). Equation numbers are the paper's.

Each track is one component of a mixture. Tracks do not interact directly: each proposes its
particles and weighs its features according to what surrounds it.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from mot_tracker.arrays.boxes import BOX, CENTRE, SIZE, VELOCITY, to_xyxy
from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import around
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.motion.kalman import Measurement
from mot_tracker.core.motion.transition import update_step
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings
from mot_tracker.filters import particles
from mot_tracker.filters.box_likelihoods import log_filling
from mot_tracker.filters.cmt import blobs, conditions, features
from mot_tracker.filters.cmt.components import Component
from mot_tracker.filters.cmt.conditions import ENTER, EXIT, MERGE, NAMES, NORMAL, Context
from mot_tracker.filters.cmt.settings import CmtSettings
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.particle_filter import ParticleFilter
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.filters.situation import ProposalSettings, Situation
from mot_tracker.values import Array, Explanation
from mot_tracker.vision.appearance import CONTRAST
from mot_tracker.vision.following import as_cxwh
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import stacked

_SPLIT_REACH = 1.0  # sizes within which a blob may be that of a track that splits off
_AT_ZONE = 0.1  # sizes
# Exponents of the observers. A body reads the same pixels; in a shared blob they are all there is.
_BESIDE_BODY, _IN_MERGE = 0.3, 1.5
_PARTNER_SAMPLES = 40  # of a partner's particles, at most; keeps the cost linear in their number
_STRAYS = 0.1  # the share of a track's particles whose special proposals do not count


class Cmt(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, CmtSettings)
    SAMPLES_ALL = True  # its proposals use every blob

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        self.features = features.Features(settings)
        self._interval = 0.0  # between the detector's last two scans
        self._linear: list[Track] = []  # the tracks whose step in this update was linear
        super().__init__(settings, rng, roles)

    def image_model(self, settings: Settings) -> str | None:
        """With no detector, the bodies stand in for the paper's foreground blobs."""
        return CONTRAST if settings.group(ProposalSettings).detections == "gain" else None

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.settings = settings.group(CmtSettings)
        self.set_count(self.settings.particles)

    def step(self, observation: Observation) -> None:
        """Where the step was linear, its exact result replaces what few particles make of it."""
        exact = {track: track.state for track in self.tracks}
        for track in self.tracks:  # the camera's zoom changes the usual size too
            now, before, zoom = track.predicted.box, track.previous.box, track.dynamics.zoom
            track.sampling.filter_state.usual_width *= now.width / (zoom * before.width)
            track.sampling.filter_state.usual_height *= now.height / (zoom * before.height)
        self._linear = []
        super().step(observation)
        drawn = particles.draw([exact[track] for track in self._linear], self.count, self.rng)
        for track, states in zip(self._linear, drawn, strict=True):
            track.state, track.sampling.particles.states = exact[track], states
        for track in self.tracks:
            track.status.is_deleted |= not track.sampling.filter_state.is_heavy

    def advance(self, situation: Situation) -> tuple[Array, Array]:
        context = self._context(situation)
        drawn = self._draw_conditions(context)  # eq. 6
        states, log_weights, special = self._propose_for(drawn, situation)  # eq. 5
        situation.views = {r: v for r, v in situation.views.items() if not context.shared_blob[r]}
        log_weights += self.log_likelihood(states, situation)  # eq. 3
        log_weights += self._observers(states, situation, context)  # eq. 11
        log_weights += _among_neighbours(states, situation)
        if situation.by_gain:  # the paper has no such term
            log_weights += _beside_partner(states, situation)
        clusters = (particles.to_weights(log_weights)[:, None] @ np.eye(len(NAMES))[drawn])[:, 0]
        # A blob beside a track that has just vanished may hold both, so it shows no usual size.
        lost = context.vanished & [track.id > 0 for track in self.tracks]
        may_hide = np.isfinite(conditions.to_nearest(to_xyxy(situation.measured[0]), lost))
        for track, shares, hides in zip(self.tracks, clusters.tolist(), may_hide, strict=True):
            own = track.sampling.filter_state
            own.condition = shares.index(max(shares))  # the local decision
            own.reweigh(shares[MERGE], track.history.misses > 0, situation.observation.gap)  # eq. 4
            if track.match.measurement is not None and not hides:
                own.learn_size(track.match.measurement.box, self._interval)
        unweighed = ~log_weights.any(1) & (situation.turn_chance == 0)
        linear = np.flatnonzero(unweighed & (special.mean(1) < _STRAYS))
        self._linear = [self.tracks[row] for row in linear]
        return states, log_weights

    def match(self, observation: Observation, scan: Scan) -> list[Pair]:
        """Tracks that come out of a merge take the blob that the observation model verifies."""
        self._interval = scan.interval
        withheld = [] if self.settings.signatures else [(d, d.colours) for d in scan.detections]
        for detection, _ in withheld:
            detection.colours = None
        pairs = super().match(observation, scan)
        for detection, colours in withheld:
            detection.colours = colours
        if self.settings.contextual_proposal:
            blobs.reclaim(self.tracks, scan)
            if observation.frame is not None:
                self._verify(observation.frame)
        return pairs

    def learn_appearance(self, observation: Observation) -> None:
        """Update the context, and evaluate the features for it. Merged tracks learn nothing."""
        super().learn_appearance(observation)
        if observation.frame is None or not self.tracks:
            return
        tracks, templates = self.tracks, _samples(self.tracks)
        boxes = as_cxwh(track.state.box for track in tracks)
        xyxy = to_xyxy(boxes)
        clear = (
            conditions.to_nearest(xyxy, np.array([not track.history.misses for track in tracks]))
            > 0
        )
        clear &= [
            t.match.own_detection is not None and t.sampling.filter_state.condition != MERGE
            for t in tracks
        ]
        rate = -np.expm1(-self.looks.learning_rate * self._interval)
        share = np.array([max(rate, 1 / track.history.hits) for track in tracks])
        self.features.learn(observation.frame, templates, boxes, clear * share)
        if self.settings.contextual_observation:
            pairs = np.stack(conditions.nearby(xyxy, xyxy, self.settings.context)[:2], 1)
            self.features.rank(templates, pairs if self.settings.context else pairs[:0])
        else:
            self.features.weigh_equally(templates)

    def show(self, time: float) -> None:
        super().show(time)
        for track in self.tracks:
            track.status.is_shown &= track.sampling.filter_state.condition != EXIT

    def start(self, born: list[Track]) -> None:
        super().start(born)
        boxes = as_cxwh(track.state.box for track in born)
        at_zone = self._to_zone(boxes, np.zeros(len(born), bool)) < _AT_ZONE
        for track, is_at_zone in zip(born, at_zone, strict=True):
            condition = ENTER if is_at_zone and self.settings.contextual_proposal else NORMAL
            box = track.state.box
            track.sampling.filter_state = Component(
                condition, box.width, box.height, self.features.new_template()
            )

    def explain(self) -> Explanation:
        notes = {
            t.id: NAMES[t.sampling.filter_state.condition] for t in self.tracks if t.status.is_shown
        }
        return dataclasses.replace(super().explain(), notes=notes)

    def _verify(self, frame: Frame) -> None:
        """Around a track that splits off, the blobs may change hands."""
        matched = {t: own for t in self.tracks if (own := t.match.own_detection) is not None}
        tracks, found = list(matched), list(matched.values())
        # One that only touched another between two scans has not split off.
        splits = np.array(
            [
                t.sampling.filter_state.condition == MERGE
                and (t.history.is_merged or t.history.misses > 0)
                for t in tracks
            ]
        )
        if not splits.any():
            return
        boxes, blob_boxes = as_cxwh(t.state.box for t in tracks), as_cxwh(d.box for d in found)
        rows, owners, _ = conditions.nearby(to_xyxy(boxes), to_xyxy(blob_boxes), _SPLIT_REACH)
        possible = (splits[rows] | splits[owners]) & (rows != owners)
        for index in np.flatnonzero(possible):
            possible[index] = not labels_differ(
                tracks[rows[index]].label, found[owners[index]].label
            )
        if not len(involved := np.union1d(rows[possible], owners[possible])):
            return
        rows, owners = (np.append(ends[possible], involved) for ends in (rows, owners))
        values = features.feature_values(frame, blob_boxes)[owners, None]
        fit = features.log_likelihood(stacked(_samples(tracks), rows), values)[:, 0]
        order = blobs.verified_order(len(tracks), rows, owners, fit)
        for track, owner in zip(tracks, order, strict=True):
            track.match.detection = found[owner]

    def _to_zone(self, cxwh: Array, missed: Array) -> Array:
        """The distance (T,) to the nearest zone, in sizes."""
        xyxy = to_xyxy(cxwh)
        if not self.settings.zones:  # at the border, a target is detected until half of it is out
            xyxy[missed] = np.tile(cxwh[missed, CENTRE], 2)
        zones = conditions.zone_boxes(self.settings.zones, self.calibration.view.size)
        gaps = conditions.gaps(xyxy[:, None], zones).min(1, initial=np.inf)
        return np.asarray(gaps / np.sqrt(cxwh[:, SIZE].prod(1)))

    def _context(self, situation: Situation) -> Context:
        tracks, prior, (blob, noise) = self.tracks, situation.predicted, situation.measured
        missed = np.array([track.history.misses > 0 for track in tracks])
        before = np.array([track.sampling.filter_state.condition for track in tracks])
        to_zone = self._to_zone(blob, missed)  # the blob, or else the prediction
        # A target that the camera turns from has not left.
        drift = np.hypot(*np.transpose([(t.drift.speed_x, t.drift.speed_y) for t in tracks]))
        swept = missed & (drift > np.hypot(*prior[:, VELOCITY].T))
        to_zone[swept | [track.drift.is_out_of_view for track in tracks]] = np.inf
        cut = blobs.cut_short(blob, noise, self._usual_sizes(), before == MERGE)
        return Context(
            to_object=conditions.to_nearest(to_xyxy(prior[:, BOX]), ~missed),
            to_zone=to_zone,
            own_blob=situation.detected,
            cut=situation.detected & self._rigid() & cut,
            shared_blob=np.array([track.match.shares_detection for track in tracks]),
            vanished=missed,
            before=before,
        )

    def _usual_sizes(self) -> Array:
        components = [track.sampling.filter_state for track in self.tracks]
        return np.array([(own.usual_width, own.usual_height) for own in components])

    def _rigid(self) -> Array:
        return np.array([track.sampling.filter_state.is_rigid for track in self.tracks])

    def _observers(self, states: Array, situation: Situation, context: Context) -> Array:
        """The features' log likelihood (T, N).

        Half of a box is background, which changes as a target walks, and the features take that for
        the target. So beside a body they only tell a track from its neighbours.
        """
        frame, trust = situation.observation.frame, situation.image_trust
        total = np.zeros(states.shape[:2])
        if situation.by_gain:
            trust = (
                np.where(context.shared_blob, _IN_MERGE, _BESIDE_BODY)
                * trust
                * np.isfinite(context.to_object)
            )
        if frame is not None and len(rows := np.flatnonzero(trust)):
            score = self.features.scorer(
                frame, _samples(self.tracks), situation.predicted, trust > 0
            )
            total[rows] = trust[rows, None] * score(states[rows], rows)
        return total

    def _draw_conditions(self, context: Context) -> Array:
        """A condition (T, N) for each particle; the plain mixture tracker knows only one."""
        if not self.settings.contextual_proposal:
            return np.full((len(self.tracks), self.count), NORMAL)
        chances = conditions.condition_probabilities(context)
        return self.rng.permuted(particles.systematic(chances, self.count, self.rng), axis=1)

    def _propose_for(self, drawn: Array, situation: Situation) -> tuple[Array, Array, Array]:
        """States (T, N, 6) from each particle's proposal, and log weights for a blob unused.

        Last comes which particles (T, N) had a proposal other than the normal one.
        """
        (blob, noise), seen = situation.measured, situation.detected[:, None]
        moved = self.propose(self.resample(situation), situation, guided=False)  # the AR2 process
        if not self.settings.contextual_proposal:
            errors = (moved[..., BOX] - blob[:, None]) ** 2 / (noise[:, None] + 1e-12)
            return moved, -0.5 * errors.sum(2) * seen, np.ones(drawn.shape, bool)

        # Normal and split: between the prediction and the blob.
        states = self._pull(moved, [track.match.measurement for track in self.tracks])
        entering, merged = (self._rigid()[:, None] & (drawn == kind) for kind in (ENTER, MERGE))
        afresh = entering & seen  # the blob alone
        owners = np.nonzero(afresh)[0]
        states[afresh, BOX] = self.rng.normal(blob[owners], np.sqrt(noise[owners]))
        unseen = merged & ~seen  # the AR2 process alone, at the size it had
        states[unseen, SIZE] = self._usual_sizes()[np.nonzero(unseen)[0]]
        half_hidden = merged & seen  # around all of the target, not what shows of it
        if half_hidden.any():
            whole = blobs.completed(blob, situation.predicted, self._usual_sizes())
            completed = [
                Measurement(around(x, y, width / 2, height / 2), *own) if own[0] else None
                for (x, y, width, height), own in zip(whole.tolist(), noise.tolist(), strict=True)
            ]
            states[half_hidden] = self._pull(moved, completed)[half_hidden]
        return particles.positive_sizes(states), np.zeros(drawn.shape), afresh | merged

    def _pull(self, states: Array, found: list[Measurement | None]) -> Array:
        """Move each particle to its track's blob by the Kalman gain."""
        steps = [update_step(t.predicted, own) for t, own in zip(self.tracks, found, strict=True)]
        return particles.move(states, particles.step_matrices(steps), self.rng)


def _samples(tracks: list[Track]) -> list[features.Samples]:
    return [track.sampling.filter_state.samples for track in tracks]


def _among_neighbours(states: Array, situation: Situation) -> Array:
    """What bodies (T, N) lose or gain by their context: the neighbours where they are expected."""
    total, everyone = np.zeros(states.shape[:2]), np.arange(states.shape[1])
    offsets = states[..., CENTRE] - np.median(states[..., CENTRE], 1, keepdims=True)
    expected = np.square(offsets).sum(2).argmin(1)[:, None]
    for first, second in situation.sharers().tolist():
        sharing = situation.sharing(first, second)
        total[first] += sharing.log_likelihood(everyone, expected[second])
        total[second] += sharing.log_likelihood(expected[first], everyone)
    return total


def _beside_partner(states: Array, situation: Situation) -> Array:
    """How well particles (T, N) fill a shared blob, given where the other track in it may be.

    The observers cannot tell look-alikes apart, so without this both may settle on one target.
    """
    total = np.zeros(states.shape[:2])
    for ends in situation.partners():
        touched = situation.sides(states[ends], ends)[1]
        few = touched[:, :: math.ceil(states.shape[1] / _PARTNER_SAMPLES)]
        fits = np.exp(log_filling(touched[:, :, None], few[::-1, None]))
        total[ends] = np.log(fits.mean(2))
    return total
