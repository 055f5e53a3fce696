"""What is known of each track besides where it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.table import Table
from mot_tracker.tracks.labels import vote, winner
from mot_tracker.values import Array, Detections
from mot_tracker.vision.colour import SIGNATURE_LENGTH

_SIGNATURE_RATE = 0.08  # per detection
_GROWTH_MEMORY, _FASTEST_GROWTH = 1.0, 0.5  # seconds, and per second
_LEAST_WHEN_COVERED = 0.65  # of that rate, so that a target in a crowd still learns


@dataclass
class Roster(Table):
    ids: Array  # 0 until confirmed
    credit: Array  # the evidence gathered towards confirmation
    hits: Array  # detections of its own so far
    misses: Array  # answers of the detector without it, in a row
    seen: Array  # when it was last detected
    followed: Array  # when it was last detected or followed in the image
    box: Array  # (T, 4) xyxy of its last detection
    detection: Array  # the row of its detection in this update, or -1
    score: Array  # of its last detection
    best_score: Array
    growth: Array  # of its size, relative, per second
    merged: Array  # whether its last detection held other tracks too
    votes: Array  # of labels.Votes
    shown: Array  # whether it was in the last answer
    signature: Array  # (T, SIGNATURE_LENGTH): its colours
    has_signature: Array
    variability: Array  # the usual distance between its signature and its detections'

    @classmethod
    def new(cls, found: Detections, time: float) -> Roster:
        count = len(found)
        votes = np.empty(count, object)
        votes[:] = [vote({}, *ballot) for ballot in zip(found.labels, found.scores, strict=True)]
        return cls(
            ids=np.zeros(count, int),
            credit=np.zeros(count),
            hits=np.ones(count),
            misses=np.zeros(count, int),
            seen=np.full(count, time),
            followed=np.full(count, time),
            box=found.xyxy.copy(),
            detection=np.full(count, -1),
            score=found.scores.copy(),
            best_score=found.scores.copy(),
            growth=np.zeros(count),
            merged=np.zeros(count, bool),
            votes=votes,
            shown=np.zeros(count, bool),
            signature=np.zeros((count, SIGNATURE_LENGTH), np.float32),
            has_signature=np.zeros(count, bool),
            variability=np.full(count, 0.15),
        )

    def record(self, time: float, rows: Array, found: Detections, merged: Array) -> None:
        """Book a detector's answer: `found` went to `rows`, and `merged` (T,) share boxes."""
        self.merged = merged
        detected = merged.copy()
        detected[rows] = True
        self.misses = (self.misses + 1) * ~detected
        self.seen[detected] = self.followed[detected] = time
        self.hits[rows] += 1
        self.box[rows], self.score[rows] = found.xyxy, found.scores
        self.best_score = np.maximum(self.best_score, self.score)
        if any(found.labels):
            for row, label, score in zip(rows, found.labels, found.scores, strict=True):
                self.votes[row] = vote(self.votes[row], label, score)

    def learn_growth(self, rows: Array, ratio: Array, interval: float) -> None:
        """`ratio` is the detected height over the predicted one, after `interval` seconds."""
        error = np.clip(np.log(ratio) / interval, -_FASTEST_GROWTH, _FASTEST_GROWTH)
        growth = self.growth[rows] - np.expm1(-interval / _GROWTH_MEMORY) * error
        self.growth[rows] = np.clip(growth, -_FASTEST_GROWTH, _FASTEST_GROWTH)

    def learn_colours(self, rows: Array, signatures: Array, covered: Array | float = 0.0) -> None:
        """Blend in signatures, more slowly where other targets cover the box."""
        known, old = self.has_signature[rows], self.signature[rows]
        share = np.maximum(1 - covered, _LEAST_WHEN_COVERED) * np.maximum(
            1 / self.hits[rows], _SIGNATURE_RATE
        )
        distance = 1 - np.einsum("ij,ij->i", old, signatures)
        self.variability[rows] += known * share * (distance - self.variability[rows])
        blended = old + share[:, None].astype(np.float32) * (signatures - old)
        self.signature[rows] = blended / np.sqrt(np.einsum("ij,ij->i", blended, blended))[:, None]
        self.has_signature[rows] = True

    def disagree(self, labels: Sequence[str]) -> Array:
        """Where (T, D) a track and a detection both have a class, and not the same."""
        codes = {"": 0}
        own = np.array([codes.setdefault(winner(votes), len(codes)) for votes in self.votes], int)
        other = np.array([codes.setdefault(label, len(codes)) for label in labels], int)
        return np.asarray((own[:, None] != other) & (own[:, None] > 0) & (other > 0))
