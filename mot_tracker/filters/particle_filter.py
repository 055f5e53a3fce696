"""What the particle filters share: the tracks' particles, the proposal and the likelihood."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from mot_tracker.arrays.boxes import BOX, CENTRE
from mot_tracker.core.box import overlap
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.track import Track, by_place
from mot_tracker.declare import Settings
from mot_tracker.filters import particles
from mot_tracker.filters.box_likelihoods import log_hidden, log_reaching
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.particles import Particles
from mot_tracker.filters.recursive import RecursiveFilter
from mot_tracker.filters.situation import ProposalSettings, Situation, assess
from mot_tracker.values import Array, Explanation
from mot_tracker.vision.appearance import APPEARANCE_GROUPS, IMAGE_MODELS, AppearanceSettings
from mot_tracker.vision.following import as_cxwh

_LEARNING_INTERVAL = 0.4  # s between updates of the image model
_IDLE_INTERVAL = 1.5  # the same while nothing consults it
_LONGEST_SAMPLE = 0.5  # s that one image stands for in that model
_CLEAR = 0.2  # the most of a box that others may overlap while its appearance is learned
_DETECTION_PROBABILITY = 0.9  # of a target in plain view
_MISS_LASTS = 0.3  # s; misses closer together are no fresh evidence
_OPENING = 0.2  # s at the start of a stream, in which its tracks are their particles,
_FEW = 32  # unless there are more
_PARTICLES_DRAWN = 40


class ParticleFilter(RecursiveFilter):
    """A subclass writes `advance` from `resample`, `propose` and `log_likelihood`.

    A track with a detection of its own has a Gaussian posterior, which is computed exactly. So
    only the tracks of the `Situation` have particles.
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
        self._sampled: list[Track] = []
        self._unseen: list[Track] = []  # by the image model
        self._learned_at = self._consulted_at = -math.inf

    @abstractmethod
    def advance(self, situation: Situation) -> tuple[Array, Array]:
        """This update's states (R, N, 6), and log weights (R, N) that need not be normalised."""

    def step(self, observation: Observation) -> None:
        situation = assess(
            self.proposal, observation, self.tracks, self.image_model, self.SAMPLES_ALL
        )
        self._give_particles([] if situation is None else situation.tracks)
        if situation is None:
            return
        if situation.image_scorer is not None:
            self._consulted_at = observation.time
        states, log_weights = self.advance(situation)
        weights = particles.to_weights(log_weights)
        is_multimodal = situation.turn_chance + situation.image_trust > 0
        summaries = particles.summarise(states, weights, is_multimodal)
        trusts_all = self.SAMPLES_ALL or observation.time <= _OPENING
        for row, track in enumerate(situation.tracks):
            track.particles.states, track.particles.weights = states[row], weights[row]
            if trusts_all or not situation.is_guided(track):
                track.state = summaries[row]

    def resample(self, situation: Situation) -> Array:
        """Equally weighted states (R, N, 6)."""
        states = np.array([track.particles.states for track in situation.tracks])
        weights = np.array([track.particles.weights for track in situation.tracks])
        if (weights == weights[:, :1]).all():
            return states
        return particles.gather(states, particles.systematic(weights, self.count, self.rng))

    def propose(
        self, states: Array, situation: Situation, rows: Array | None = None, guided: bool = True
    ) -> Array:
        """New states for old ones (R, any number, 6) of the tracks in `rows` (default: all).

        Unless `guided`, they ignore their detections.
        """
        some = slice(None) if rows is None else rows
        gap, chance = situation.observation.gap, situation.turn_chance[some]
        states = particles.turn(states, gap, chance, self.rng)
        by_gain = situation.by_gain or situation.observation.frame is None
        states = particles.move(states, situation.steps(guided and by_gain)[some], self.rng)
        if by_gain or not guided or not situation.detected[some].any():
            return states
        share = self.proposal.mixture_share * situation.detected[some, None]
        redrawn = self.rng.random(states.shape[:2]) < share
        boxes, noise = (table[some][np.nonzero(redrawn)[0]] for table in situation.measured)
        states[redrawn, BOX] = self.rng.normal(boxes, np.sqrt(noise))
        return particles.positive_sizes(states)

    def log_likelihood(
        self, states: Array, situation: Situation, rows: Array | None = None
    ) -> Array:
        """The evidence (R, any number) that the proposal has not used: image, merges and misses."""
        rows = np.arange(len(states)) if rows is None else rows
        total = np.zeros(states.shape[:2])
        if situation.image_scorer is not None and (seen := situation.image_trust[rows] > 0).any():
            fit = situation.image_scorer(states[seen], rows[seen])
            total[seen] = situation.image_trust[rows[seen], None] * fit
        if merged := _among(rows, situation.merged):
            inside, touched = situation.sides(states[merged], rows[merged])
            total[merged] += inside + log_reaching(touched, situation.members[rows[merged]])
        if self.scan is not None and (hidden := _among(rows, situation.hidden)):
            occluders = situation.occluders[rows[hidden]]
            fit = log_hidden(states[hidden], occluders, _DETECTION_PROBABILITY)
            total[hidden] += min(self.scan.interval / _MISS_LASTS, 1) * fit
        return total

    def start(self, born: list[Track]) -> None:
        super().start(born)
        for track in born:
            track.template = self.image_model.new_template()
            if len(born) <= _FEW:
                track.ambiguous_at = 0.0
        self._unseen = [track for track in self._unseen if not track.is_deleted] + born

    def learn_appearance(self, observation: Observation) -> None:
        """Teach the image model new tracks at once, and others when detected in the clear."""
        time, tracks = observation.time, self.tracks
        interval = _LEARNING_INTERVAL if self._consulted_at >= self._learned_at else _IDLE_INTERVAL
        is_due = self.scan is not None and time - self._learned_at >= interval
        if observation.frame is None or not (is_due or any(track.id for track in self._unseen)):
            return
        present = by_place([track for track in tracks if not track.misses])
        clear = [track.own_detection is not None and _is_clear(track, present) for track in tracks]
        elapsed = min(time - self._learned_at, _LONGEST_SAMPLE)
        share = -math.expm1(-self.appearance.learning_rate * elapsed) * np.array(clear)
        boxes = as_cxwh(track.state.box for track in tracks)
        self.image_model.learn(
            observation.frame, [track.template for track in tracks], boxes, share
        )
        self._unseen, self._learned_at = [], time

    def explain(self) -> Explanation:
        """A track that has no particles shows a sample of its Gaussian."""
        shown = [track for track in self.tracks if track.is_shown]
        rng = np.random.default_rng(0)
        states = particles.draw([track.state for track in shown], _PARTICLES_DRAWN, rng)
        for row, track in enumerate(shown):
            if track.particles is not None:
                picks = particles.quantiles(track.particles.weights[None], _PARTICLES_DRAWN)
                states[row] = track.particles.states[picks[0]]
        ids = np.array([track.id for track in shown], int)
        return Explanation(states[..., CENTRE].reshape(-1, 2), ids.repeat(_PARTICLES_DRAWN))

    def _give_particles(self, tracks: list[Track]) -> None:
        """Let these be the tracks with particles; new ones draw them from their Gaussian."""
        for track in set(self._sampled).difference(tracks):
            track.particles = None
        self._sampled = tracks
        if fresh := [track for track in tracks if track.particles is None]:
            drawn = particles.draw([track.previous for track in fresh], self.count, self.rng)
            for track, states in zip(fresh, drawn, strict=True):
                track.particles = Particles(states, np.full(self.count, 1 / self.count))


def _among(rows: Array, some: list[int]) -> list[int]:
    """The positions in `rows` of those that are in `some`."""
    wanted = set(some)
    return [place for place, row in enumerate(rows.tolist()) if row in wanted] if some else []


def _is_clear(track: Track, present: BoxIndex[Track]) -> bool:
    box = track.state.box
    others = (other.state.box for other in present.touching(box) if other is not track)
    return sum(overlap(box, other) for other in others) < _CLEAR * box.area
