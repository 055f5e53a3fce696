"""The contextual mixture tracker (the paper's Algorithm 1). Equation numbers are the paper's.

Each track is one component of a mixture. Tracks do not interact directly: each proposes its
particles and weighs its features according to what surrounds it.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Observation
from mot_tracker.filters.cmt import conditions
from mot_tracker.filters.cmt.conditions import ENTER, EXIT, MERGE, NAMES, NORMAL, Context
from mot_tracker.filters.cmt.features import Features, feature_values
from mot_tracker.filters.cmt.settings import CmtSettings
from mot_tracker.filters.particle import ParticleFilter, Situation
from mot_tracker.models import particles
from mot_tracker.models.boxes import to_cxwh, to_xyxy
from mot_tracker.models.motion import BOX, CENTRE, SIZE, Belief
from mot_tracker.models.table import Table
from mot_tracker.values import Array, Explanation

_AFF = 1.0
_MOST_ODDS = 6.0
_CUT_FROM = 0.8
_CUT_RANGE = 0.1
_SIDE_NOISE = 0.08
_EXIT_TIME = 0.3
_SIZE_RATE = 2.0
_MERGED_SIZE_RATE = 0.3


@dataclass
class Components(Table):
    condition: Array  # the latest local decision
    log_weight: Array  # relative to a component that the blobs fully support
    usual_size: Array  # (T, 2)


class Cmt(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, CmtSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.settings = settings.group(CmtSettings)
        super().__init__(settings, rng, self.settings.particles)
        self.image_model = self.features = Features(settings)
        self.components = Components(np.empty(0, int), np.empty(0), np.empty((0, 2)))

    def advance(self, situation: Situation) -> None:
        context = self._context(situation)
        drawn = self._draw_conditions(context)  # eq. 6
        self.states, self.log_weights = self._propose_for(drawn, situation)  # eq. 5
        self.log_weights += self.log_likelihood(self.states, situation)  # eq. 3 and 11
        self._decide(drawn)
        self._reweigh_components(context, situation)  # eq. 4

    def affinity(self, prior: Belief, observation: Observation) -> Array | float:
        """The observation model verifies each blob that is near enough to be a track's."""
        frame, detections = observation.frame, observation.detections
        if frame is None or not detections or not len(prior.mean):
            return 0.0
        near = conditions.gaps(to_xyxy(prior.mean[:, BOX]), detections.xyxy) < self.settings.context
        rows, columns = np.nonzero(near)
        values = feature_values(frame, to_cxwh(detections.xyxy))
        fit = np.full(near.shape, -np.inf)
        fit[near] = self.features.log_likelihood(values[columns, None], rows)[:, 0]
        # Only the choice among blobs is the model's; whether to take any is left to the motion.
        fit[near] -= fit.max(1)[rows]
        return np.asarray(_AFF * np.where(near, np.maximum(fit, -_MOST_ODDS), 0))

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
        neighbours = np.minimum(gaps, gaps.T) < self.settings.context
        self.features.rank(neighbours & self.settings.contextual_observation)

    def survivors(self, time: float) -> Array:
        return np.asarray(super().survivors(time) & (self.components.log_weight > -1))

    def visible(self, time: float) -> Array:
        return np.asarray(super().visible(time) & (self.components.condition != EXIT))

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        at_zone = self._to_zone(born.mean[:, BOX]) < 0.1
        condition = np.where(at_zone & self.settings.contextual_proposal, ENTER, NORMAL)
        new = Components(condition, np.zeros(len(condition)), born.mean[:, SIZE])
        self.components = self.components.join(new)

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self.components = self.components.take(rows)

    def explain(self) -> Explanation:
        shown = np.c_[self.roster.ids, self.components.condition][self.roster.shown].tolist()
        return dataclasses.replace(super().explain(), notes={i: NAMES[c] for i, c in shown})

    def _gaps(self, cxwh: Array) -> Array:
        gaps = conditions.gaps(to_xyxy(cxwh), to_xyxy(cxwh))
        np.fill_diagonal(gaps, np.inf)
        return gaps

    def _to_zone(self, cxwh: Array) -> Array:
        zones = conditions.zone_boxes(self.settings.zones, self._image_size)
        return np.asarray(conditions.gaps(to_xyxy(cxwh), zones).min(1, initial=np.inf))

    def _context(self, situation: Situation) -> Context:
        boxes = situation.prior.mean[:, BOX]
        seen = (situation.measurement.box[:, SIZE] / self.components.usual_size).prod(1)
        return Context(
            to_object=self._gaps(boxes)[:, ~situation.missed].min(1, initial=np.inf),
            to_zone=self._to_zone(boxes),
            own_blob=situation.detected,
            cut=situation.detected * np.clip((_CUT_FROM - seen) / _CUT_RANGE, 0, 1),
            shared_blob=situation.shared >= 0,
            vanished=situation.missed,
            before=self.components.condition,
        )

    def _draw_conditions(self, context: Context) -> Array:
        """A condition (T, N) for each particle; the plain mixture tracker knows only one."""
        if not self.settings.contextual_proposal:
            return np.full(self.log_weights.shape, NORMAL)
        chances = conditions.condition_probabilities(context)
        return self.rng.permuted(particles.systematic(chances, self.count, self.rng), axis=1)

    def _propose_for(self, drawn: Array, situation: Situation) -> tuple[Array, Array]:
        """States (T, N, 6) from each particle's own proposal, and log weights for what it ignores."""
        blob, seen = situation.measurement, situation.detected[:, None]
        unguided = dataclasses.replace(situation, detected=np.zeros_like(situation.detected))
        states = self.propose(self.resample(), unguided)  # merge and exit: the AR2 process alone
        if not self.settings.contextual_proposal:
            errors = (states[..., BOX] - blob.box[:, None]) ** 2 / (blob.noise[:, None] + 1e-12)
            return states, -0.5 * errors.sum(2) * seen
        merged, entering = drawn == MERGE, seen & (drawn == ENTER)
        guided = particles.pull(states, blob, self.rng)  # normal and split: around the blob
        owners = np.nonzero(entering)[0]  # enter: the blob alone, as it grows into view
        guided[entering, BOX] = self.rng.normal(blob.box[owners], np.sqrt(blob.noise[owners]))
        hidden = merged & (situation.shared < 0)[:, None] & (seen | situation.missed[:, None])
        states[hidden, SIZE] = self.components.usual_size[np.nonzero(hidden)[0]]
        states = particles.positive_sizes(np.where(merged[..., None], states, guided))
        # The part that shows of a half-hidden target lies inside its box, against one side.
        play = np.abs(states[..., SIZE] - blob.box[:, None, SIZE]) / 2
        errors = (np.abs(states[..., CENTRE] - blob.box[:, None, CENTRE]) - play) ** 2
        errors /= (_SIDE_NOISE * states[..., SIZE]) ** 2
        return states, -2 * np.log1p(errors / 3).sum(2) * (merged & seen)

    def _decide(self, drawn: Array) -> None:
        """The local decision: the heaviest cluster of particles that share a condition."""
        weights = np.exp(particles.normalise(self.log_weights))
        clusters = weights[:, None] @ np.eye(len(NAMES))[drawn]
        self.components.condition = clusters[:, 0].argmax(1)

    def _reweigh_components(self, context: Context, situation: Situation) -> None:
        """A component without a blob loses weight, unless it is merged, and ends when light."""
        components, gap = self.components, situation.observation.gap
        unexplained = context.vanished & (components.condition != MERGE)
        components.log_weight -= unexplained * gap / _EXIT_TIME
        components.log_weight *= context.vanished
        rate = np.where(components.condition == ENTER, 1, -np.expm1(-gap * _SIZE_RATE))
        rate *= np.where(components.condition == MERGE, _MERGED_SIZE_RATE, 1)
        change = situation.measurement.box[:, SIZE] - components.usual_size
        components.usual_size += (rate * situation.detected)[:, None] * change
