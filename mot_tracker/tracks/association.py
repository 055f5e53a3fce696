"""Which detection belongs to which track, and which detections hold several."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.declare import setting, settings_group
from mot_tracker.models.boxes import area, overlap, to_cxwh, to_xyxy
from mot_tracker.models.motion import BOX, CENTRE, SIZE, Belief
from mot_tracker.tracks.roster import Roster
from mot_tracker.tune import LOG, P
from mot_tracker.values import Array, Detections


@settings_group("association")
class AssociationSettings:
    confident_score: float = setting(
        0.5, "Detections from this score up choose their tracks first.", range=(0, 1)
    )
    min_score: float = setting(0.1, "Detections below this score are ignored.", range=(0, 1))
    min_odds: float = setting(
        -3.0, "The least log odds at which a detection and a track are paired.", range=(-50, 50)
    )
    merges: bool = setting(True, "Recognise a detection that holds several tracks.")


@dataclass
class Matches:
    rows: Array  # tracks with a detection of their own
    columns: Array  # those detections
    odds: Array  # the log odds of those pairs
    shared: Array  # (T,) the detection that a track shares with others, or -1
    unused: Array  # (D,) which detections no track explains

    @classmethod
    def none(cls, tracks: int, detections: int = 0) -> Matches:
        nothing = np.empty(0, np.intp)
        return cls(nothing, nothing, np.empty(0), np.full(tracks, -1), np.ones(detections, bool))


def associate(
    settings: AssociationSettings, prior: Belief, roster: Roster, time: float,
    detections: Detections, signatures: Array | None, noise: Array,
) -> Matches:
    """Pair tracks first with confident detections, then with weak ones."""
    tracks, count = len(prior.mean), len(detections)
    if not tracks or not count:
        return Matches.none(tracks, count)
    odds = _log_odds(prior, roster, time, detections, signatures, noise)
    gains = np.maximum(odds - settings.min_odds, 0)
    confident = detections.scores >= settings.confident_score
    rows, columns = _best_pairs(gains * confident)
    if not confident.all():
        left = gains * ~confident
        left[rows] = 0
        rows, columns = np.hstack([(rows, columns), _best_pairs(left)])
    shared = np.full(tracks, -1)
    if settings.merges and len(rows) < tracks:
        shared = _merges(prior, roster, detections, rows, columns)
    unused = np.ones(count, bool)
    unused[shared[shared >= 0]] = False
    alone = (shared[rows] < 0) & unused[columns]
    rows, columns = rows[alone], columns[alone]
    unused[columns] = False
    return Matches(rows, columns, odds[rows, columns], shared, unused)


def _best_pairs(gains: Array) -> tuple[Array, Array]:
    rows, columns = linear_sum_assignment(gains, maximize=True)
    worthwhile = gains[rows, columns] > 0
    return rows[worthwhile], columns[worthwhile]


def _log_odds(prior: Belief, roster: Roster, time: float, detections: Detections, signatures: Array | None, noise: Array) -> Array:
    """The log odds (T, D) that a detection shows a track; -inf beyond its reach."""
    boxes, found = prior.mean[:, BOX], to_cxwh(detections.xyxy)
    variance = prior.variance[:, BOX] + noise
    reach = P("reach", 1.0) * boxes[:, SIZE] + 4 * np.sqrt(variance[:, CENTRE])
    reach += (roster.hits[:, None] == 1) * boxes[:, SIZE]
    near = np.abs(boxes[:, :1] - found[:, 0]) < reach[:, :1]
    near &= np.abs(boxes[:, 1:2] - found[:, 1]) < reach[:, 1:]
    rows, columns = np.nonzero(near)
    a, b, variance = boxes[rows], found[columns], variance[rows]
    xa, xb = to_xyxy(a), detections.xyxy[columns]
    shared = overlap(xa, xb)
    iou = shared / (area(xa) + area(xb) - shared)
    d2 = (a - b) ** 2
    rel = variance / np.hstack([a[:, 2:], a[:, 2:]]) ** 2
    m = d2 / (variance + (P("vfloor", 0.03) * np.hstack([a[:, 2:], a[:, 2:]])) ** 2)
    ratio = np.abs(np.log(b[:, 2:] / a[:, 2:]))
    unseen = time - roster.seen[rows]
    missed = roster.misses[rows] > 0
    colour = np.zeros(len(rows)); has = np.zeros(len(rows))
    if signatures is not None:
        has = roster.has_signature[rows] * 1.0
        colour = has * (1 - (roster.signature @ signatures.T)[rows, columns])
    F = dict(
        one=np.ones(len(rows)), iou=iou, mc=np.log1p((m[:, 0] + m[:, 1]) / 4), ms=np.log1p((m[:, 2] + m[:, 3]) / 4),
        spread=np.log(rel[:, 0] + P("vfloor", 0.03) ** 2) + np.log(rel[:, 1] + P("vfloor", 0.03) ** 2), rw=ratio[:, 0], rh=ratio[:, 1],
        dx=np.sqrt(d2[:, 0]) / a[:, 2], dy=np.sqrt(d2[:, 1]) / a[:, 3],
        missed=missed * 1.0, unseen=missed * np.log1p(unseen / 0.2), score=detections.scores[columns],
        dscore=np.abs(detections.scores[columns] - roster.score[rows]), young=1 / roster.hits[rows], tentative=(roster.ids[rows] == 0) * 1.0,
        colour=colour, has=has, colrel=colour / (roster.variability[rows] + 0.05),
    )
    W = P("W", WEIGHTS)
    odds = np.full(near.shape, -np.inf)
    odds[rows, columns] = sum(w * F[k] for k, w in W.items())
    if "pairs" in LOG:
        LOG["pairs"] = rows, columns, F
    if any(detections.labels):
        odds -= 2.0 * roster.disagree(detections.labels)
    return odds


WEIGHTS = dict(one=-3.0, iou=3.0, mc=-2.5, ms=-0.7, spread=-0.5, rh=-3.0, missed=-1.0, unseen=-0.3, tentative=-1.0, colour=-10.0, has=2.0)


def _merges(prior: Belief, roster: Roster, detections: Detections, rows: Array, columns: Array) -> Array:
    """The detection (T,) that each track shares with others, or -1.

    A detection is shared when the box around several tracks fits it clearly better than any one of
    them. Tracks that already share one need no such proof: at full overlap there is none.
    """
    count = len(prior.mean)
    shared = np.full(count, -1)
    own = np.full(count, -1)
    own[rows] = columns
    present = (roster.ids > 0) & (roster.misses <= P("mmiss", 0))
    if not (present & (own < 0)).any():
        return shared
    boxes, found = to_xyxy(prior.mean[:, BOX]), detections.xyxy
    candidates = np.flatnonzero(present)
    inside = overlap(boxes[candidates, None], found) / area(boxes[candidates])[:, None]
    home = np.full(count, -1)
    home[candidates] = np.where(inside.max(1) > P("minside", 0.55), inside.argmax(1), -1)
    home = np.where(present & (own >= 0), own, home)
    for column in np.unique(home[(own < 0) & (home >= 0)]):
        members = np.flatnonzero(home == column)
        if len(members) < 2:
            continue
        parts = boxes[members]
        union = np.hstack([parts[:, :2].min(0), parts[:, 2:].max(0)])
        options = np.vstack([parts, union])
        common = overlap(options, found[column])
        fit = common / (area(options) + area(found[column]) - common)
        margin = -P("mstay", 0.25) if roster.merged[members].sum() >= 2 else P("menter", 0.2)
        if fit[-1] > max(fit[:-1].max() + margin, P("mfit", 0.55)):
            shared[members] = column
    return shared
