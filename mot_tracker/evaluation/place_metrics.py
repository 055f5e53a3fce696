"""The usual scores of a tracker, for places on the floor where others have boxes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from mot_tracker.evaluation.matching import MATCH_OVERLAP, ComparedFrame, Comparison, renumber
from mot_tracker.evaluation.metrics import scores_of
from mot_tracker.files.place_table import PlaceTable
from mot_tracker.values import MAX_BOXES, Array

Region = Callable[[PlaceTable], Array]  # which of the rows lie where objects were labelled


def within_area(left: float, bottom: float, right: float, top: float) -> Region:
    return lambda table: ((table.places >= (left, bottom)) & (table.places <= (right, top))).all(1)


def within_reach(reach: float, middles: Array) -> Region:
    """`middles` are (frames, 2): where the robot is in the frames 1, 2, ..."""

    def region(table: PlaceTable) -> Array:
        around = middles[(table.frames - 1).clip(0, len(middles) - 1)]
        return np.asarray(np.linalg.norm(table.places - around, axis=1) <= reach)

    return region


def evaluate_places(
    tracks: PlaceTable, truth: PlaceTable, tolerance: float, region: Region | None = None
) -> dict[str, float]:
    """Return the scores of `evaluate`, and `place`: the median distance of the matches in metres.

    Two places match within `tolerance`, and their similarity falls to 0 at twice that. Outside the
    `region` nothing is right or wrong, and a match is where its true object is.
    """
    counted, kept = (
        region(table) if region else np.ones(len(table.ids), bool) for table in (truth, tracks)
    )
    if not counted.any():
        raise ValueError("the ground truth has no place that counts")
    true_rows, track_rows = _rows_by_frame(truth), _rows_by_frame(tracks)
    shared, errors = [], []
    for frame in sorted(true_rows.keys() & track_rows.keys()):
        true, found = true_rows[frame], track_rows[frame]
        if (count := max(len(true), len(found))) > MAX_BOXES:
            raise ValueError(f"frame {frame}: {count} places are over the limit of {MAX_BOXES}")
        distances = cdist(truth.places[true], tracks.places[found])
        similarity = (1 - distances / (2 * tolerance)).clip(0)
        rows, columns = linear_sum_assignment(similarity, maximize=True)
        matched = similarity[rows, columns] >= MATCH_OVERLAP
        rows, columns = rows[matched], columns[matched]
        kept[found[columns]] = counted[true[rows]]
        errors += distances[rows, columns][counted[true[rows]]].tolist()
        similarity = similarity[np.ix_(counted[true], kept[found])]
        if similarity.size:
            cells = np.flatnonzero(similarity)
            shared.append((true[counted[true]], found[kept[found]], cells, similarity.flat[cells]))
    objects, object_lengths = renumber(truth.ids, counted)
    track_ids, track_lengths = renumber(tracks.ids, kept)
    frames = [ComparedFrame(objects[g], track_ids[t], *rest) for g, t, *rest in shared]
    scores = scores_of(Comparison(frames, object_lengths, track_lengths))
    return scores | ({"place": float(np.median(errors))} if errors else {})


def _rows_by_frame(table: PlaceTable) -> dict[int, Array]:
    order = np.argsort(table.frames, kind="stable")
    frames, starts = np.unique(table.frames[order], return_index=True)
    return dict(zip(frames.tolist(), np.split(order, starts[1:]), strict=False))
