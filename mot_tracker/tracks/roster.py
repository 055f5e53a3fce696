"""What is known of each track besides where it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mot_tracker.models.table import Table
from mot_tracker.tracks.labels import winner
from mot_tracker.values import Array


@dataclass
class Roster(Table):
    ids: Array  # 0 until confirmed
    credit: Array  # the evidence gathered towards confirmation
    hits: Array  # detections so far
    misses: Array  # answers of the detector without it, in a row
    seen: Array  # when it was last detected
    followed: Array  # when it was last detected or followed in the image
    score: Array  # of its last detection
    merged: Array  # whether its last detection held other tracks too
    shown: Array  # whether it was in the last answer
    votes: Array  # of labels.Votes
    signature: Array  # (T, length): its colours
    has_signature: Array
    variability: Array  # the usual distance between its signature and its detections'

    @classmethod
    def new(cls, scores: Array, time: float, signature_length: int) -> Roster:
        count = len(scores)
        return cls(
            ids=np.zeros(count, int),
            credit=np.zeros(count),
            hits=np.ones(count),
            misses=np.zeros(count, int),
            seen=np.full(count, time),
            followed=np.full(count, time),
            score=scores.copy(),
            merged=np.zeros(count, bool),
            shown=np.zeros(count, bool),
            votes=np.full(count, {}, object),
            signature=np.zeros((count, signature_length), np.float32),
            has_signature=np.zeros(count, bool),
            variability=np.full(count, 0.15),
        )

    def disagree(self, labels: Sequence[str]) -> Array:
        """Where (T, D) a track and a detection both have a class, and not the same."""
        own, other = np.array([winner(votes) for votes in self.votes], str), np.array(labels, str)
        return np.asarray((own[:, None] != other) & (own[:, None] != "") & (other != ""))
