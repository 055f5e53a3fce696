"""The way through a frame that every filter but DD-MCMC shares."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter, Observation
from mot_tracker.models import colour, motion
from mot_tracker.models.boxes import area, overlap, to_cxwh, to_xyxy
from mot_tracker.models.flow import Flow
from mot_tracker.models.motion import BOX, CENTRE, VELOCITY, Belief, Measurement, MotionSettings, Transition
from mot_tracker.models.noise import Noise
from mot_tracker.tracks import lifetime
from mot_tracker.tracks.association import AssociationSettings, Matches, associate
from mot_tracker.tracks.labels import vote, winner
from mot_tracker.tracks.lifetime import LifetimeSettings
from mot_tracker.tracks.roster import Roster
from mot_tracker.tune import LOG, P
from mot_tracker.values import Array, Detections, Tracks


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


class RecursiveFilter(Filter):
    """Predict, associate, take the filter's own `step`, then start and end tracks."""

    GROUPS: ClassVar[tuple[type, ...]] = (MotionSettings, AssociationSettings, LifetimeSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.motion = settings.group(MotionSettings)
        self.association = settings.group(AssociationSettings)
        self.lifetime = settings.group(LifetimeSettings)
        self.noise = Noise(self.motion)
        self.roster = Roster.new(np.empty(0), 0.0, colour.SIGNATURE_LENGTH)
        self.belief = motion.first_belief(self.motion, np.empty((0, 4)), np.empty((0, 4)))
        self._flow = Flow()
        self._image_size: tuple[int, int] | None = None
        self._detector_has_run = False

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

    def survivors(self, time: float) -> Array:
        """Which tracks (T,) go on."""
        return lifetime.survivors(self.lifetime, self.roster, self.belief, time, self._image_size)

    def visible(self, time: float) -> Array:
        """Which tracks (T,) are in the answer."""
        return lifetime.visible(self.lifetime, self.roster, self.belief, time, self._image_size)

    def learn(self, observation: Observation) -> None:
        """Called last in a frame, with the new tracks in place."""

    def update(self, observation: Observation) -> Tracks:
        time, frame = observation.time, observation.frame
        if frame is not None:
            self._image_size = frame.size
        self._end(time - self.roster.followed <= self.lifetime.memory + min(observation.gap, 1.0))
        prior, transition = self._predict(observation)
        detections, signatures = observation.detections, None
        if detections is None:
            detections, matches = Detections(), Matches.none(len(prior.mean))
        else:
            if frame is not None:
                signatures = colour.signatures(frame, to_cxwh(detections.xyxy))
            noise = self.noise.detection(prior.mean[:, BOX], self.roster.score, np.arange(len(prior.mean)))
            matches = associate(self.association, prior, self.roster, time, detections, signatures, noise)
            if "hook" in LOG:
                LOG["hook"](self, observation, matches, prior)
            lifetime.record(self.lifetime, self.roster, time, detections, matches)

        if len(prior.mean):
            self.belief = self.step(self._evidence(observation, prior, transition, detections, matches))
        if signatures is not None and len(matches.rows):
            clear = _clear_of_others(detections.xyxy)[matches.columns]
            lifetime.learn_signatures(self.roster, matches.rows, signatures[matches.columns], clear)
        self._end(self.survivors(time))
        if observation.detections is not None:
            self._start(time, detections, signatures, matches)
        self.learn(observation)
        self.settled = [self._answer(observation)]
        return self.settled[0]

    def adopt(self, tracks: Tracks, time: float) -> None:
        roster = Roster.new(tracks.scores, time, colour.SIGNATURE_LENGTH)
        roster.ids[:], roster.shown[:] = tracks.ids, True
        roster.votes[:] = [vote({}, label, 1.0) for label in tracks.labels]
        boxes = to_cxwh(tracks.xyxy)
        born = motion.first_belief(self.motion, boxes, self.noise.detection(boxes, tracks.scores))
        born.mean[:, VELOCITY] = tracks.velocities
        self.roster = self.roster.join(roster)
        self.add_tracks(born)
        self._detector_has_run = len(tracks) > 0

    def _predict(self, observation: Observation) -> tuple[Belief, Transition]:
        gap, belief, roster = observation.gap, self.belief, self.roster
        missed = roster.misses > 0
        decay = np.exp(-gap * (self.motion.damping + self.motion.lost_damping * missed))
        prior, transition = motion.predict(belief, gap, decay[:, None], self.noise.process(belief, gap))
        if observation.frame is None or not self.motion.flow:
            if gap > 0:
                self._flow.forget()
            return prior, transition
        fresh = ~missed | (observation.time - roster.seen < P("flowlost", 0.3))
        rows = np.flatnonzero(fresh)
        boxes = belief.mean[rows, BOX]
        bottom = boxes[:, 1] + boxes[:, 3] / 2
        in_front = bottom > bottom[:, None] - P("depthtol", 0.03) * boxes[:, 3:]
        hides = (in_front | roster.merged[rows] | missed[rows, None]) & ~missed[rows]
        np.fill_diagonal(hides, False)
        shift, variance = np.zeros((len(fresh), 2)), np.full((len(fresh), 2), np.inf)
        shift[rows], variance[rows] = self._flow.measure(observation.frame, boxes, gap * belief.mean[rows, VELOCITY], hides)
        variance[roster.merged] = np.inf
        if gap > 0:
            motion.follow_flow(prior, transition, shift, variance)
        roster.followed[~missed] = observation.time
        return prior, transition

    def _evidence(self, observation: Observation, prior: Belief, transition: Transition, detections: Detections, matches: Matches) -> Evidence:
        rows, found = matches.rows, to_cxwh(detections.xyxy[matches.columns])
        noise = self.noise.detection(found, detections.scores[matches.columns], rows)
        self.noise.learn(prior, rows, found, noise)
        detected = np.zeros(len(prior.mean), bool)
        detected[rows] = True
        measurement = motion.measure(prior, rows, found, noise)
        return Evidence(observation, prior, transition, measurement, detected, matches.shared, self.roster.misses > 0)

    def _start(self, time: float, detections: Detections, signatures: Array | None, matches: Matches) -> None:
        columns, credit = lifetime.newcomers(self.lifetime, detections, matches)
        if not self._detector_has_run:
            columns = np.arange(len(detections))
            credit = np.full(len(columns), np.inf)
        self._detector_has_run = True
        if len(columns):
            boxes, scores = to_cxwh(detections.xyxy[columns]), detections.scores[columns]
            roster = Roster.new(scores, time, colour.SIGNATURE_LENGTH)
            roster.credit = credit
            lifetime.count_votes(roster, np.arange(len(columns)), detections, columns)
            if signatures is not None:
                roster.signature, roster.has_signature[:] = signatures[columns], True
            self.roster = self.roster.join(roster)
            self.add_tracks(motion.first_belief(self.motion, boxes, self.noise.detection(boxes, scores)))
        confirmed = np.flatnonzero((self.roster.ids == 0) & (self.roster.credit >= self.lifetime.confirmation))
        self.roster.ids[confirmed] = self.next_id + np.arange(len(confirmed))
        self.next_id += len(confirmed)

    def _end(self, alive: Array) -> None:
        if not alive.all():
            self.keep_tracks(alive)

    def _answer(self, observation: Observation) -> Tracks:
        roster = self.roster
        roster.shown = self.visible(observation.time)
        rows = np.flatnonzero(roster.shown)
        rows = rows[np.argsort(roster.ids[rows])]
        mean = self.belief.mean[rows]
        return Tracks(
            stamp=observation.stamp,
            ids=roster.ids[rows],
            xyxy=to_xyxy(mean[:, BOX]),
            velocities=mean[:, VELOCITY],
            covariances=self.belief.variance[rows, CENTRE, None] * np.eye(2),
            scores=roster.score[rows],
            labels=tuple(map(winner, roster.votes[rows])),
        )


def _clear_of_others(xyxy: Array) -> Array:
    covered = overlap(xyxy[:, None], xyxy).sum(1) / area(xyxy) - 1
    return np.asarray(np.clip(1 - P("sigclear", 2.0) * covered, P("sigmin", 0.05), 1))
