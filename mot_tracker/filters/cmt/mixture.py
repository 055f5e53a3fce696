"""The contextual mixture tracker (the paper's Algorithm 1). Equation numbers are the paper's.

Each track is one component of a mixture. Tracks do not interact directly: each proposes its
particles and weighs its features according to what surrounds it.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.cmt import blobs, conditions
from mot_tracker.filters.cmt.conditions import ENTER, EXIT, MERGE, NAMES, NORMAL, SPLIT, Context
from mot_tracker.filters.cmt.features import Features, feature_values
from mot_tracker.filters.cmt.settings import CmtSettings
from mot_tracker.filters.particle import ParticleFilter
from mot_tracker.filters.situation import Situation
from mot_tracker.motion import particles
from mot_tracker.motion.boxes import to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, SIZE, Belief
from mot_tracker.motion.table import Table
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array, Detections, Explanation
from mot_tracker.vision.frame import Frame

_SPLIT_REACH = 1.0  # sizes within which a blob may be that of a track that splits off
_AT_ZONE = 0.1  # sizes
_LEAST_WEIGHT = 0.01  # of a component
_FADING = 0.3  # seconds in which a component that nothing supports falls to that weight
_SIZE_RATE, _MERGED_SIZE_RATE = 2.0, 0.6  # 1/s at which the usual size follows the blobs


@dataclass
class Components(Table):
    condition: Array  # the latest local decision
    log_weight: Array  # relative to a component that the blobs fully support
    usual_size: Array  # (T, 2)


class Cmt(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, CmtSettings)
    SAMPLES_ALL = True  # its proposals use every blob

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.settings = settings.group(CmtSettings)
        super().__init__(settings, rng, self.settings.particles)
        self.image_model = self.features = Features(settings)
        self.components = Components(np.empty(0, int), np.empty(0), np.empty((0, 2)))

    def advance(self, situation: Situation) -> None:
        drawn = self._draw_conditions(situation)  # eq. 6
        self.states, self.log_weights = self._propose_for(drawn, situation)  # eq. 5
        self.log_weights += self.log_likelihood(self.states, situation)  # eq. 3 and 11
        weights = np.exp(particles.normalise(self.log_weights))
        clusters = (weights[:, None] @ np.eye(len(NAMES))[drawn])[:, 0]
        self.components.condition = clusters.argmax(1)  # the local decision
        self._reweigh_components(clusters, situation)  # eq. 4
        self._learn_sizes(situation)

    def match(self, prior: Belief, observation: Observation, seen: Sighting) -> Matches:
        """Tracks that come out of a merge take the blob that the observation model verifies."""
        if not self.settings.signatures:
            seen = dataclasses.replace(seen, signatures=None)
        matches, detections = super().match(prior, observation, seen), seen.found
        if not self.settings.contextual_proposal:
            return matches
        boxes, before = prior.mean[:, BOX], self.components.condition
        matches = blobs.reclaim(matches, boxes, detections.xyxy, before == ENTER)
        if observation.frame is not None and (before[matches.rows] == MERGE).any():
            order = self._verify(matches, boxes, observation.frame, detections)
            matches.columns = matches.columns[order]
        return matches

    def learn(self, observation: Observation) -> None:
        """Update the context, and evaluate the features for it. Merged tracks learn nothing."""
        if observation.frame is None:
            return
        roster, boxes = self.roster, self.belief.mean[:, BOX]
        gaps = self._gaps(boxes)
        clear = (roster.seen == observation.time) & ~roster.merged
        clear &= (self.components.condition != MERGE) & (gaps.min(1, initial=np.inf) > 0)
        share = np.maximum(
            -np.expm1(-self.appearance.learning_rate * observation.gap), 1 / roster.hits
        )
        self.features.learn(observation.frame, boxes, clear * share)
        if self.settings.contextual_observation:
            self.features.rank(np.minimum(gaps, gaps.T) < self.settings.context)
        else:
            self.features.weigh_equally()

    def survivors(self, time: float) -> Array:
        heavy = self.components.log_weight > np.log(_LEAST_WEIGHT)
        return np.asarray(super().survivors(time) & heavy)

    def visible(self, time: float) -> Array:
        return np.asarray(super().visible(time) & (self.components.condition != EXIT))

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        at_zone = self._to_zone(born.mean[:, BOX]) < _AT_ZONE
        condition = np.where(at_zone & self.settings.contextual_proposal, ENTER, NORMAL)
        new = Components(condition, np.zeros(len(condition)), born.mean[:, SIZE])
        self.components = self.components.join(new)

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self.components = self.components.take(rows)

    def explain(self) -> Explanation:
        shown = np.c_[self.roster.ids, self.components.condition][self.roster.shown].tolist()
        return dataclasses.replace(super().explain(), notes={i: NAMES[c] for i, c in shown})

    def _verify(self, matches: Matches, cxwh: Array, frame: Frame, detections: Detections) -> Array:
        """A new order of the matched blobs: around a merged track they may change hands."""
        rows, found = matches.rows, detections.xyxy[matches.columns]
        merged = self.components.condition[rows] == MERGE
        near = conditions.gaps(to_xyxy(cxwh[rows]), found) < _SPLIT_REACH
        near &= merged | merged[:, None]
        near &= ~self.roster.disagree(detections.labels, rows[:, None], matches.columns)
        near |= np.diag(near.any(0))
        tracks, candidates = np.nonzero(near)
        values = feature_values(frame, to_cxwh(found))[candidates, None]
        return blobs.verified_order(near, self.features.log_likelihood(values, rows[tracks])[:, 0])

    def _gaps(self, cxwh: Array) -> Array:
        gaps = conditions.gaps(to_xyxy(cxwh), to_xyxy(cxwh))
        np.fill_diagonal(gaps, np.inf)
        return gaps

    def _to_zone(self, cxwh: Array) -> Array:
        zones = conditions.zone_boxes(self.settings.zones, self.view.size)
        return np.asarray(conditions.gaps(to_xyxy(cxwh), zones).min(1, initial=np.inf))

    def _context(self, situation: Situation) -> Context:
        boxes = situation.prior.mean[:, BOX]
        blob, own = situation.measurement, self.components
        return Context(
            to_object=self._gaps(boxes)[:, ~situation.missed].min(1, initial=np.inf),
            to_zone=self._to_zone(blob.box),  # the blob, or else the prediction
            own_blob=situation.detected,
            cut=situation.detected & blobs.cut_short(blob, own.usual_size, own.condition == MERGE),
            shared_blob=situation.shared >= 0,
            vanished=situation.missed,
            before=own.condition,
        )

    def _draw_conditions(self, situation: Situation) -> Array:
        """A condition (T, N) for each particle; the plain mixture tracker knows only one."""
        if not self.settings.contextual_proposal:
            return np.full(self.log_weights.shape, NORMAL)
        chances = conditions.condition_probabilities(self._context(situation))
        return self.rng.permuted(particles.systematic(chances, self.count, self.rng), axis=1)

    def _propose_for(self, drawn: Array, situation: Situation) -> tuple[Array, Array]:
        """States (T, N, 6) from each particle's proposal, and log weights for a blob unused."""
        blob, seen = situation.measurement, situation.detected[:, None]
        unguided = dataclasses.replace(situation, detected=np.zeros_like(situation.detected))
        moved = self.propose(self.resample(), unguided)  # the AR2 process
        if not self.settings.contextual_proposal:
            errors = (moved[..., BOX] - blob.box[:, None]) ** 2 / (blob.noise[:, None] + 1e-12)
            return moved, -0.5 * errors.sum(2) * seen

        states = particles.pull(moved, blob, self.rng)  # normal: between prediction and blob
        afresh = seen & ((drawn == ENTER) | (drawn == SPLIT))  # the blob alone
        owners = np.nonzero(afresh)[0]
        states[afresh, BOX] = self.rng.normal(blob.box[owners], np.sqrt(blob.noise[owners]))
        unseen = ~seen & (drawn == MERGE)  # the AR2 process alone, at the size it had
        states[unseen, SIZE] = self.components.usual_size[np.nonzero(unseen)[0]]
        half_hidden = seen & (drawn == MERGE)  # around all of the target, not what shows of it
        if half_hidden.any():
            whole = blobs.completed(blob.box, situation.prior.mean, self.components.usual_size)
            behind = particles.pull(moved, dataclasses.replace(blob, box=whole), self.rng)
            states[half_hidden] = behind[half_hidden]
        return particles.positive_sizes(states), np.zeros(drawn.shape)

    def _reweigh_components(self, clusters: Array, situation: Situation) -> None:
        """With no blob, only merged particles are valid: the component keeps just their share."""
        own, time = self.components, situation.observation.gap / _FADING
        valid = np.maximum(clusters[:, MERGE], _LEAST_WEIGHT)
        own.log_weight = np.where(situation.missed, own.log_weight + time * np.log(valid), 0)

    def _learn_sizes(self, situation: Situation) -> None:
        own = self.components
        rate = np.where(own.condition == MERGE, _MERGED_SIZE_RATE, _SIZE_RATE)
        share = np.where(own.condition == ENTER, 1, -np.expm1(-situation.observation.gap * rate))
        change = situation.measurement.box[:, SIZE] - own.usual_size
        own.usual_size += (share * situation.detected)[:, None] * change
