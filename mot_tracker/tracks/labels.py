"""A track's class, by a vote in which old ballots fade."""

from __future__ import annotations

_FADE = 0.85  # per ballot: one odd label never wins against two, and a lasting change soon does

Votes = dict[str, float]


def vote(votes: Votes, label: str, score: float) -> Votes:
    """The votes after one more detection. The old ones are left as they were."""
    if not label:
        return votes
    faded = {name: weight * _FADE for name, weight in votes.items() if weight > 0.01}
    faded[label] = faded.get(label, 0.0) + max(score, 0.05)
    return faded


def winner(votes: Votes) -> str:
    return max(votes, key=votes.__getitem__) if votes else ""
