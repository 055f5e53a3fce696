"""What the particle filters share: their particles, the proposal and the likelihood."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.base import Observation
from mot_tracker.filters.recursive import Evidence, RecursiveFilter
from mot_tracker.models import particles
from mot_tracker.models.appearance import APPEARANCE_GROUPS, IMAGE_MODELS, AppearanceSettings
from mot_tracker.models.boxes import area, overlap, to_xyxy
from mot_tracker.models.contact import Contacts, find_contacts, merged_log_likelihood
from mot_tracker.models.flow import widest_window
from mot_tracker.models.likelihood import Scorer
from mot_tracker.models.motion import BOX, CENTRE, SIZE, Belief
from mot_tracker.values import Array, Explanation

_LEAST_SIDE_ERROR = 0.02  # of a merged box, in sides of the track
_LEARNING_INTERVAL = 0.2  # seconds
_CLEAR = 0.2  # the most of a box that others may overlap while its looks are learned


@settings_group("proposal")
class ProposalSettings:
    detections: str = setting(
        "gain",
        "How a track uses its detection. `gain` moves every particle towards it by the Kalman gain. "
        "`mixture` redraws a share of them around it and leaves the rest to the image, as in the "
        "SIMM paper.",
        choices=("gain", "mixture"),
    )
    mixture_share: float = setting(0.05, "That share (the paper's lambda).", range=(0, 1))
    turn_rate: float = setting(
        8.0,
        "How often a particle tries a new heading while its target touches one look-alike.",
        range=(0, 1000),
        unit="1/s",
    )
    lone_turn_rate: float = setting(
        2.0,
        "The same for any target that is followed in the images with no recent detections.",
        range=(0, 1000),
        unit="1/s",
    )
    pile_ups: bool = setting(
        True, "Among three or more that overlap, trust motion rather than image and repulsion."
    )


@dataclass
class Situation(Evidence):
    """The evidence, with what the proposal and the likelihood derive from it."""

    contacts: Contacts
    turn_chance: Array  # (T,)
    image_trust: Array  # (T,) the exponent of the image likelihood
    image_scorer: Scorer | None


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
        self._learned = np.empty(0)  # when each track's image model last learned

    @abstractmethod
    def advance(self, situation: Situation) -> None:
        """Replace `states` and `log_weights` by this frame's. The weights need not be normalised."""

    def resample(self) -> Array:
        """Equally weighted states (T, N, 6)."""
        return particles.gather(
            self.states, particles.systematic(np.exp(self.log_weights), self.count, self.rng)
        )

    def propose(self, states: Array, situation: Situation, rows: Array | None = None) -> Array:
        """New states for old ones (R, any number, 6) of the tracks in `rows` (default: all)."""
        step, found = situation.transition, situation.measurement
        chance, detected = situation.turn_chance, situation.detected
        if rows is not None:
            step, found, chance, detected = (
                step.take(rows),
                found.take(rows),
                chance[rows],
                detected[rows],
            )
        states = particles.move(particles.turn(states, step.gap, chance, self.rng), step, self.rng)
        if not detected.any():
            return states
        if self.proposal.detections == "gain" or situation.observation.frame is None:
            return particles.pull(states, found, self.rng)
        redrawn = detected[:, None] & (
            self.rng.random(states.shape[:2]) < self.proposal.mixture_share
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
        trust = situation.image_trust[rows]
        seen = np.flatnonzero(trust)
        if situation.image_scorer is not None and len(seen):
            total[seen] = trust[seen, None] * situation.image_scorer(states[seen], rows[seen])
        merged, detections = (
            np.flatnonzero(situation.shared[rows] >= 0),
            situation.observation.detections,
        )
        if len(merged) and detections is not None and self.proposal.detections == "gain":
            tracks = rows[merged]
            columns = situation.shared[tracks]
            is_pair = np.bincount(situation.shared + 1)[columns + 1] == 2
            boxes = situation.prior.mean[tracks, BOX]
            noise = self.noise.detection(boxes, detections.scores[columns], tracks)
            fit = merged_log_likelihood(
                states[merged],
                detections.xyxy[columns],
                noise[:, CENTRE] + noise[:, SIZE] / 4 + (_LEAST_SIDE_ERROR * boxes[:, SIZE]) ** 2,
                is_pair,
            )
            total[merged] += situation.contacts.clarity[tracks, None] * fit
        return total

    def rivals(self, situation: Situation) -> tuple[Array, Array]:
        """The pairs (P, 2) that compete for the same evidence, and how much, from 0 to 1."""
        contacts = situation.contacts
        weight = contacts.likeness * contacts.clarity[contacts.pairs].min(1)
        if self.proposal.detections == "gain":
            weight *= ~situation.detected[contacts.pairs].all(1)  # a box each settles the matter
        return contacts.pairs[weight > 0.01], weight[weight > 0.01]

    def step(self, evidence: Evidence) -> Belief:
        situation = self._situation(evidence)
        self.advance(situation)
        self.log_weights = particles.normalise(self.log_weights)
        divided = (situation.turn_chance > 0) | (situation.image_trust > 0)
        return particles.summarise(self.states, np.exp(self.log_weights), divided)

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        count = len(born.mean)
        self.states = np.concatenate([self.states, particles.draw(born, self.count, self.rng)])
        self.log_weights = np.vstack(
            [self.log_weights, np.full((count, self.count), -np.log(self.count))]
        )
        self._learned = np.append(self._learned, np.full(count, -np.inf))
        self.image_model.add(count)

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self.states, self.log_weights = self.states[rows], self.log_weights[rows]
        self._learned = self._learned[rows]
        self.image_model.keep(rows)

    def learn(self, observation: Observation) -> None:
        """Teach the image model the tracks that were detected in the clear."""
        roster, time = self.roster, observation.time
        waited = time - self._learned
        due = (roster.seen == time) & ~roster.merged & (waited >= _LEARNING_INTERVAL)
        if observation.frame is None or not (due | np.isinf(waited)).any():
            return
        boxes = self.belief.mean[:, BOX]
        xyxy = to_xyxy(boxes)
        due &= overlap(xyxy[:, None], xyxy[roster.misses == 0]).sum(1) < (1 + _CLEAR) * area(xyxy)
        share = -np.expm1(-self.appearance.learning_rate * np.minimum(waited, 0.5))
        self.image_model.learn(observation.frame, boxes, due * share)
        self._learned[due | np.isinf(waited)] = time

    def explain(self) -> Explanation:
        shown = self.roster.shown
        # Evenly spaced quantiles, since drawing must not use up random numbers.
        reached = np.cumsum(np.exp(self.log_weights[shown]), axis=1)
        picks = (
            (reached[:, None] < (np.arange(40)[:, None] + 0.5) / 40).sum(2).clip(max=self.count - 1)
        )
        centres = particles.gather(self.states[shown], picks)[..., CENTRE]
        return Explanation(centres.reshape(-1, 2), self.roster.ids[shown].repeat(picks.shape[1]))

    def _situation(self, evidence: Evidence) -> Situation:
        frame, gap = evidence.observation.frame, evidence.observation.gap
        contacts = find_contacts(evidence.prior, ~evidence.missed, self.roster.signature)
        if not self.proposal.pile_ups:
            contacts.clarity[:] = 1
        guided = evidence.detected & (self.proposal.detections == "gain")
        rivalled = np.zeros(len(guided))
        np.maximum.at(rivalled, contacts.pairs.ravel(), contacts.likeness.repeat(2))
        watched = (evidence.shared >= 0) | (frame is not None)
        turn_chance = -np.expm1(-gap * self.proposal.turn_rate) * rivalled
        if frame is not None:
            lone_chance = -np.expm1(-gap * self.proposal.lone_turn_rate)
            turn_chance = np.maximum(turn_chance, lone_chance * evidence.unaided)
            # Flow can lock onto a look-alike that fits in its window, and nothing would correct it.
            small = evidence.prior.mean[:, SIZE].max(1) < widest_window(frame)
            evidence.transition.flow_gain[evidence.unaided & small & (rivalled > 0.5)] = 0
        turn_chance *= contacts.clarity * (watched & ~guided)
        turn_chance *= turn_chance > 0.01
        trust, scorer = np.zeros(len(guided)), None
        if frame is not None:
            trust = contacts.clarity * ~guided * ~evidence.missed
            trust *= trust > 0.01
            if trust.any():
                scorer = self.image_model.scorer(frame, evidence.prior.mean[:, BOX], trust > 0)
        return Situation(
            **vars(evidence),
            contacts=contacts,
            turn_chance=turn_chance,
            image_trust=trust,
            image_scorer=scorer,
        )
