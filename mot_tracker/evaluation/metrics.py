"""HOTA, IDF1, MOTA and identity switches, as TrackEval computes them, and STDA."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.evaluation.matching import MATCH_OVERLAP, ROUNDING, Comparison, compare
from mot_tracker.files.mot_table import MotTable

_HOTA_THRESHOLDS = np.arange(0.05, 0.99, 0.05)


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
    accuracy, switches = _clear(comparison)
    return {
        "HOTA": 100 * _hota(comparison),
        "IDF1": 100 * _idf1(comparison),
        "MOTA": 100 * accuracy,
        "IDSW": switches,
        "STDA": _stda(comparison),
    }


def _hota(comparison: Comparison) -> float:
    """Geometric mean of detection and association accuracy, averaged over overlap thresholds."""
    if not comparison.frames:
        return 0.0
    alignment, lengths = _alignment(comparison), comparison.pair_lengths
    pair_parts, overlap_parts = [], []
    for objects, tracks, overlap in comparison.frames:
        gain = alignment[np.ix_(objects, tracks)] * overlap
        rows, columns = linear_sum_assignment(-gain)
        pair_parts.append(np.ravel_multi_index((objects[rows], tracks[columns]), lengths.shape))
        overlap_parts.append(overlap[rows, columns])
    pairs, overlaps = np.concatenate(pair_parts), np.concatenate(overlap_parts)
    scores = []
    for threshold in _HOTA_THRESHOLDS:
        matched, hits = np.unique(pairs[overlaps >= threshold - ROUNDING], return_counts=True)
        association = hits / (lengths.ravel()[matched] - hits)
        scores.append(np.sqrt(hits @ association / (comparison.boxes - hits.sum())))
    return float(np.mean(scores))


def _alignment(comparison: Comparison) -> np.ndarray:
    """How well each track follows each object overall; it steers HOTA's matching in a frame."""
    together = comparison.pair_table()
    for objects, tracks, overlap in comparison.frames:
        rivals = overlap.sum(0) + overlap.sum(1, keepdims=True) - overlap
        together[np.ix_(objects, tracks)] += overlap / np.maximum(rivals, ROUNDING)
    return together / (comparison.pair_lengths - together)


def _idf1(comparison: Comparison) -> float:
    """The share of boxes that are right, when each object may have one track for good."""
    hits = comparison.pair_table()
    for objects, tracks, overlap in comparison.frames:
        hits[np.ix_(objects, tracks)] += overlap >= MATCH_OVERLAP
    return 2 * _best_total(hits) / comparison.boxes


def _clear(comparison: Comparison) -> tuple[float, int]:
    """Return MOTA and the number of identity switches."""
    last_track = np.full(len(comparison.object_lengths), -1)
    current_track = last_track.copy()
    hits = switches = 0
    for objects, tracks, overlap in comparison.frames:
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
    total_overlap, both_present = comparison.pair_table(), comparison.pair_table()
    for objects, tracks, overlap in comparison.frames:
        total_overlap[np.ix_(objects, tracks)] += overlap
        both_present[np.ix_(objects, tracks)] += 1
    either_present = comparison.pair_lengths - both_present
    return _best_total(total_overlap / either_present) / (sum(either_present.shape) / 2)


def _best_total(gains: np.ndarray) -> float:
    return float(gains[linear_sum_assignment(gains, maximize=True)].sum())
