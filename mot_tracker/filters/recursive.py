"""The way through a frame that every filter but DD-MCMC shares."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter, Observation
from mot_tracker.motion import gaussian
from mot_tracker.motion.boxes import covered_share, in_front, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import (
    BOX,
    CENTRE,
    VELOCITY,
    Belief,
    Measurement,
    MotionSettings,
    Transition,
)
from mot_tracker.motion.noise import Noise
from mot_tracker.tracks import lifetime
from mot_tracker.tracks.association import AssociationSettings, Matches, associate
from mot_tracker.tracks.labels import winner
from mot_tracker.tracks.lifetime import LifetimeSettings
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.succession import predecessors
from mot_tracker.values import Array, Detections, Tracks
from mot_tracker.vision import colour
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

_FLOW_AFTER_MISS = 0.13  # seconds; later, flow would follow whatever hides the target
_UNAIDED_AFTER = 0.6  # seconds without an answer of the detector
# Factors on the motion noise. The image alone must cover sudden moves, and cannot correct a size.
_UNAIDED_NOISE = np.array([50.0, 120.0, 0.0, 0.0, 110.0, 300.0])
_SURE = 0.7  # the score from which a detection's height is trusted
_STILL_THERE = 0.25  # the least likeness of colours at which an unaided track is on its target


@dataclass
class Evidence:
    """All that a filter's step is given. Arrays have a row for each track."""

    observation: Observation
    prior: Belief  # the Gaussian prediction, optical flow included
    transition: Transition
    measurement: Measurement
    detected: Array  # has a detection of its own now
    shared: Array  # index into observation.detections of a box that it shares with others, or -1
    missed: Array  # the detector's latest answer did not have it
    unaided: Array  # only the images follow it


class RecursiveFilter(Filter):
    """Predict, associate, take the filter's own `step`, then end and start tracks."""

    GROUPS: ClassVar[tuple[type, ...]] = (MotionSettings, AssociationSettings, LifetimeSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.motion = settings.group(MotionSettings)
        self.association = settings.group(AssociationSettings)
        self.lifetime = settings.group(LifetimeSettings)
        self.noise = Noise(self.motion)
        self.roster = Roster.new(Detections(), 0.0)
        self.belief = gaussian.first_belief(self.motion, np.empty((0, 4)), np.empty((0, 4)))
        self._flow = Flow()
        self._image_size: tuple[int, int] | None = None
        self._answers, self._last_answer = 0, 0.0  # of the detector: how many, and when

    def update(self, observation: Observation) -> Tracks:
        observation = self._without_faint_detections(observation)
        time, frame, detections = observation.time, observation.frame, observation.detections
        self._image_size = frame.size if frame else self._image_size
        if observation.gap > self.lifetime.memory + 1:
            self._end(np.zeros(len(self.roster.ids), bool))

        unaided = self._unaided(observation)
        prior, transition = self._predict(observation, unaided)
        matches, signatures = Matches.none(len(unaided)), None
        if detections is not None:
            signatures = colour.signatures(frame, to_cxwh(detections.xyxy)) if frame else None
            matches = self.match(prior, observation, detections, signatures)
        if len(unaided):
            measurement, detected = self._take_in(observation, prior, matches, signatures)
            missed = self.roster.misses > 0
            self.belief = self.step(
                Evidence(
                    observation,
                    prior,
                    transition,
                    measurement,
                    detected,
                    matches.shared,
                    missed,
                    unaided,
                )
            )
            if frame is not None:
                self._note_followed(time, frame, unaided)
            self._end(self.survivors(time))
        if detections is not None:
            self._start(time, detections, signatures, matches.unused)
            self._confirm(time)
        self.learn(observation)
        self.settled = [self._answer(observation)]
        return self.settled[0]

    @abstractmethod
    def step(self, evidence: Evidence) -> Belief:
        """Advance every track by the filter's method, and summarise the result."""

    def add_tracks(self, born: Belief) -> None:
        """Append rows for new tracks. A filter with per-track state extends this."""
        self.belief = self.belief.join(born)
        self.noise.add(len(born.mean))

    def keep_tracks(self, rows: Array) -> None:
        """Keep the rows that a boolean mask selects. A filter with per-track state extends this."""
        self.belief, self.roster = self.belief.take(rows), self.roster.take(rows)
        self.noise.keep(rows)

    def match(
        self,
        prior: Belief,
        observation: Observation,
        detections: Detections,
        signatures: Array | None,
    ) -> Matches:
        """Which detection is whose."""
        noise = self.noise.detection(prior.mean, self.roster.score, slice(None))
        return associate(
            self.association, prior, noise, self.roster, observation.time, detections, signatures
        )

    def survivors(self, time: float) -> Array:
        """Which tracks (T,) go on."""
        return lifetime.survivors(self.lifetime, self.roster, self.belief, time, self._image_size)

    def visible(self, time: float) -> Array:
        """Which tracks (T,) are in the answer."""
        return lifetime.visible(self.lifetime, self.roster, self.belief, time, self._image_size)

    def learn(self, observation: Observation) -> None:
        """Called last in a frame, with the new tracks in place."""

    def adopt(self, tracks: Tracks, time: float) -> None:
        self._add(Detections(tracks.xyxy, tracks.scores, tracks.labels), time, tracks.velocities)
        self.roster.ids[:], self.roster.shown[:] = tracks.ids, True
        self._answers, self._last_answer = int(len(tracks) > 0), time

    def _without_faint_detections(self, observation: Observation) -> Observation:
        found = observation.detections
        if found is None or (keep := found.scores >= self.association.min_score).all():
            return observation
        return replace(observation, detections=found[keep])

    def _unaided(self, observation: Observation) -> Array:
        roster = self.roster
        if observation.frame is None or observation.detections is not None:
            return np.zeros(len(roster.ids), bool)
        silent = (self._answers == 1) | (observation.time - roster.seen > _UNAIDED_AFTER)
        return np.asarray(silent & (roster.misses == 0))

    def _predict(self, observation: Observation, unaided: Array) -> tuple[Belief, Transition]:
        gap, frame = observation.gap, observation.frame
        noise = self.noise.process(self.belief, gap)
        if self.motion.adaptive:
            noise[unaided] *= _UNAIDED_NOISE
        # Sizes follow their trend only between a slow detector's answers, where it pays.
        bridging = (observation.detections is None) & (self.roster.misses == 0) & ~unaided
        swell = np.exp(min(gap, 1.0) * self.roster.growth * bridging)[:, None]
        decay = np.exp(-gap * self.motion.damping)
        prior, transition = gaussian.predict(self.belief, gap, decay, noise, swell)
        if frame is not None and self.motion.flow:
            shift, variance = self._optical_flow(observation.time, gap, frame)
            if gap > 0:
                gaussian.follow_flow(prior, transition, shift, variance)
        elif gap > 0:
            self._flow.forget()
        return prior, transition

    def _optical_flow(self, time: float, gap: float, frame: Frame) -> tuple[Array, Array]:
        """Each track's displacement and its variance, from the part of its box that shows it."""
        roster, mean = self.roster, self.belief.mean
        missed = roster.misses > 0
        rows = np.nonzero(~missed | (time - roster.seen < _FLOW_AFTER_MISS))[0]
        missed, merged = missed[rows], roster.merged[rows]
        hides = (in_front(to_xyxy(mean[rows, BOX])) | merged | missed[:, None]) & ~missed
        shift, variance = np.zeros((len(mean), 2)), np.full((len(mean), 2), np.inf)
        shift[rows], variance[rows] = self._flow.measure(
            frame, mean[rows, BOX], gap * mean[rows, VELOCITY], hides
        )
        variance[roster.merged] = np.inf
        return shift, variance

    def _take_in(
        self, observation: Observation, prior: Belief, matches: Matches, signatures: Array | None
    ) -> tuple[Measurement, Array]:
        """Book the matches and learn from them. Returns the measurements, and who has one."""
        rows, roster = matches.rows, self.roster
        own = Detections()
        if observation.detections is not None:
            own = observation.detections[matches.columns]
            roster.record(observation.time, rows, own, matches.shared >= 0)
        on_trial = roster.ids[rows] == 0
        if on_trial.any():
            roster.credit[rows[on_trial]] += self._credit(observation.time, own[on_trial])
        boxes, covered = to_cxwh(own.xyxy), covered_share(own.xyxy)
        noise = self.noise.detection(boxes, own.scores, rows, covered)
        self.noise.learn(prior, rows, boxes, noise)
        if (interval := observation.time - self._last_answer) > observation.gap + 1e-3:
            sure = own.scores > _SURE
            roster.learn_growth(rows[sure], boxes[sure, 3] / prior.mean[rows[sure], 3], interval)
        clear = covered < 0.1
        gaussian.allow_for_surprise(prior, rows[clear], boxes[clear], noise[clear], observation.gap)
        if signatures is not None:
            roster.learn_colours(rows, signatures[matches.columns], covered)
        detected = np.zeros(len(prior.mean), bool)
        detected[rows] = True
        return gaussian.measure(prior, rows, boxes, noise), detected

    def _note_followed(self, time: float, frame: Frame, unaided: Array) -> None:
        """The image keeps a track alive, but an unaided one only while its colours are there."""
        roster = self.roster
        followed = (roster.misses == 0) & ~unaided
        due = np.nonzero(unaided & (time - roster.followed > _UNAIDED_AFTER / 2))[0]
        if len(due):
            now = colour.signatures(frame, self.belief.mean[due, BOX])
            followed[due] = np.einsum("ij,ij->i", now, roster.signature[due]) > _STILL_THERE
            first_sight = ~roster.has_signature[due]
            roster.learn_colours(due[first_sight], now[first_sight])
        roster.followed[followed] = time

    def _start(
        self, time: float, detections: Detections, signatures: Array | None, unused: Array
    ) -> None:
        """Start tracks on the detections that nothing explains."""
        columns = np.nonzero(unused & (detections.scores > self.lifetime.birth_score))[0]
        credit = np.empty(0)
        if not self._answers:
            columns, credit = np.arange(len(detections)), np.full(len(detections), np.inf)
        elif len(columns):
            credit = self._credit(time, detections[columns])
            columns, credit = columns[credit > 0], credit[credit > 0]
        self._answers, self._last_answer = self._answers + 1, time
        if len(columns):
            rows = len(self.roster.ids) + np.arange(len(columns))
            self._add(detections[columns], time)
            self.roster.credit[rows] = credit
            if signatures is not None:
                self.roster.learn_colours(rows, signatures[columns])

    def _credit(self, time: float, found: Detections) -> Array:
        return lifetime.credit(self.lifetime, self.roster, found, time - self._last_answer)

    def _confirm(self, time: float) -> None:
        """Give ids to the tracks that have earned one: a lost track's if they succeed it."""
        roster = self.roster
        earned = (roster.ids == 0) & (roster.credit >= self.lifetime.confirmation - 1e-9)
        if not earned.any():
            return
        alive = np.ones(len(earned), bool)
        if self._image_size is not None:
            heirs, lost = predecessors(roster, np.nonzero(earned)[0], time, self._image_size)
            roster.ids[heirs], roster.votes[heirs] = roster.ids[lost], roster.votes[lost]
            earned[heirs], alive[lost] = False, False
        roster.ids[earned] = self.next_id + np.arange(earned.sum())
        self.next_id += int(earned.sum())
        self._end(alive)

    def _add(self, found: Detections, time: float, velocities: Array | float = 0.0) -> None:
        boxes = to_cxwh(found.xyxy)
        born = gaussian.first_belief(self.motion, boxes, self.noise.detection(boxes, found.scores))
        born.mean[:, VELOCITY] = velocities
        self.roster = self.roster.join(Roster.new(found, time))
        self.add_tracks(born)

    def _end(self, alive: Array) -> None:
        if not alive.all():
            self.keep_tracks(alive)

    def _answer(self, observation: Observation) -> Tracks:
        roster = self.roster
        roster.shown = self.visible(observation.time)
        rows = np.nonzero(roster.shown)[0]
        rows = rows[roster.ids[rows].argsort()]
        mean = self.belief.mean.take(rows, 0)
        return Tracks(
            stamp=observation.stamp,
            ids=roster.ids[rows],
            xyxy=to_xyxy(mean[:, BOX]),
            velocities=mean[:, VELOCITY],
            covariances=self.belief.variance[rows, CENTRE, None] * np.eye(2),
            scores=roster.score[rows],
            labels=tuple(map(winner, roster.votes[rows].tolist())),
        )
