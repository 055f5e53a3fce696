"""Which blob a track proposes its particles around, where its context knows better than motion."""

from __future__ import annotations

import dataclasses

import numpy as np

from mot_tracker.motion.boxes import area, overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import CENTRE, SIZE, Measurement
from mot_tracker.motion.pairs import best_pairing, touching
from mot_tracker.tracks.association import Matches
from mot_tracker.values import Array

_SLACK = 2.0  # a hidden target is looked for in its predicted box, enlarged by this
_STAY = 2.0  # the log likelihood that the observation model needs to overrule the association
_THIN = 0.4  # of a side: no whole target is as thin as this
_SERVED = 1000.0  # outweighs any log likelihood, so that no track is left without a blob


def reclaim(matches: Matches, cxwh: Array, blobs: Array, entering: Array) -> Matches:
    """Give a track without a blob a free one (`blobs` is xyxy) that a part of its target explains.

    That is a sliver beside an occluder, or the growing blob of a target that is `entering` (T,).
    Either would otherwise start a track of its own (the paper's dispelling rule).
    """
    rows = np.setdiff1d(np.flatnonzero(matches.shared < 0), matches.rows)
    columns = np.flatnonzero(matches.unused)
    if not len(rows) or not len(columns):
        return matches
    near, parts, covered = touching(to_xyxy(cxwh[rows] * (1, 1, _SLACK, _SLACK)), blobs[columns])
    rows, columns = rows[near], columns[parts]
    boxes, free = cxwh[rows], blobs[columns]
    found = to_cxwh(free)
    ratios = np.sort(found[:, SIZE] / boxes[:, SIZE], axis=1)
    sliver = ratios[:, 0] < np.where(np.abs(ratios[:, 1] - 1) < 0.25, 0.7, _THIN)
    sliver &= covered > 0.8 * area(free)
    grown = entering[rows] & (overlap(to_xyxy(boxes), free) > 0.5 * area(to_xyxy(boxes)))
    distances = np.hypot(*((boxes[:, CENTRE] - found[:, CENTRE]) / boxes[:, SIZE]).T)
    taken = best_pairing(rows, columns, (sliver | grown) / (1 + distances))
    unused = matches.unused.copy()
    unused[columns[taken]] = False
    rows, columns = np.append(matches.rows, rows[taken]), np.append(matches.columns, columns[taken])
    return dataclasses.replace(matches, rows=rows, columns=columns, unused=unused)


def verified_order(count: int, tracks: Array, owners: Array, fit: Array) -> Array:
    """For `count` tracks with a blob each, whose blob each should have.

    `fit` is the log likelihood of each of `tracks` for the blob of its entry in `owners`. A track
    that is listed at all is listed with its own blob too.
    """
    order = np.arange(count)
    chosen = best_pairing(tracks, owners, _SERVED + fit + _STAY * (tracks == owners))
    order[tracks[chosen]] = owners[chosen]
    return order if len(set(order.tolist())) == count else np.arange(count)


def cut_short(blob: Measurement, usual_size: Array, merged: Array) -> Array:
    """Which blobs (T,) show only a part of their target.

    Such a blob has lost more than noise explains along one axis, and nothing along the other.
    Once its track is `merged`, any thin one counts.
    """
    ratios = blob.box[:, SIZE] / usual_size
    lost = (ratios < 0.8) & (usual_size - blob.box[:, SIZE] > 3 * np.sqrt(blob.noise[:, SIZE]))
    steady = np.abs(ratios - 1) < 0.03
    return np.asarray(lost.any(1) & (steady.any(1) | merged & (ratios.min(1) < _THIN)))


def completed(blobs: Array, predicted: Array, usual_size: Array) -> Array:
    """Blobs (T, 4) of half-hidden targets, grown to their usual size towards the prediction."""
    missing = np.maximum(usual_size - blobs[:, SIZE], 0)
    shift = np.clip(2 * (predicted[:, CENTRE] - blobs[:, CENTRE]), -missing / 2, missing / 2)
    return np.hstack([blobs[:, CENTRE] + shift, blobs[:, SIZE] + missing])
