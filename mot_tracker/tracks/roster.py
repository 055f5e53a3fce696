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
_LEAST_WHEN_COVERED = 0.65  # of that rate, so that a target in a crowd still learns


@dataclass
class Roster(Table):
    ids: Array  # 0 until confirmed
    credit: Array  # the scores gathered towards confirmation
    fit: Array  # the log odds of its last pairing
    hits: Array  # detections of its own so far
    misses: Array  # answers of the detector without it, in a row, while it was in view
    gaps: Array  # such answers before its last detection, in all
    born: Array
    seen: Array  # when it was last detected
    proven: Array  # when a detection last showed that it is there, alone or in a merge
    followed: Array  # when it was last detected, followed in the image, or known to be out of view
    box: Array  # (T, 4) xyxy of its last detection
    is_cut: Array  # whether the border cut that off
    detection: Array  # the row of its detection in this update, or -1
    score: Array  # of its last detection, as it is meant
    given_score: Array  # and as the detector gave it
    usual_score: Array
    came_from: Array  # the id of the track that it touched when it was born, or 0
    went_behind: Array  # and when it was last lost
    merged: Array  # whether its last detection held other tracks too
    away: Array  # whether the camera has turned from it
    was_away: Array  # whether it has, since the last detection
    parked: Array  # so far that it has no place in the image's plane
    votes: Array  # of labels.Votes
    shown: Array  # whether it was in the last answer
    signature: Array  # (T, SIGNATURE_LENGTH): its colours; (T, 0) until an image has come
    has_signature: Array
    variability: Array  # the usual distance between its signature and its detections'

    @classmethod
    def new(cls, found: Detections, time: float, signature_length: int = 0) -> Roster:
        count = len(found)
        votes = np.empty(count, object)
        votes[:] = [vote({}, *ballot) for ballot in zip(found.labels, found.scores, strict=True)]
        is_cut, merged, away, was_away, parked, shown, has_signature = np.zeros((7, count), bool)
        born, seen, proven, followed = np.full((4, count), time)
        return cls(
            ids=np.zeros(count, int),
            credit=np.zeros(count),
            fit=np.zeros(count),
            hits=np.ones(count),
            misses=np.zeros(count, int),
            gaps=np.zeros(count, int),
            born=born,
            seen=seen,
            proven=proven,
            followed=followed,
            box=found.xyxy.copy(),
            is_cut=is_cut,
            detection=np.full(count, -1),
            score=found.scores.copy(),
            given_score=found.scores.copy(),
            usual_score=found.scores.copy(),
            came_from=np.zeros(count, int),
            went_behind=np.zeros(count, int),
            merged=merged,
            away=away,
            was_away=was_away,
            parked=parked,
            votes=votes,
            shown=shown,
            signature=np.zeros((count, signature_length), np.float32),
            has_signature=has_signature,
            variability=np.full(count, 0.15),
        )

    def expect_colours(self) -> None:
        if not self.signature.shape[1]:
            self.signature = np.zeros((len(self.ids), SIGNATURE_LENGTH), np.float32)

    def record(self, time: float, rows: Array, found: Detections, merged: Array) -> None:
        """Book a detector's answer: `found` went to `rows`, and `merged` (T,) share boxes."""
        self.merged = merged
        detected = merged.copy()
        detected[rows] = True
        self.gaps += self.misses * detected
        self.misses = np.maximum(self.misses + ~self.away, 1) * ~detected
        self.was_away = (self.was_away | self.away) & ~detected
        self.seen[detected] = self.followed[detected] = time
        self.proven[rows] = time
        self.hits[rows] += 1
        self.box[rows], self.score[rows] = found.xyxy, found.scores
        share = np.maximum(1 / self.hits[rows], 0.05)
        self.usual_score[rows] += share * (found.scores - self.usual_score[rows])
        if any(found.labels):
            for row, label, score in zip(rows, found.labels, found.scores, strict=True):
                self.votes[row] = vote(self.votes[row], label, score)

    def are_unlike(self, first: int, second: int) -> bool:
        """Whether two tracks both have a class, and not the same."""
        return len({winner(self.votes[first]), winner(self.votes[second])} - {""}) > 1

    def hand_over(self, heirs: Array, lost: Array) -> None:
        """Young tracks turn out to be on the objects of lost ones, which end."""
        for column in (self.ids, self.born, self.votes):
            column[heirs] = column[lost]
        self.ids[lost], self.followed[lost], self.away[lost] = 0, -np.inf, False

    def exchange(self, first: int, second: int) -> None:
        """Two tracks turn out to be on each other's objects."""
        for column in (self.ids, self.born):
            column[[first, second]] = column[[second, first]]

    def learn_colours(self, rows: Array, signatures: Array, covered: Array | float = 0.0) -> None:
        """Blend in signatures, more slowly where other targets cover the box."""
        known, old = self.has_signature[rows], self.signature.take(rows, 0)
        share = np.maximum(1 - covered, _LEAST_WHEN_COVERED) * np.maximum(
            1 / self.hits[rows], _SIGNATURE_RATE
        )
        distance = 1 - np.einsum("ij,ij->i", old, signatures)
        self.variability[rows] += known * share * (distance - self.variability[rows])
        blended = old + share[:, None].astype(np.float32) * (signatures - old)
        self.signature[rows] = blended / np.sqrt(np.einsum("ij,ij->i", blended, blended))[:, None]
        self.has_signature[rows] = True

    def likeness(self, signatures: Array, rows: Array, columns: Array) -> Array:
        """The Bhattacharyya coefficient of each track in `rows` with its entry in `columns`."""
        if len(self.ids) * len(signatures) < 30 * len(rows):
            return np.asarray((self.signature @ signatures.T)[rows, columns])
        parts = [np.empty(0)]
        for start in range(0, len(rows), 1000):
            some = slice(start, start + 1000)
            ours, theirs = self.signature[rows[some]], signatures[columns[some]]
            parts.append(np.einsum("ij,ij->i", ours, theirs))
        return np.concatenate(parts)

    def disagree(self, labels: Sequence[str], rows: Array, columns: Array) -> Array:
        """Where a track in `rows` and its label in `columns` are of two known classes."""
        if not any(labels):
            return np.zeros(len(rows), bool)
        codes = {"": 0}
        own = np.array([codes.setdefault(winner(votes), len(codes)) for votes in self.votes], int)
        other = np.array([codes.setdefault(label, len(codes)) for label in labels], int)
        own, other = own[rows], other[columns]
        return np.asarray((own != other) & (own > 0) & (other > 0))
