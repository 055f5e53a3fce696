"""What the particle filters share: their particles, the proposal and the likelihood."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.recursive import Evidence, RecursiveFilter
from mot_tracker.filters.situation import ProposalSettings, Situation, assess
from mot_tracker.motion import particles
from mot_tracker.motion.boxes import area, overlap, to_xyxy
from mot_tracker.motion.contact import merged_log_likelihood
from mot_tracker.motion.gaussian import BOX, CENTRE, Belief
from mot_tracker.tracks.observation import Observation
from mot_tracker.values import Array, Detections, Explanation
from mot_tracker.vision.appearance import APPEARANCE_GROUPS, IMAGE_MODELS, AppearanceSettings

_LESSON_INTERVAL = 0.4  # seconds between updates of the image model
_CLEAR = 0.2  # the most of a box that others may overlap while its looks are learned
_PARTICLES_DRAWN = 40


class ParticleFilter(RecursiveFilter):
    """A subclass writes `advance` from `resample`, `propose` and `log_likelihood`."""

    GROUPS: ClassVar[tuple[type, ...]] = (
        *RecursiveFilter.GROUPS,
        ProposalSettings,
        *APPEARANCE_GROUPS,
    )

    def __init__(self, settings: Settings, rng: np.random.Generator, count: int) -> None:
        super().__init__(settings, rng)
        self.proposal = settings.group(ProposalSettings)
        self.appearance = settings.group(AppearanceSettings)
        self.image_model = IMAGE_MODELS[self.appearance.model](settings)
        self.count = count
        self.states = np.empty((0, count, 6))
        self.log_weights = np.empty((0, count))  # normalised for each track
        self._pictured = np.empty(0, bool)  # whether the image model has seen the track
        self._last_lesson = -np.inf

    def step(self, evidence: Evidence) -> Belief:
        situation = assess(self.proposal, evidence, self.roster.signature, self.image_model)
        self.advance(situation)
        self.log_weights = particles.normalise(self.log_weights)
        divided = (situation.turn_chance > 0) | (situation.image_trust > 0)
        return particles.summarise(self.states, np.exp(self.log_weights), divided)

    @abstractmethod
    def advance(self, situation: Situation) -> None:
        """Replace `states` and `log_weights`, which need not be normalised, by this frame's."""

    def resample(self) -> Array:
        """Equally weighted states (T, N, 6)."""
        if (self.log_weights == self.log_weights[:, :1]).all():
            return self.states
        picks = particles.systematic(np.exp(self.log_weights), self.count, self.rng)
        return particles.gather(self.states, picks)

    def propose(self, states: Array, situation: Situation, rows: Array | None = None) -> Array:
        """New states for old ones (R, any number, 6) of the tracks in `rows` (default: all)."""
        step, found = situation.transition, situation.measurement
        chance, detected = situation.turn_chance, situation.detected
        if rows is not None:
            step, found = step.take(rows), found.take(rows)
            chance, detected = chance[rows], detected[rows]
        states = particles.turn(states, step.gap, chance, self.rng)
        if not detected.any():
            return particles.move(states, step, self.rng)
        if self.proposal.detections == "gain" or situation.observation.frame is None:
            return particles.move(states, step, self.rng, found)
        states = particles.move(states, step, self.rng)
        redrawn = (
            self.rng.random(states.shape[:2]) < self.proposal.mixture_share * detected[:, None]
        )
        owner = np.nonzero(redrawn)[0]
        states[redrawn, BOX] = self.rng.normal(found.box[owner], np.sqrt(found.noise[owner]))
        return particles.positive_sizes(states)

    def log_likelihood(
        self, states: Array, situation: Situation, rows: Array | None = None
    ) -> Array:
        """The evidence (R, any number) that the proposal has not used: image and merged boxes."""
        rows = np.arange(len(states)) if rows is None else rows
        total = np.zeros(states.shape[:2])
        seen = situation.image_trust[rows] > 0
        if situation.image_scorer is not None and seen.any():
            fit = situation.image_scorer(states[seen], rows[seen])
            total[seen] = situation.image_trust[rows[seen], None] * fit
        merged = (situation.shared[rows] >= 0) & (self.proposal.detections == "gain")
        if situation.observation.detections is not None and merged.any():
            total[merged] += self._fit_to_merged(
                states[merged], situation, rows[merged], situation.observation.detections
            )
        return total

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        count = len(born.mean)
        equal = np.full((count, self.count), -np.log(self.count))
        self.states = np.concatenate([self.states, particles.draw(born, self.count, self.rng)])
        self.log_weights = np.concatenate([self.log_weights, equal])
        self._pictured = np.concatenate([self._pictured, np.zeros(count, bool)])
        self.image_model.add(count)

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self.states, self.log_weights = self.states[rows], self.log_weights[rows]
        self._pictured = self._pictured[rows]
        self.image_model.keep(rows)

    def learn(self, observation: Observation) -> None:
        """Teach the image model new tracks at once, and others when detected in the clear."""
        roster, time = self.roster, observation.time
        new = ~self._pictured & (roster.ids > 0)
        due = observation.detections is not None and time - self._last_lesson >= _LESSON_INTERVAL
        if observation.frame is None or not (due or new.any()):
            return
        boxes = self.belief.mean[:, BOX]
        xyxy = to_xyxy(boxes)
        clear = overlap(xyxy[:, None], xyxy[roster.misses == 0]).sum(1) < (1 + _CLEAR) * area(xyxy)
        share = -np.expm1(-self.appearance.learning_rate * min(time - self._last_lesson, 0.5))
        self.image_model.learn(
            observation.frame, boxes, share * (clear & (roster.seen == time) & ~roster.merged)
        )
        self._pictured[:], self._last_lesson = True, time

    def explain(self) -> Explanation:
        shown = self.roster.shown
        picks = particles.quantiles(np.exp(self.log_weights[shown]), _PARTICLES_DRAWN)
        centres = particles.gather(self.states[shown], picks)[..., CENTRE]
        return Explanation(centres.reshape(-1, 2), self.roster.ids[shown].repeat(_PARTICLES_DRAWN))

    def _fit_to_merged(
        self, states: Array, situation: Situation, rows: Array, detections: Detections
    ) -> Array:
        columns = situation.shared[rows]
        is_pair = np.bincount(situation.shared + 1)[columns + 1] == 2
        expected = situation.prior.mean[rows]
        noise = self.noise.detection(expected, detections.scores[columns], rows)
        fit = merged_log_likelihood(states, expected, detections.xyxy[columns], noise, is_pair)
        return np.asarray(situation.contacts.clarity[rows, None] * fit)
