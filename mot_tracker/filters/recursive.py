"""The way through a frame that every filter but DD-MCMC shares."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter
from mot_tracker.motion import gaussian
from mot_tracker.motion.boxes import to_cxwh
from mot_tracker.motion.gaussian import (
    VELOCITY,
    Belief,
    Measurement,
    MotionSettings,
    Transition,
)
from mot_tracker.motion.noise import Noise
from mot_tracker.tracks import lifetime
from mot_tracker.tracks.association import AssociationSettings, Matches, associate
from mot_tracker.tracks.birth import Births
from mot_tracker.tracks.following import UNAIDED_AFTER, note_followed
from mot_tracker.tracks.intake import take_in
from mot_tracker.tracks.lifetime import LifetimeSettings
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.prediction import Predictor
from mot_tracker.tracks.report import report
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array, Detections, Tracks
from mot_tracker.vision import colour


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
        self._predictor = Predictor(self.motion, self.noise)
        self._births = Births(self.lifetime)
        self._image_size: tuple[int, int] | None = None

    def update(self, observation: Observation) -> Tracks:
        observation, kept = self._without_faint_detections(observation)
        time, frame, found = observation.time, observation.frame, observation.detections
        self._image_size = frame.size if frame else self._image_size
        if observation.gap > self.lifetime.memory + 1:
            self._end(np.zeros(len(self.roster.ids), bool))
        unaided = self._unaided(observation)
        prior, transition = self._predictor.predict(observation, self.roster, self.belief, unaided)
        matches, signatures = Matches.none(len(unaided)), None
        if found is not None:
            signatures = colour.signatures(frame, to_cxwh(found.xyxy)) if frame else None
            matches = self.match(prior, observation, found, signatures)
        if len(unaided):
            self._advance(observation, prior, transition, matches, signatures, unaided)
            self._end(self.survivors(time))
        if found is not None:
            self._start(time, found, signatures, matches.unused)
            self.next_id, alive = self._births.confirm(
                self.roster, time, self._image_size, self.next_id
            )
            self._end(alive)
        self.learn(observation)
        self.roster.shown = self.visible(time)
        self.roster.detection = np.append(kept, -1)[self.roster.detection]
        self.settled = [report(observation.stamp, self.roster, self.belief)]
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
        self._births.answers, self._births.last_answer = int(len(tracks) > 0), time

    def _without_faint_detections(self, observation: Observation) -> tuple[Observation, Array]:
        found = observation.detections
        if found is None:
            return observation, np.empty(0, int)
        kept = np.flatnonzero(found.scores >= self.association.min_score)
        return replace(observation, detections=found[kept]), kept

    def _unaided(self, observation: Observation) -> Array:
        roster = self.roster
        if observation.frame is None or observation.detections is not None:
            return np.zeros(len(roster.ids), bool)
        silent = (self._births.answers == 1) | (observation.time - roster.seen > UNAIDED_AFTER)
        return np.asarray(silent & (roster.misses == 0))

    def _advance(
        self,
        observation: Observation,
        prior: Belief,
        transition: Transition,
        matches: Matches,
        signatures: Array | None,
        unaided: Array,
    ) -> None:
        roster, time = self.roster, observation.time
        interval = time - self._births.last_answer
        found = take_in(observation, roster, self.noise, prior, matches, signatures, interval)
        if observation.detections is not None:
            self._births.support(roster, time, observation.detections, matches)
        roster.detection = matches.shared.copy()
        roster.detection[matches.rows] = matches.columns
        detected, missed = roster.detection != matches.shared, roster.misses > 0
        self.belief = self.step(
            Evidence(
                observation, prior, transition, found, detected, matches.shared, missed, unaided
            )
        )
        if observation.frame is not None:
            note_followed(observation.frame, roster, self.belief.mean, time, unaided)

    def _start(
        self, time: float, found: Detections, signatures: Array | None, unused: Array
    ) -> None:
        columns, credit = self._births.choose(self.roster, time, found, unused)
        if len(columns):
            rows = len(self.roster.ids) + np.arange(len(columns))
            self._add(found[columns], time)
            self.roster.credit[rows], self.roster.detection[rows] = credit, columns
            if signatures is not None:
                self.roster.learn_colours(rows, signatures[columns])

    def _add(self, found: Detections, time: float, velocities: Array | float = 0.0) -> None:
        boxes = to_cxwh(found.xyxy)
        born = gaussian.first_belief(self.motion, boxes, self.noise.detection(boxes, found.scores))
        born.mean[:, VELOCITY] = velocities
        self.roster = self.roster.join(Roster.new(found, time))
        self.add_tracks(born)

    def _end(self, alive: Array) -> None:
        if not alive.all():
            self.keep_tracks(alive)
