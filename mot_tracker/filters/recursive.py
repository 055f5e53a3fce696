"""The way through a frame that every filter shares."""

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
    BOX,
    Belief,
    Measurement,
    MotionSettings,
    Transition,
)
from mot_tracker.motion.noise import Noise, doubt_of
from mot_tracker.motion.pace import REVIEW
from mot_tracker.tracks.association import AssociationSettings, Matches, associate
from mot_tracker.tracks.birth import Births
from mot_tracker.tracks.candidates import find_candidates, plain_pairs
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.encounters import Encounters
from mot_tracker.tracks.first_speed import FirstSpeed
from mot_tracker.tracks.following import UNAIDED_AFTER, note_followed
from mot_tracker.tracks.identities import Identities
from mot_tracker.tracks.intake import take_in
from mot_tracker.tracks.lifetime import Lifetime, LifetimeSettings
from mot_tracker.tracks.merges import Merges
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.odds import PairOdds
from mot_tracker.tracks.prediction import Predictor
from mot_tracker.tracks.recall import Recall
from mot_tracker.tracks.report import report
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.scores import ScoreScale
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.succession import Succession
from mot_tracker.tracks.view import View
from mot_tracker.tracks.weights import TunedSettings, Weights
from mot_tracker.values import Array, Detections, Tracks
from mot_tracker.vision.light import Light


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

    def take(self, rows: Array) -> Evidence:
        tables = (table.take(rows) for table in (self.prior, self.transition, self.measurement))
        flags = (flags[rows] for flags in (self.detected, self.shared, self.missed, self.unaided))
        return Evidence(self.observation, *tables, *flags)  # type: ignore[arg-type]


class RecursiveFilter(Filter):
    """Predict, associate, take the filter's own `step`, then end and start tracks."""

    GROUPS: ClassVar[tuple[type, ...]] = (
        MotionSettings,
        AssociationSettings,
        LifetimeSettings,
        TunedSettings,
    )

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        motion, tuned = settings.group(MotionSettings), settings.group(TunedSettings)
        self._association = association = settings.group(AssociationSettings)
        self._limits = limits = settings.group(LifetimeSettings)
        self.roster = Roster.new(Detections(), 0.0)
        self.belief = gaussian.first_belief(motion, np.empty((0, 4)), np.empty((0, 4)))
        self.view, self.census, self.noise = View(), Census(), Noise(motion)
        self.predictor = Predictor(motion, self.noise, self.view)
        self.encounters = Encounters(Weights(tuned, "encounter"), self.noise)
        self.odds = PairOdds(tuned, self.census, self.view, self.encounters.habits)
        heirs = Succession(Weights(tuned, "heir"), self.census, self.view, self.encounters.habits)
        self.identities = Identities(heirs, Recall(limits.longest), self.census)
        self.births = Births(limits, Weights(tuned, "birth"), self.census)
        self.lifetime = Lifetime(limits, Weights(tuned, "coast"), self.census, self.view)
        as_shipped = association.min_score == AssociationSettings.min_score
        self._scores = ScoreScale(association.min_score, as_shipped and not self.births.by_rule)
        self._light = Light()
        self._first_speed, self._merges = FirstSpeed(motion), Merges()
        # Whether a plain frame may be paired without its odds, as the shipped ones would pair it.
        self.trusts_overlap = association.min_odds <= 0 and not any(tuned.weights)
        self._last_review = 0.0
        self._answers, self._last_answer = 0, 0.0  # of the detector: how many, and when

    def update(self, given: Observation) -> Tracks:
        observation, seen, kept = self._read(given)
        time, frame = observation.time, observation.frame
        unaided = self._unaided(observation)
        prior, step = self.predictor.predict(observation, seen, self.roster, self.belief, unaided)
        matches = self._associate(observation, seen, prior, step)
        found = take_in(seen, matches, self.roster, self.noise, prior, step)
        if len(unaided):
            detected, missed = self.roster.detection != matches.shared, self.roster.misses > 0
            self.belief = self.step(
                Evidence(observation, prior, step, found, detected, matches.shared, missed, unaided)
            )
        if seen is not None:
            self._review(seen, matches)
            self._start(seen, matches)
        if frame is not None:
            note_followed(frame, self.roster, self.belief.mean, time, unaided)
        self._end(self.survivors(time))
        self.learn(observation)
        self.roster.shown = self.visible(time)
        speed = self.predictor.camera_speed
        self.settled = [report(given, kept, self.roster, self.belief, self.view, speed)]
        return self.settled[0]

    @abstractmethod
    def step(self, evidence: Evidence) -> Belief:
        """Advance every track by the filter's method, and summarise the result."""

    def add_tracks(self, born: Belief) -> None:
        """Append rows for new tracks. A filter with per-track state extends this."""
        self.belief = self.belief.join(born)

    def keep_tracks(self, rows: Array) -> None:
        """Keep the rows that a boolean mask selects. A filter with per-track state extends this."""
        rows = rows.nonzero()[0]
        self.belief, self.roster = self.belief.take(rows), self.roster.take(rows)
        for part in (self.noise, self.predictor, self.encounters, self._first_speed):
            part.keep(rows)

    def match(self, prior: Belief, observation: Observation, seen: Sighting) -> Matches:
        """Which detection is whose."""
        noise = self.noise.detection(prior.mean, doubt_of(self.roster.score), slice(None))
        pairs = find_candidates(prior, noise, self.roster, seen)
        may_be_plain = self.trusts_overlap and not self._merges.by_blobs
        if may_be_plain and (plain := plain_pairs(pairs, self.roster, seen)):
            return Matches.all_of(plain, len(noise))
        pairs.odds = self.odds.weigh(pairs, self.roster, seen)
        return associate(self._association, pairs, self._merges, prior, self.roster, seen)

    def earned(self, seen: Sighting, matches: Matches) -> Array:
        """The rows of the tracks that get an id now. In the first answer all do."""
        if not self._answers:
            return np.arange(len(self.roster.ids))
        return self.births.earned(self.roster, seen, matches)

    def survivors(self, time: float) -> Array:
        """Which tracks (T,) go on."""
        return self.lifetime.survivors(self.roster, self.belief, time)

    def visible(self, time: float) -> Array:
        """Which tracks (T,) are in the answer."""
        return self.lifetime.visible(self.roster, self.belief, time, time == self._last_answer)

    def learn(self, observation: Observation) -> None:
        """Called last in a frame, with the new tracks in place."""

    def adopt(self, tracks: Tracks, time: float) -> None:
        self._add(Detections(tracks.xyxy, tracks.scores, tracks.labels), time, tracks.velocities)
        self.roster.ids[:], self.roster.shown[:] = tracks.ids, True
        self._answers, self._last_answer = int(len(tracks) > 0), time

    def learned(self) -> dict[str, float | str]:
        motion = self.noise.learned()
        motion["initial_speed"] = float(np.sqrt(self._first_speed.variance.mean()))
        return {
            **{f"motion.{name}": value for name, value in motion.items()},
            **self.census.learned(),
            **self.predictor.learned(),
            "share of contacts that merge": self._merges.habit,
            "factor on scores": self._scores.stretch,
            "factor on light": float(np.exp(self._light.log_gain.mean())),
        }

    def _read(self, given: Observation) -> tuple[Observation, Sighting | None, Array]:
        """The input as it is meant, and the rows of the detections that count."""
        if given.gap > self._limits.memory + 1:
            self._end(np.zeros(len(self.roster.ids), bool))
        if given.frame is not None:
            self.roster.expect_colours()
            self._light.even_out(given.frame, given.gap)
        self.view.follow(given)
        if given.detections is None:
            return given, None, np.empty(0, int)
        found, kept = self._scores.read(given.detections, given.time, self._limits.birth_score)
        seen = Sighting.of(
            found, given.frame, self.view, given.time, given.time - self._last_answer
        )
        return replace(given, detections=found), seen, kept

    def _unaided(self, observation: Observation) -> Array:
        roster = self.roster
        if observation.frame is None or observation.detections is not None:
            return np.zeros(len(roster.ids), bool)
        silent = (self._answers == 1) | (observation.time - roster.seen > UNAIDED_AFTER)
        return np.asarray(silent & (roster.misses == 0))

    def _associate(
        self, observation: Observation, seen: Sighting | None, prior: Belief, step: Transition
    ) -> Matches:
        roster = self.roster
        if seen is None or not self._answers:
            return Matches.none(len(roster.ids), len(seen.found) if seen else 0)
        if len(roster.ids) and len(seen.found):
            matches = self.match(prior, observation, seen)
            if self.predictor.share_motion(matches, prior, step, roster, seen):
                matches = self.match(prior, observation, seen)
        else:
            matches = Matches.none(len(roster.ids), len(seen.found))
        roster.fit[matches.rows] = 0
        if (pairs := matches.candidates) is not None:
            roster.fit[pairs.rows[matches.chosen]] = pairs.odds[matches.chosen]
        self.encounters.note(matches, prior, roster, seen.time)
        found = matches.shared >= 0
        found[matches.rows] = True
        own = matches.columns[roster.ids[matches.rows] > 0]
        self.census.count(seen, roster, found, own, matches.unused.nonzero()[0])
        return matches

    def _review(self, seen: Sighting, matches: Matches) -> None:
        """Learn from the tracks as they now are, and settle the encounters that are over."""
        roster, states, rows = self.roster, self.belief.mean, matches.rows
        self._first_speed.learn(roster, states, seen.time, seen.interval)
        if (since := seen.time - self._last_review) >= REVIEW:
            self._last_review = seen.time
            self.encounters.habits.learn(
                rows, states.take(rows, 0)[:, BOX], seen.time - roster.born[rows], since
            )
            if matches.candidates is not None:
                self.odds.learn(matches.candidates, matches.chosen, since)
            self.encounters.settle(self.belief, roster, seen.signatures, seen.time)

    def _start(self, seen: Sighting, matches: Matches) -> None:
        """Start tracks on the detections that nothing explains, and name the proven ones."""
        columns = self.births.starters(seen, matches.unused, is_first=not self._answers)
        if len(columns):
            rows = len(self.roster.ids) + np.arange(len(columns))
            self._add(seen.found[columns], seen.time)
            self.roster.detection[rows], self.roster.is_cut[rows] = columns, seen.is_cut[columns]
            if seen.signatures is not None:
                self.roster.learn_colours(rows, seen.signatures[columns])
        self.predictor.note_ranges(self.belief.mean, self.roster, seen)
        earned = self.earned(seen, matches)
        self._answers, self._last_answer = self._answers + 1, seen.time
        self.next_id += self.identities.name(earned, self.roster, self.belief, seen, self.next_id)

    def _add(self, found: Detections, time: float, velocities: Array | None = None) -> None:
        boxes = to_cxwh(found.xyxy)
        guesses, unknown = self._first_speed.add(boxes, self.roster, self.belief.mean)
        born = Belief(
            np.concatenate([boxes, guesses if velocities is None else velocities], 1),
            np.concatenate([self.noise.detection(boxes, doubt_of(found.scores)), unknown], 1),
            np.zeros((len(boxes), 2)),
        )
        self.roster = self.roster.join(Roster.new(found, time, self.roster.signature.shape[1]))
        self.noise.add(born, found.scores, time)
        self.predictor.add(len(boxes))
        self.encounters.add(boxes)
        self.add_tracks(born)

    def _end(self, alive: Array) -> None:
        if np.count_nonzero(alive) < len(alive):
            self.identities.recall.remember(self.roster, ~alive)
            self.keep_tracks(alive)
