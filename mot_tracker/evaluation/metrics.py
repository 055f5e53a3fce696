"""HOTA, IDF1, MOTA and identity switches, as TrackEval computes them, and STDA."""

import numpy as np
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import csr_matrix

from mot_tracker.evaluation.matching import (
    MATCH_OVERLAP,
    ROUNDING,
    ComparedFrame,
    Comparison,
    compare,
)
from mot_tracker.files.mot_table import MotTable

_HOTA_THRESHOLDS = np.arange(0.05, 0.99, 0.05)
_LARGEST_TABLE = 4_000_000  # of objects and tracks


def evaluate(
    tracks: MotTable, truth: MotTable, all_classes: bool = False, min_height: float = 0
) -> dict[str, float]:
    """Return HOTA, IDF1 and MOTA in percent, IDSW as a count, and STDA from 0 to 1.

    Truth with a score of 0 is ignored. Where it has MOT17's classes, only pedestrians count and
    tracks on distractors are left out, unless `all_classes` is set. As in KITTI, a box that
    matches nothing is not false if it lies in an unlabelled area or is at most `min_height` high
    (by default, the truth's own).
    """
    comparison = compare(tracks, truth, all_classes, min_height)
    if not len(comparison.object_lengths):
        raise ValueError("the ground truth has no box that counts; a 0 in column 7 means ignore")
    return scores_of(comparison)


def scores_of(comparison: Comparison) -> dict[str, float]:
    """What `evaluate` returns, from a comparison that has a true object."""
    accuracy, switches = _clear(comparison)
    return {
        "HOTA": 100 * hota(comparison),
        "IDF1": 100 * _idf1(comparison),
        "MOTA": 100 * accuracy,
        "IDSW": switches,
        "STDA": _stda(comparison),
    }


def hota(comparison: Comparison) -> float:
    """Geometric mean of detection and association accuracy, averaged over overlap thresholds."""
    if not comparison.frames:
        return 0.0
    alignment, lengths = _alignment(comparison), comparison.pair_lengths
    pair_parts, overlap_parts = [], []
    for frame, pairs in zip(comparison.frames, comparison.frame_pairs, strict=True):
        rows, columns = linear_sum_assignment(frame.table(-alignment[pairs] * frame.overlaps))
        partners = np.full(len(frame.objects), -1)
        partners[rows] = columns
        rows, columns = np.divmod(frame.places, len(frame.tracks))
        pair_parts.append(pairs[chosen := partners[rows] == columns])
        overlap_parts.append(frame.overlaps[chosen])
    pairs, overlaps = np.concatenate(pair_parts), np.concatenate(overlap_parts)
    scores = []
    for threshold in _HOTA_THRESHOLDS:
        matched, hits = np.unique(pairs[overlaps >= threshold - ROUNDING], return_counts=True)
        association = hits / (lengths[matched] - hits)
        scores.append(np.sqrt(hits @ association / (comparison.boxes - hits.sum())))
    return float(np.mean(scores))


def _alignment(comparison: Comparison) -> np.ndarray:
    """How well each track follows each object overall; it steers HOTA's matching in a frame."""
    together = comparison.pair_sums(map(_shares, comparison.frames))
    return together / (comparison.pair_lengths - together)


def _shares(frame: ComparedFrame) -> np.ndarray:
    """Each overlap as a share of all that its two boxes have."""
    (rows, columns), overlaps = np.divmod(frame.places, len(frame.tracks)), frame.overlaps
    rivals = np.bincount(columns, overlaps)[columns] + np.bincount(rows, overlaps)[rows] - overlaps
    return overlaps / np.maximum(rivals, ROUNDING)


def _idf1(comparison: Comparison) -> float:
    """The share of boxes that are right, when each object may have one track for good."""
    hits = comparison.pair_sums(frame.overlaps >= MATCH_OVERLAP for frame in comparison.frames)
    return 2 * _best_total(comparison, hits) / comparison.boxes


def _clear(comparison: Comparison) -> tuple[float, int]:
    """Return MOTA and the number of identity switches."""
    last_track = np.full(len(comparison.object_lengths), -1)
    current_track = last_track.copy()
    hits = switches = 0
    for frame in comparison.frames:
        objects, tracks, overlap = frame.objects, frame.tracks, frame.table(frame.overlaps)
        close = overlap >= MATCH_OVERLAP - ROUNDING
        continues = current_track[objects, None] == tracks  # outweighs any better overlap
        rows, columns = linear_sum_assignment(-((1000 * continues + overlap) * close))
        good = close[rows, columns]
        found, by = objects[rows[good]], tracks[columns[good]]
        hits += len(found)
        switches += int(np.count_nonzero((last_track[found] >= 0) & (last_track[found] != by)))
        current_track[:] = -1
        current_track[found] = last_track[found] = by
    false_boxes = comparison.track_lengths.sum() - hits
    return float((hits - false_boxes - switches) / comparison.object_lengths.sum()), switches


def _stda(comparison: Comparison) -> float:
    """Sequence tracking detection accuracy, eq. 35 of the DD-MCMC paper."""
    total_overlap = comparison.pair_sums(frame.overlaps for frame in comparison.frames)
    either_present = comparison.pair_lengths - comparison.shared_frames()
    identities = len(comparison.object_lengths) + len(comparison.track_lengths)
    return _best_total(comparison, total_overlap / either_present) / (identities / 2)


def _best_total(comparison: Comparison, gains: np.ndarray) -> float:
    """The largest sum of the pairs' gains in which no object and no track counts twice."""
    useful = gains > 0
    if not useful.any():
        return 0.0
    rows, columns = (np.unique(side[useful], return_inverse=True)[1] for side in comparison.pairs)
    gains, shape = gains[useful], (int(rows.max()) + 1, int(columns.max()) + 1)
    if shape[0] * shape[1] <= _LARGEST_TABLE:
        table = np.zeros(shape)
        table[rows, columns] = gains
        return float(table[linear_sum_assignment(table, maximize=True)].sum())
    # As a linear programme it needs no table, and its optimum is still an assignment.
    members = np.append(rows, shape[0] + columns), np.tile(np.arange(len(gains)), 2)
    uses = csr_matrix((np.ones(2 * len(gains)), members))
    return -float(linprog(-gains, uses, np.ones(sum(shape)), method="highs").fun)
