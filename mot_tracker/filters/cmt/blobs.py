"""Which blob a track proposes its particles around, where its context knows better than motion."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.arrays.boxes import CENTRE, SIZE
from mot_tracker.arrays.pairs import best_pairing
from mot_tracker.core.association.assignment import assign
from mot_tracker.core.association.matching import give
from mot_tracker.core.box import Box, around, overlap
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.filters.cmt.conditions import ENTER
from mot_tracker.values import Array

_SLACK = 2.0  # a hidden target is looked for in its predicted box, enlarged by this
_STAY = 2.0  # the log likelihood that the observation model needs to overrule the association
_THIN = 0.4  # of a side: no whole target is as thin as this
_SERVED = 1000.0  # outweighs any log likelihood, so that no track is left without a blob
_WITHIN = 0.8  # the share of a sliver that must lie in that enlarged box
_SLIVER, _LIKE_SIDE = 0.7, 0.25  # of the usual sides: a thin one, and the change of the other
_SHORTENED, _STEADY = 0.8, 0.03  # of the usual sides: a cut one, and the change of the other


def reclaim(tracks: list[Track], scan: Scan) -> None:
    """Give a track without a blob a free one that a part of its target explains.

    That is a sliver beside an occluder, or the growing blob of a target that is entering. Either
    would otherwise start a track of its own (the paper's dispelling rule).
    """
    found, values = [], []
    for track in (track for track in tracks if track.match.detection is None):
        box, is_entering = track.state.box, track.sampling.filter_state.condition == ENTER
        search = around(box.x, box.y, _SLACK * box.width / 2, _SLACK * box.height / 2)
        for detection in (free for free in scan.touching(search) if not free.is_used):
            blob = detection.box
            has_grown = is_entering and overlap(box, blob) > 0.5 * box.area
            if has_grown or (_is_sliver(blob, box) and overlap(search, blob) > _WITHIN * blob.area):
                distance = math.hypot((box.x - blob.x) / box.width, (box.y - blob.y) / box.height)
                found.append((track, detection))
                values.append(1 / (1 + distance))
    for index in assign([t.serial for t, _ in found], [d.index for _, d in found], values):
        give(*found[index])


def _is_sliver(blob: Box, whole: Box) -> bool:
    lesser, greater = sorted((blob.width / whole.width, blob.height / whole.height))
    return lesser < (_SLIVER if abs(greater - 1) < _LIKE_SIDE else _THIN)


def verified_order(count: int, tracks: Array, owners: Array, fit: Array) -> Array:
    """For `count` tracks with a blob each, whose blob each should have.

    `fit` is the log likelihood of each of `tracks` for the blob of its entry in `owners`. A track
    that is listed at all is listed with its own blob too.
    """
    order = np.arange(count)
    chosen = best_pairing(tracks, owners, _SERVED + fit + _STAY * (tracks == owners))
    order[tracks[chosen]] = owners[chosen]
    return order if len(set(order.tolist())) == count else np.arange(count)


def cut_short(blobs: Array, noise: Array, usual_size: Array, merged: Array) -> Array:
    """Which blobs (T,) show only a part of their target.

    Such a blob has lost more than noise explains along one axis, and nothing along the other.
    Once its track is `merged`, any thin one counts.
    """
    ratios = blobs[:, SIZE] / usual_size
    lost = (ratios < _SHORTENED) & (usual_size - blobs[:, SIZE] > 3 * np.sqrt(noise[:, SIZE]))
    steady = np.abs(ratios - 1) < _STEADY
    return np.asarray(lost.any(1) & (steady.any(1) | merged & (ratios.min(1) < _THIN)))


def completed(blobs: Array, predicted: Array, usual_size: Array) -> Array:
    """Blobs (T, 4) of half-hidden targets, grown to their usual size towards the prediction."""
    missing = np.maximum(usual_size - blobs[:, SIZE], 0)
    shift = np.clip(2 * (predicted[:, CENTRE] - blobs[:, CENTRE]), -missing / 2, missing / 2)
    return np.hstack([blobs[:, CENTRE] + shift, blobs[:, SIZE] + missing])
