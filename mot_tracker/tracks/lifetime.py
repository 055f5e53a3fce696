"""When a track starts, is confirmed, is shown and ends."""

from __future__ import annotations

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.models.boxes import area, overlap, to_xyxy
from mot_tracker.models.motion import BOX, CENTRE, SIZE, Belief
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.labels import vote
from mot_tracker.tracks.roster import Roster
from mot_tracker.tune import LOG, P
from mot_tracker.values import Array, Detections


@settings_group("tracks")
class LifetimeSettings:
    birth_score: float = setting(
        0.3, "A detection above this score may start a track.", range=(0, 1)
    )
    confirmation: float = setting(
        0.65,
        "A track gets its id once its scores' excess over `tracks.birth_score` adds up to this.",
        range=(0, 100),
    )
    memory: float = setting(
        3.0, "How long a lost track can still be recovered.", range=(0, 3600), unit="s"
    )
    coast: float = setting(
        1.0,
        "The longest that a missed track is shown; it is hidden sooner if poorly located.",
        range=(0, 3600),
        unit="s",
    )


def record(settings: LifetimeSettings, roster: Roster, time: float, detections: Detections, matches: Matches) -> None:
    """Book one answer of the detector."""
    rows, scores = matches.rows, detections.scores[matches.columns]
    roster.merged = matches.shared >= 0
    detected = roster.merged.copy()
    detected[rows] = True
    roster.misses = np.where(detected, 0, roster.misses + 1)
    roster.seen[detected] = roster.followed[detected] = time
    roster.hits[rows] += 1
    roster.score[rows] = scores
    roster.credit[rows] += scores - settings.birth_score
    count_votes(roster, rows, detections, matches.columns)


def count_votes(roster: Roster, rows: Array, detections: Detections, columns: Array) -> None:
    if any(detections.labels):
        for row, column in zip(rows, columns, strict=True):
            label, score = detections.labels[column], float(detections.scores[column])
            roster.votes[row] = vote(roster.votes[row], label, score)


def learn_signatures(roster: Roster, rows: Array, signatures: Array, clear: Array) -> None:
    """Blend in the detections' colours, as far as they are `clear` (0 to 1) of other targets."""
    known, old = roster.has_signature[rows], roster.signature[rows]
    share = np.where(known, clear * np.maximum(1 / roster.hits[rows], P("sigrate", 0.1)), 1)
    distance = 1 - np.einsum("ij,ij->i", old, signatures)
    roster.variability[rows] += known * share * (distance - roster.variability[rows])
    blended = old + share[:, None].astype(np.float32) * (signatures - old)
    roster.signature[rows] = blended / np.linalg.norm(blended, axis=1, keepdims=True)
    roster.has_signature[rows] = True


def survivors(settings: LifetimeSettings, roster: Roster, belief: Belief, time: float, size: tuple[int, int] | None) -> Array:
    """Which tracks (T,) go on."""
    alive = time - roster.followed <= settings.memory
    alive &= (roster.ids > 0) | (roster.misses <= P("tmiss", 0))
    if size is not None:
        centre, half = belief.mean[:, CENTRE], belief.mean[:, SIZE] / 2
        gone = ((centre + half < 0) | (centre - half > size)).any(1)
        alive &= ~gone | (roster.misses == 0)
    return np.asarray(alive | (roster.seen == time))


def newcomers(settings: LifetimeSettings, detections: Detections, matches: Matches) -> tuple[Array, Array]:
    """The detections that start tracks, and the credit that each starts with."""
    columns = np.flatnonzero(matches.unused & (detections.scores > settings.birth_score))
    credit = detections.scores[columns] - settings.birth_score
    taken = detections.xyxy[~matches.unused]
    if len(columns) and len(taken):
        boxes = detections.xyxy[columns]
        inside = overlap(boxes[:, None], taken).max(1) / area(boxes)
        credit -= P("bover", 0.5) * inside
    return columns, credit


def visible(settings: LifetimeSettings, roster: Roster, belief: Belief, time: float, size: tuple[int, int] | None) -> Array:
    """Which tracks (T,) are in the answer: the detected ones, and missed ones while well located."""
    spread = np.sqrt((belief.variance[:, CENTRE] / belief.mean[:, SIZE] ** 2).sum(1))
    located = (spread < P("showspread", 0.25)) & (time - roster.seen <= settings.coast) & (roster.hits >= P("showhits", 4))
    shown = (roster.misses == 0) | (roster.shown & located)
    if size is not None:
        boxes = to_xyxy(belief.mean[:, BOX])
        within = overlap(boxes, np.array([0, 0, *size])) / area(boxes)
        shown &= (roster.seen == time) | (within > np.where(roster.misses > 0, P("win1", 0.9), P("win0", 0.4)))
    return np.asarray(shown & (roster.ids > 0))
