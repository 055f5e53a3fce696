"""What the particle filters share: their particles, the proposal and the likelihood."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.recursive import Evidence, RecursiveFilter
from mot_tracker.filters.situation import ProposalSettings, Situation, assess, covers, in_doubt
from mot_tracker.motion import particles
from mot_tracker.motion.boxes import area, to_xyxy
from mot_tracker.motion.contact import log_hidden, log_reaching
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief, correct, scale_of
from mot_tracker.motion.noise import doubt_of
from mot_tracker.motion.pace import QUICK, REVIEW
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.observation import Observation
from mot_tracker.values import Array, Detections, Explanation
from mot_tracker.vision.appearance import APPEARANCE_GROUPS, IMAGE_MODELS, AppearanceSettings

_LESSON_INTERVAL = 0.4  # seconds between updates of the image model
_IDLE_INTERVAL = 1.5  # the same while nothing consults it
_CLEAR = 0.2  # the most of a box that others may overlap while its looks are learned
_AFTERMATH = 0.2  # s for which both readings of a contact live on
_DETECTION_CHANCE, _MISS_LASTS = 0.9, 0.3  # s; misses closer together are no fresh evidence
_LEAST_SIDE_ERROR = 0.03  # of a merged box, in sizes
_FEW = 32
_PARTICLES_DRAWN = 40


class ParticleFilter(RecursiveFilter):
    """A subclass writes `advance` from `resample`, `propose` and `log_likelihood`.

    A track with a detection of its own has a Gaussian posterior, which is computed exactly. So
    only the tracks in `rows` have particles: those in doubt now or a moment ago, and their rivals.
    """

    SAMPLES_ALL: ClassVar[bool] = False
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
        self.rows = np.empty(0, np.intp)
        self.states = np.empty((0, count, 6))
        self.log_weights = np.empty((0, count))  # normalised for each track
        self._doubted = np.empty(0)  # when each track was last in doubt, as the first few are
        self._pictured = np.empty(0, bool)  # whether the image model has seen the track
        self._last_lesson = self._last_look = self._last_misses = -np.inf
        self._miss_weight = 1.0

    def step(self, evidence: Evidence) -> Belief:
        belief, time = correct(evidence.prior, evidence.measurement), evidence.observation.time
        cover = covers(
            self.proposal, evidence, self.roster, self._misses_to_weigh(evidence.observation)
        )
        self._doubted[in_doubt(self.proposal, evidence)] = time
        wanted = (self._doubted >= time - _AFTERMATH) | np.isfinite(cover[:, 0])
        if self.SAMPLES_ALL or self.proposal.detections == "mixture":
            wanted[:] = True
        if not np.count_nonzero(wanted):
            self._sample(wanted.nonzero()[0])
            return belief
        situation = assess(
            self.proposal, evidence, wanted, cover, self._side_variance(evidence),
            self.roster.signature, self.image_model,
        )  # fmt: skip
        self._sample(situation.rows)
        if situation.image_scorer is not None:
            self._last_look = time
        self.advance(situation)
        self.log_weights = particles.normalise(self.log_weights)
        divided = (situation.turn_chance > 0) | (situation.image_trust > 0)
        sampled = particles.summarise(self.states, np.exp(self.log_weights), divided)
        own = ~situation.guided | (self.SAMPLES_ALL or time <= _AFTERMATH)
        belief.put(self.rows[own], sampled.take(own))
        return belief

    def regroup(self, sources: Array) -> None:
        """`states` now has a row for each of `sources`: an old row, or -1 for fresh particles."""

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
        if not np.count_nonzero(detected):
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
        if situation.image_scorer is not None and np.count_nonzero(seen):
            fit = situation.image_scorer(states[seen], rows[seen])
            total[seen] = situation.image_trust[rows[seen], None] * fit
        merged = np.isfinite(situation.side_variance[rows, 0])
        if np.count_nonzero(merged):
            inside, touched = situation.sides(states[merged], rows[merged])
            total[merged] += inside + log_reaching(touched, situation.members()[rows[merged]])
        hidden = np.isfinite(situation.cover[rows, 0])
        if np.count_nonzero(hidden):
            fit = log_hidden(states[hidden], situation.cover[rows[hidden]], _DETECTION_CHANCE)
            total[hidden] += self._miss_weight * fit
        return total

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        count = len(born.mean)
        doubted = np.full(count, 0.0 if count <= _FEW else -np.inf)
        self._doubted = np.concatenate([self._doubted, doubted])
        self._pictured = np.concatenate([self._pictured, np.zeros(count, bool)])
        self.image_model.add(count)

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self._doubted, self._pictured = self._doubted[rows], self._pictured[rows]
        self.image_model.keep(rows)
        if len(self.rows):
            staying = rows[self.rows].nonzero()[0]
            self.rows = rows.cumsum()[self.rows[staying]] - 1
            self.states, self.log_weights = self.states[staying], self.log_weights[staying]
            self.regroup(staying)

    def learn(self, observation: Observation) -> None:
        """Teach the image model new tracks at once, and others when detected in the clear."""
        roster, time = self.roster, observation.time
        new = ~self._pictured & (roster.ids > 0)
        interval = _LESSON_INTERVAL if self._last_look >= self._last_lesson else _IDLE_INTERVAL
        due = observation.detections is not None and time - self._last_lesson >= interval
        if observation.frame is None or not (due or np.count_nonzero(new)):
            return
        boxes = self.belief.mean[:, BOX]
        xyxy = to_xyxy(boxes)
        own, _, shared = touching(xyxy, xyxy[roster.misses == 0])
        clear = np.bincount(own, shared, len(xyxy)) < (1 + _CLEAR) * area(xyxy)
        share = -np.expm1(-self.appearance.learning_rate * min(time - self._last_lesson, 0.5))
        self.image_model.learn(
            observation.frame, boxes, share * (clear & (roster.seen == time) & ~roster.merged)
        )
        self._pictured[:], self._last_lesson = True, time

    def explain(self) -> Explanation:
        """A track that has no particles shows a sample of its Gaussian."""
        states = particles.draw(self.belief, _PARTICLES_DRAWN, np.random.default_rng(0))
        picks = particles.quantiles(np.exp(self.log_weights), _PARTICLES_DRAWN)
        states[self.rows] = particles.gather(self.states, picks)
        shown = self.roster.shown
        centres = states[shown, :, CENTRE].reshape(-1, 2)
        return Explanation(centres, self.roster.ids[shown].repeat(_PARTICLES_DRAWN))

    def _misses_to_weigh(self, now: Observation) -> Detections | None:
        """The detections, but not each quick answer where colours will tell who comes out."""
        since = now.time - self._last_misses
        if now.detections is None or (now.frame is not None and now.gap < QUICK and since < REVIEW):
            return None
        self._last_misses, self._miss_weight = now.time, min(since / _MISS_LASTS, 1)
        return now.detections

    def _sample(self, rows: Array) -> None:
        """Let `rows` be the tracks with particles; new ones draw them from their Gaussian."""
        if len(rows) == len(self.rows) and not np.count_nonzero(rows - self.rows):
            return
        sources = np.full(len(self.roster.ids), -1)
        sources[self.rows] = np.arange(len(self.rows))
        sources = sources[rows]
        old, fresh = sources >= 0, sources < 0
        states = np.empty((len(rows), self.count, 6))
        log_weights = np.full((len(rows), self.count), -np.log(self.count))
        states[old], log_weights[old] = self.states[sources[old]], self.log_weights[sources[old]]
        if np.count_nonzero(fresh):
            states[fresh] = particles.draw(self.belief.take(rows[fresh]), self.count, self.rng)
        self.rows, self.states, self.log_weights = rows, states, log_weights
        self.regroup(sources)

    def _side_variance(self, evidence: Evidence) -> Array:
        """(T, 4) for the tracks whose shared box is evidence, NaN for the others."""
        variance, found = (
            np.full((len(evidence.shared), 4), np.nan),
            evidence.observation.detections,
        )
        rows = (evidence.shared >= 0).nonzero()[0]
        if found is not None and len(rows) and self.proposal.detections == "gain":
            expected, doubt = (
                evidence.prior.mean[rows],
                doubt_of(found.scores[evidence.shared[rows]]),
            )
            noise = self.noise.detection(expected, doubt, rows)
            sides = (
                noise[:, CENTRE]
                + noise[:, SIZE] / 4
                + (_LEAST_SIDE_ERROR * scale_of(expected)) ** 2
            )
            variance[rows] = np.tile(sides, 2)
        return variance
