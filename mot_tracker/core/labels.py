"""A track's class, by a vote in which old ballots fade."""

from __future__ import annotations

from typing import Final

_FADE: Final = 0.85  # per ballot: one odd label never wins against two, a lasting change soon does
_FORGOTTEN: Final = 0.01  # a class with less weight is dropped, which bounds the memory
_LIGHTEST_BALLOT: Final = 0.05  # so that a score of 0 still names a class

Votes = dict[str, float]


def vote(votes: Votes, label: str, score: float) -> Votes:
    """The votes after one more detection. The old ones are left as they were."""
    if not label:
        return votes
    faded = {name: weight * _FADE for name, weight in votes.items() if weight > _FORGOTTEN}
    faded[label] = faded.get(label, 0.0) + max(score, _LIGHTEST_BALLOT)
    return faded


def winner(votes: Votes) -> str:
    best, most = "", 0.0
    for name, weight in votes.items():
        if weight > most:
            best, most = name, weight
    return best


def labels_differ(first: str, second: str) -> bool:
    """Whether both name a class, and not the same."""
    return first != second and first != "" and second != ""
