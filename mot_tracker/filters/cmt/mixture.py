"""The contextual mixture tracker (the paper's Algorithm 1). Equation numbers are the paper's.

Each track is one component of a mixture. Tracks do not interact directly: each proposes its
particles and weighs its features according to what surrounds it.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.cmt import blobs, conditions
from mot_tracker.filters.cmt.components import Components
from mot_tracker.filters.cmt.conditions import ENTER, EXIT, MERGE, NAMES, NORMAL, Context
from mot_tracker.filters.cmt.features import Features, feature_values
from mot_tracker.filters.cmt.settings import CmtSettings
from mot_tracker.filters.particle import ParticleFilter
from mot_tracker.filters.recursive import Evidence
from mot_tracker.filters.situation import Situation
from mot_tracker.motion import particles
from mot_tracker.motion.boxes import to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, SMALLEST_SIDE, VELOCITY, Belief, correct
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array, Detections, Explanation
from mot_tracker.vision.frame import Frame

_SPLIT_REACH = 1.0  # sizes within which a blob may be that of a track that splits off
_AT_ZONE = 0.1  # sizes
_STRAYS = 0.1  # the share of a track's particles whose special proposals do not count


class Cmt(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, CmtSettings)
    SAMPLES_ALL = True  # its proposals use every blob

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.settings = settings.group(CmtSettings)
        super().__init__(settings, rng, self.settings.particles)
        self.image_model = self.features = Features(settings)
        self.components = Components.new(np.empty(0, int), np.empty((0, 2)))
        self._interval = 0.0  # between the detector's last two answers
        self._gaussian = np.empty(0, bool)  # whose step in this frame was linear

    def step(self, evidence: Evidence) -> Belief:
        """Where the step was linear, its exact result replaces what few particles make of it."""
        sizes, zoom = evidence.prior.mean[:, SIZE], evidence.transition.drift[:, SIZE]
        self.components.usual_size *= sizes / np.maximum(sizes - zoom, SMALLEST_SIDE)
        belief = super().step(evidence)
        if self._gaussian.any():
            exact = correct(evidence.prior, evidence.measurement).take(self._gaussian)
            belief.put(self._gaussian, exact)
            self.states[self._gaussian] = particles.draw(exact, self.count, self.rng)
        return belief

    def advance(self, situation: Situation) -> None:
        own, context = self.components, self._context(situation)
        drawn = self._draw_conditions(context)  # eq. 6
        self.states, self.log_weights, special = self._propose_for(drawn, situation)  # eq. 5
        if self.proposal.detections == "gain":
            situation.image_trust *= self._needs_observers(situation, context)
        self.log_weights += self.log_likelihood(self.states, situation)  # eq. 3 and 11
        weights = np.exp(particles.normalise(self.log_weights))
        clusters = (weights[:, None] @ np.eye(len(NAMES))[drawn])[:, 0]
        own.condition = clusters.argmax(1)  # the local decision
        own.reweigh(clusters[:, MERGE], situation.missed, situation.observation.gap)  # eq. 4
        own.learn_sizes(situation.measurement.box[:, SIZE], situation.detected, self._interval)
        unweighed = ~self.log_weights.any(1) & (situation.turn_chance == 0)
        self._gaussian = unweighed & (special.mean(1) < _STRAYS)

    def match(self, prior: Belief, observation: Observation, seen: Sighting) -> Matches:
        """Tracks that come out of a merge take the blob that the observation model verifies."""
        self._interval = seen.interval
        if not self.settings.signatures:
            seen = dataclasses.replace(seen, signatures=None)
        matches, detections = super().match(prior, observation, seen), seen.found
        if not self.settings.contextual_proposal:
            return matches
        boxes, before = prior.mean[:, BOX], self.components.condition
        matches = blobs.reclaim(matches, boxes, detections.xyxy, before == ENTER)
        # One that only touched another between two answers of the detector has not split off.
        splits = (before == MERGE) & (self.roster.merged | (self.roster.misses > 0))
        if observation.frame is not None and splits[matches.rows].any():
            order = self._verify(matches, splits, boxes, observation.frame, detections)
            matches.columns = matches.columns[order]
        return matches

    def learn(self, observation: Observation) -> None:
        """Update the context, and evaluate the features for it. Merged tracks learn nothing."""
        if observation.frame is None:
            return
        roster, boxes = self.roster, self.belief.mean[:, BOX]
        xyxy = to_xyxy(boxes)
        clear = (roster.seen == observation.time) & ~roster.merged
        clear &= self.components.condition != MERGE
        clear &= conditions.to_nearest(xyxy, roster.misses == 0) > 0
        share = np.maximum(
            -np.expm1(-self.appearance.learning_rate * self._interval), 1 / roster.hits
        )
        self.features.learn(observation.frame, boxes, clear * share)
        if self.settings.contextual_observation:
            pairs = np.stack(conditions.nearby(xyxy, xyxy, self.settings.context)[:2], 1)
            self.features.rank(pairs if self.settings.context else pairs[:0])
        else:
            self.features.weigh_equally()

    def survivors(self, time: float) -> Array:
        return np.asarray(super().survivors(time) & self.components.heavy)

    def visible(self, time: float) -> Array:
        return np.asarray(super().visible(time) & (self.components.condition != EXIT))

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        at_zone = self._to_zone(born.mean[:, BOX], np.zeros(len(born.mean), bool)) < _AT_ZONE
        condition = np.where(at_zone & self.settings.contextual_proposal, ENTER, NORMAL)
        self.components = self.components.join(Components.new(condition, born.mean[:, SIZE]))

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self.components = self.components.take(rows)

    def explain(self) -> Explanation:
        shown = np.c_[self.roster.ids, self.components.condition][self.roster.shown].tolist()
        return dataclasses.replace(super().explain(), notes={i: NAMES[c] for i, c in shown})

    def _verify(
        self, matches: Matches, splits: Array, cxwh: Array, frame: Frame, detections: Detections
    ) -> Array:
        """A new order of the matched blobs: around a track that `splits` they may change hands."""
        rows, found = matches.rows, detections.xyxy[matches.columns]
        tracks, owners, _ = conditions.nearby(to_xyxy(cxwh[rows]), found, _SPLIT_REACH)
        possible = (splits[rows[tracks]] | splits[rows[owners]]) & (tracks != owners)
        possible &= ~self.roster.disagree(detections.labels, rows[tracks], matches.columns[owners])
        involved = np.union1d(tracks[possible], owners[possible])
        tracks, owners = (np.append(ends[possible], involved) for ends in (tracks, owners))
        values = feature_values(frame, to_cxwh(found))[owners, None]
        fit = self.features.log_likelihood(values, rows[tracks])[:, 0]
        return blobs.verified_order(len(rows), tracks, owners, fit)

    def _to_zone(self, cxwh: Array, missed: Array) -> Array:
        """The distance (T,) to the nearest zone, in sizes."""
        xyxy = to_xyxy(cxwh)
        if not self.settings.zones:  # at the border, a target is detected until half of it is out
            xyxy[missed] = np.tile(cxwh[missed, CENTRE], 2)
        zones = conditions.zone_boxes(self.settings.zones, self.view.size)
        gaps = conditions.gaps(xyxy[:, None], zones).min(1, initial=np.inf)
        return np.asarray(gaps / np.sqrt(cxwh[:, SIZE].prod(1)))

    def _context(self, situation: Situation) -> Context:
        prior, blob, own = situation.prior.mean, situation.measurement, self.components
        to_zone = self._to_zone(blob.box, situation.missed)  # the blob, or else the prediction
        # A target that the camera turns from has not left.
        swept = np.hypot(*self.predictor.camera_speed.T) > np.hypot(*prior[:, VELOCITY].T)
        to_zone[self.roster.away | (swept & situation.missed)] = np.inf
        cut = blobs.cut_short(blob, own.usual_size, own.condition == MERGE)
        return Context(
            to_object=conditions.to_nearest(to_xyxy(prior[:, BOX]), ~situation.missed),
            to_zone=to_zone,
            own_blob=situation.detected,
            cut=situation.detected & own.rigid & cut,
            shared_blob=situation.shared >= 0,
            vanished=situation.missed,
            before=own.condition,
        )

    def _needs_observers(self, situation: Situation, context: Context) -> Array:
        """Which tracks (T,) the observation model has to locate.

        Between a detector's answers the flow does that better. Where the flow fails on a track
        that touches another, it is probably hidden, and the observers would pull it aside.
        """
        adrift = ~situation.transition.flow_gain.any(1) & (context.to_object > 0)
        return np.asarray(situation.unaided | self.roster.merged | adrift)

    def _draw_conditions(self, context: Context) -> Array:
        """A condition (T, N) for each particle; the plain mixture tracker knows only one."""
        if not self.settings.contextual_proposal:
            return np.full(self.log_weights.shape, NORMAL)
        chances = conditions.condition_probabilities(context)
        return self.rng.permuted(particles.systematic(chances, self.count, self.rng), axis=1)

    def _propose_for(self, drawn: Array, situation: Situation) -> tuple[Array, Array, Array]:
        """States (T, N, 6) from each particle's proposal, and log weights for a blob unused.

        Last comes which particles (T, N) had a proposal other than the normal one.
        """
        blob, seen, own = situation.measurement, situation.detected[:, None], self.components
        unguided = dataclasses.replace(situation, detected=np.zeros_like(situation.detected))
        moved = self.propose(self.resample(), unguided)  # the AR2 process
        if not self.settings.contextual_proposal:
            errors = (moved[..., BOX] - blob.box[:, None]) ** 2 / (blob.noise[:, None] + 1e-12)
            return moved, -0.5 * errors.sum(2) * seen, np.ones(drawn.shape, bool)

        states = particles.pull(moved, blob, self.rng)  # normal, split: between prediction and blob
        entering, merged = (own.rigid[:, None] & (drawn == kind) for kind in (ENTER, MERGE))
        afresh = entering & seen  # the blob alone
        owners = np.nonzero(afresh)[0]
        states[afresh, BOX] = self.rng.normal(blob.box[owners], np.sqrt(blob.noise[owners]))
        unseen = merged & ~seen  # the AR2 process alone, at the size it had
        states[unseen, SIZE] = own.usual_size[np.nonzero(unseen)[0]]
        half_hidden = merged & seen  # around all of the target, not what shows of it
        if half_hidden.any():
            whole = blobs.completed(blob.box, situation.prior.mean, own.usual_size)
            behind = particles.pull(moved, dataclasses.replace(blob, box=whole), self.rng)
            states[half_hidden] = behind[half_hidden]
        return particles.positive_sizes(states), np.zeros(drawn.shape), afresh | merged
