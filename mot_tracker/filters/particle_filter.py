"""What the particle filters share: the tracks' particles, the proposal and the likelihood."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar

import numpy as np

from mot_tracker.arrays.boxes import BOX, CENTRE
from mot_tracker.core.lifecycle.image_only import any_given
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings
from mot_tracker.filters import particles
from mot_tracker.filters.box_likelihoods import log_hidden, log_reaching
from mot_tracker.filters.looks import Looks
from mot_tracker.filters.manoeuvres import Course, spin
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.particles import ANGLE, Particles
from mot_tracker.filters.recursive import RecursiveFilter
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.filters.situation import ProposalSettings, Situation, assess
from mot_tracker.values import Array, Explanation
from mot_tracker.vision.appearance import APPEARANCE_GROUPS, AppearanceSettings
from mot_tracker.vision.frame import Frame

_DETECTION_PROBABILITY = 0.9  # of a target in plain view
_MISS_LASTS = 0.3  # s; misses closer together are no fresh evidence
_OPENING = 0.2  # s at the start of a stream, in which its tracks are their particles,
_FEW = 32  # unless there are more
_IN_SIGHT = 0.7  # the least visibility at which the image has shaped the particles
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

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        self.looks = Looks(settings, self.image_model(settings))
        self.count = 0  # of each track's particles
        self._sampled: list[Track] = []
        particles.prepare_noise()
        super().__init__(settings, rng, roles)

    def image_model(self, settings: Settings) -> str | None:
        return settings.group(AppearanceSettings).model

    def can_take(self, settings: Settings) -> bool:
        return self.looks.can_take(settings, self.image_model(settings))

    def configure(self, settings: Settings) -> None:
        """A subclass also calls `set_count`."""
        self.proposal = settings.group(ProposalSettings)
        self.looks.learning_rate = settings.group(AppearanceSettings).learning_rate

    def set_count(self, count: int) -> None:
        if count != self.count:
            self.count = count
            self._give_particles([])

    @abstractmethod
    def advance(self, situation: Situation) -> tuple[Array, Array]:
        """This update's states (R, N, 6), and log weights (R, N) that need not be normalised."""

    def step(self, observation: Observation) -> None:
        situation, bounces = None, self.calibration.bounces
        # No scan will mend the errors of a track that a user gave.
        if not observation.is_hurried or any_given(self.tracks):
            situation = assess(
                self.proposal,
                observation,
                self.tracks,
                self.SAMPLES_ALL,
                self.looks.has_bodies,
                bounces.readiness,
            )
        bounces.learn([] if situation is None else situation.contacts, observation.time)
        self._give_particles([] if situation is None else situation.tracks)
        if situation is None:
            return
        if observation.frame is not None:
            self.observe(observation.frame, situation)
        _keep_angles(situation)
        states, log_weights = self.advance(situation)
        weights = particles.to_weights(log_weights)
        is_multimodal = situation.turn_chance + situation.image_trust > 0
        for row in situation.courses:  # unseen, a target's cloud has no mode but by chance
            body = situation.tracks[row].sampling.template
            is_multimodal[row] = body.is_seen and body.visibility > _IN_SIGHT
        summaries = particles.summarise(states, weights, is_multimodal)
        trusts_all = self.SAMPLES_ALL or observation.time <= _OPENING
        for row, track in enumerate(situation.tracks):
            track.sampling.particles.states, track.sampling.particles.weights = (
                states[row],
                weights[row],
            )
            if trusts_all or not situation.is_guided(track):
                track.state = summaries[row]
        if situation.views:
            self.looks.review(situation, self.tracks)

    def observe(self, frame: Frame, situation: Situation) -> None:
        """Prepare the image likelihood, and the proposals of the tracks that have only that."""
        time, gap = situation.observation.time, situation.observation.gap
        self.looks.observe(frame, situation, self.tracks)
        for row in situation.image_only if self.looks.has_bodies and gap > 0 else ():
            track = situation.tracks[row]
            flow = self.roles.predictor.follower.flow_of(track)
            situation.courses[row] = Course(track, flow, time, gap)

    def resample(self, situation: Situation) -> Array:
        """Equally weighted states (R, N, 6)."""
        states = np.array([track.sampling.particles.states for track in situation.tracks])
        weights = np.array([track.sampling.particles.weights for track in situation.tracks])
        if (weights == weights[:, :1]).all():
            return states
        return particles.gather(states, particles.systematic(weights, self.count, self.rng))

    def propose(
        self, states: Array, situation: Situation, rows: Array | None = None, guided: bool = True
    ) -> Array:
        """New states for old ones (R, any number, 6) of the tracks in `rows` (default: all).

        Unless `guided`, they ignore their detections.
        """
        some = np.arange(len(states)) if rows is None else rows
        gap, chance = situation.observation.gap, situation.turn_chance[some]
        by_gain, old = situation.by_gain or situation.observation.frame is None, states
        if len(situation.courses) < len(situation.tracks):
            states = particles.turn(states, gap, chance, self.rng)
            states = particles.move(states, situation.steps(guided and by_gain)[some], self.rng)
        else:
            states = np.empty_like(old)
        for place in _among(some, situation.courses):
            states[place] = situation.courses[some[place]].propose(
                old[place], chance[place], self.rng
            )
        for place in _among(some, situation.views):
            if (body := situation.views[some[place]].body).turns:
                states[place, :, ANGLE] = spin(states[place, :, ANGLE], body, gap, self.rng)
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
        for place in _among(rows, situation.views):
            placed = situation.place(rows[place], states[place])
            total[place] += situation.image_trust[rows[place]] * placed.log_likelihood
        if merged := _among(rows, situation.merged):
            inside, touched = situation.sides(states[merged], rows[merged])
            total[merged] += inside + log_reaching(touched, situation.members[rows[merged]])
        if self.scan is not None and (hidden := _among(rows, situation.hidden)):
            occluders = situation.occluders[rows[hidden]]
            fit = log_hidden(states[hidden], occluders, _DETECTION_PROBABILITY)
            total[hidden] += min(self.scan.interval / _MISS_LASTS, 1) * fit
        return total

    def start(self, born: list[Track]) -> None:
        for track in born:
            if len(born) <= _FEW:
                track.sampling.ambiguous_at = 0.0
        self.looks.start(born)

    def still_in_sight(self, frame: Frame, time: float) -> list[Track]:
        return self.looks.still_in_sight(frame, self.tracks, time)

    def learn_appearance(self, observation: Observation) -> None:
        if observation.frame is not None:
            is_still = self.roles.predictor.is_camera_still
            self.looks.learn(observation.frame, self.tracks, observation.time, self.scan, is_still)

    def explain(self) -> Explanation:
        """A track that has no particles shows a sample of its Gaussian."""
        shown = [track for track in self.tracks if track.status.is_shown]
        rng = np.random.default_rng(0)
        states = particles.draw([track.state for track in shown], _PARTICLES_DRAWN, rng)
        for row, track in enumerate(shown):
            if track.sampling.particles is not None:
                picks = particles.quantiles(
                    track.sampling.particles.weights[None], _PARTICLES_DRAWN
                )
                states[row] = track.sampling.particles.states[picks[0], :ANGLE]
        ids = np.array([track.id for track in shown], int)
        return Explanation(states[..., CENTRE].reshape(-1, 2), ids.repeat(_PARTICLES_DRAWN))

    def _give_particles(self, tracks: list[Track]) -> None:
        """Let these be the tracks with particles; new ones draw them from their Gaussian."""
        for track in set(self._sampled).difference(tracks):
            track.sampling.particles = None
        self._sampled = tracks
        if fresh := [track for track in tracks if track.sampling.particles is None]:
            drawn = particles.draw([track.previous for track in fresh], self.count, self.rng)
            for track, states in zip(fresh, drawn, strict=True):
                track.sampling.particles = Particles(states, np.full(self.count, 1 / self.count))


def _among(rows: Array, some: Collection[int]) -> list[int]:
    """The positions in `rows` of those that are in `some`."""
    wanted = set(some)
    return [place for place, row in enumerate(rows.tolist()) if row in wanted] if some else []


def _keep_angles(situation: Situation) -> None:
    """Let all states have an angle if any body that the image weighs turns, and else none."""
    has_angles = any(view.body.turns for view in situation.views.values())
    for row, track in enumerate(situation.tracks):
        own = track.sampling.particles
        if not has_angles:
            own.states = own.states[:, :ANGLE]
        elif own.states.shape[1] == ANGLE or row not in situation.views:
            angles = np.full(len(own.states), track.sampling.template.angle)
            own.states = np.column_stack([own.states[:, :ANGLE], angles])
