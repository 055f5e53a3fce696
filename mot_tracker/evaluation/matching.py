"""Sets tracks against ground truth frame by frame, leaving out what the truth says to ignore."""

import dataclasses
import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.files.mot_table import FIRST_AREA_ID, MotTable

MATCH_OVERLAP = 0.5
ROUNDING = np.finfo(float).eps  # an overlap of exactly the threshold must count
_PEDESTRIAN = 1
# MOT17's person on a vehicle, static person, distractor and reflection.
_DISTRACTORS = (2, 7, 8, 12)
_LAST_MOT17_CLASS = 13
_LOOK_ALIKES = {"car": ("van",), "pedestrian": ("person", "person_sitting")}  # KITTI's

log = logging.getLogger("mot_tracker")


class ComparedFrame(NamedTuple):
    """Identities are renumbered from 0, so that they index the tables of a metric."""

    objects: np.ndarray  # (G,)
    tracks: np.ndarray  # (T,)
    overlap: np.ndarray  # (G, T), intersection over union


@dataclass(frozen=True)
class Comparison:
    frames: list[ComparedFrame]  # those that have both objects and tracks
    object_lengths: np.ndarray  # boxes of each true object
    track_lengths: np.ndarray  # boxes of each track

    @property
    def boxes(self) -> int:
        return int(self.object_lengths.sum() + self.track_lengths.sum())

    @property
    def pair_lengths(self) -> np.ndarray:
        return self.object_lengths[:, None] + self.track_lengths

    def pair_table(self) -> np.ndarray:
        """Return zeros, one for each pair of a true object and a track."""
        return np.zeros((len(self.object_lengths), len(self.track_lengths)))


def compare(
    tracks: MotTable, truth: MotTable, all_classes: bool = False, min_height: float = 0
) -> Comparison:
    counted, distractor, is_area = roles(truth, all_classes)
    min_height = min_height or truth.min_height
    heights = tracks.xyxy[:, 3] - tracks.xyxy[:, 1]
    kept = heights > min_height if min_height else np.ones(len(tracks), bool)
    shared = []
    for frame in np.intersect1d(truth.frames, tracks.frames).tolist():
        true_rows, rows = truth.rows(frame), tracks.rows(frame)
        areas, true_rows = true_rows[is_area[true_rows]], true_rows[~is_area[true_rows]]
        if len(areas):
            kept[rows] &= ~_mostly_within(truth.xyxy[areas], tracks.xyxy[rows])
        overlap = _overlap(truth.xyxy[true_rows], tracks.xyxy[rows])
        if distractor[true_rows].any() or not kept[rows].all():
            close = overlap >= MATCH_OVERLAP - ROUNDING
            true, found = linear_sum_assignment(overlap * close, maximize=True)
            matched = close[true, found]
            # Place and height excuse only unmatched boxes; one on a distractor is never counted.
            kept[rows[found[matched]]] = ~distractor[true_rows[true[matched]]]
        overlap = overlap[np.ix_(counted[true_rows], kept[rows])]
        if overlap.size:
            shared.append((true_rows[counted[true_rows]], rows[kept[rows]], overlap))
    objects, object_lengths = _renumber(truth.ids, counted)
    track_ids, track_lengths = _renumber(tracks.ids, kept)
    frames = [ComparedFrame(objects[g], track_ids[t], overlap) for g, t, overlap in shared]
    return Comparison(frames, object_lengths, track_lengths)


def of_class(tracks: MotTable, truth: MotTable, name: str) -> tuple[MotTable, MotTable]:
    """Narrow both to one class, in any letter case. Tracks with no labels are all kept."""
    labels, name = _labels(truth), name.lower()
    if name not in labels:
        known = ", ".join(sorted(set(labels) - {""})[:20]) or "none"
        raise ValueError(f"the ground truth has no class {name!r}; it has {known}")
    flags = np.ones(len(truth)) if truth.scores is None else truth.scores
    is_kitti = truth.labels is not None and truth.classes is not None
    alike = np.isin(labels, _LOOK_ALIKES.get(name, ()) if is_kitti else ())
    excused = alike | (is_kitti & (flags == 0))
    classes = np.where(excused, _DISTRACTORS[0], _PEDESTRIAN)
    truth = dataclasses.replace(truth, scores=flags * ~alike, classes=classes)
    truth = truth.select((labels == name) | alike | ((flags == 0) & (truth.ids >= FIRST_AREA_ID)))
    found = _labels(tracks)
    if len(tracks) and not np.isin(found, ["", name]).any():
        log.warning("no track has the class %r, but some have %r", name, str(found[0]))
    return tracks.select(np.isin(found, ["", name])), truth


def _labels(table: MotTable) -> np.ndarray:
    labels = table.classes if table.labels is None else table.labels
    return np.array([""] * len(table) if labels is None else [str(c).lower() for c in labels], str)


def roles(truth: MotTable, all_classes: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return which rows of the truth count, which are distractors, and which unlabelled areas."""
    counted = np.ones(len(truth), bool) if truth.scores is None else truth.scores != 0
    classes, is_area = truth.classes, ~counted & (truth.ids >= FIRST_AREA_ID)
    if all_classes or classes is None or classes.min() != 1 or classes.max() > _LAST_MOT17_CLASS:
        return counted, np.zeros(len(truth), bool), is_area
    # MOT17 itself flags every other class as ignored, so these may well be someone else's classes.
    if others := np.count_nonzero(counted & (classes != _PEDESTRIAN)):
        log.warning(
            "%d true boxes are not of class 1, and are left out as in MOT17 (see --all-classes)",
            others,
        )
    return counted & (classes == _PEDESTRIAN), np.isin(classes, _DISTRACTORS), is_area


def _renumber(ids: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known, lengths = np.unique(ids[used], return_counts=True)
    return np.searchsorted(known, ids), lengths


def _shared_area(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    near = np.maximum(first[:, None, :2], second[:, :2])
    far = np.minimum(first[:, None, 2:], second[:, 2:])
    return (far - near).clip(0).prod(2)


def _mostly_within(areas: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    return (2 * _shared_area(areas, boxes) > (boxes[:, 2:] - boxes[:, :2]).prod(1)).any(0)


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    shared = _shared_area(first, second)
    areas = [(boxes[:, 2:] - boxes[:, :2]).prod(1) for boxes in (first, second)]
    return shared / np.maximum(areas[0][:, None] + areas[1] - shared, ROUNDING)
