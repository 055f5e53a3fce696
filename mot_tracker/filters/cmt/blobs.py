"""Which blob a track proposes its particles around, where its context knows better than motion."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.motion.boxes import area, overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import CENTRE, SIZE, Measurement
from mot_tracker.tracks.association import Matches
from mot_tracker.values import Array

_SLACK = 2.0  # a hidden target is looked for in its predicted box, enlarged by this
_STAY = 2.0  # the log likelihood that the observation model needs to overrule the association
_THIN = 0.4  # of a side: no whole target is as thin as this
_NEVER = 1e6


def reclaim(matches: Matches, cxwh: Array, blobs: Array, entering: Array) -> Matches:
    """Give a track without a blob a free one (`blobs` is xyxy) that a part of its target explains.

    That is a sliver beside an occluder, or the growing blob of a target that is `entering` (T,).
    Either would otherwise start a track of its own (the paper's dispelling rule).
    """
    rows = np.setdiff1d(np.flatnonzero(matches.shared < 0), matches.rows)
    columns = np.flatnonzero(matches.unused)
    if not len(rows) or not len(columns):
        return matches
    boxes, free = cxwh[rows, None], blobs[columns]
    found = to_cxwh(free)
    ratios = np.sort(found[:, SIZE] / boxes[..., SIZE], axis=2)
    sliver = ratios[..., 0] < np.where(np.abs(ratios[..., 1] - 1) < 0.25, 0.7, _THIN)
    sliver &= overlap(to_xyxy(boxes * (1, 1, _SLACK, _SLACK)), free) > 0.8 * area(free)
    grown = entering[rows, None] & (overlap(to_xyxy(boxes), free) > 0.5 * area(to_xyxy(boxes)))
    distances = np.linalg.norm(boxes[..., CENTRE] - found[:, CENTRE], axis=2)
    takers, taken = linear_sum_assignment(np.where(sliver | grown, distances, _NEVER))
    valid = (sliver | grown)[takers, taken]
    rows, columns, unused = rows[takers[valid]], columns[taken[valid]], matches.unused.copy()
    unused[columns] = False
    rows, columns = np.append(matches.rows, rows), np.append(matches.columns, columns)
    return dataclasses.replace(matches, rows=rows, columns=columns, unused=unused)


def verified_order(near: Array, fit: Array) -> Array:
    """For K tracks that split, whose blob (K,) each should have.

    `fit` holds the log likelihoods of the pairs of track and blob that `near` (K, K) marks.
    """
    scores = np.full(near.shape, -_NEVER)
    scores[near] = fit
    np.fill_diagonal(scores, np.where(near.diagonal(), scores.diagonal() + _STAY, 0))
    return np.asarray(linear_sum_assignment(scores, maximize=True)[1])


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
