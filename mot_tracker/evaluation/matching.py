"""Sets tracks against ground truth frame by frame, leaving out what the truth says to ignore."""

import dataclasses
import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.files.mot_table import FIRST_AREA_ID, MotTable
from mot_tracker.values import MAX_BOXES

MATCH_OVERLAP = 0.5
MAX_OVERLAPS = 15_000_000  # of a true box and a track's, in all frames; each takes 40 bytes
ROUNDING = np.finfo(float).eps  # an overlap of exactly the threshold must count
_PEDESTRIAN = 1
# MOT17's person on a vehicle, static person, distractor and reflection.
_DISTRACTORS = (2, 7, 8, 12)
_LAST_MOT17_CLASS = 13
_LOOK_ALIKES = {"car": ("van",), "pedestrian": ("person", "person_sitting")}  # KITTI's

log = logging.getLogger("mot_tracker")


class ComparedFrame(NamedTuple):
    """Identities are renumbered from 0. Only the overlaps above 0 are held."""

    objects: np.ndarray  # (G,)
    tracks: np.ndarray  # (T,)
    places: np.ndarray  # (K,), in the flattened (G, T) table of the frame
    overlaps: np.ndarray  # (K,), intersection over union

    def table(self, values: np.ndarray) -> np.ndarray:
        """Return (G, T), with a value for each of the overlaps and 0 elsewhere."""
        table = np.zeros((len(self.objects), len(self.tracks)))
        table.ravel()[self.places] = values
        return table


@dataclass(frozen=True)
class Comparison:
    """A pair is a true object and a track that ever overlap. No others matter to any metric."""

    frames: list[ComparedFrame]  # those that have both objects and tracks
    object_lengths: np.ndarray  # boxes of each true object
    track_lengths: np.ndarray  # boxes of each track

    @property
    def boxes(self) -> int:
        return int(self.object_lengths.sum() + self.track_lengths.sum())

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The object and the track of each pair."""
        return np.divmod(self._keys, max(len(self.track_lengths), 1))

    @cached_property
    def pair_lengths(self) -> np.ndarray:
        return self.object_lengths[self.pairs[0]] + self.track_lengths[self.pairs[1]]

    @cached_property
    def frame_pairs(self) -> list[np.ndarray]:
        """For each frame, the pair of each of its overlaps."""
        return [self._keys.searchsorted(self._keys_in(f)[f.places]) for f in self.frames]

    def pair_sums(self, values: Iterable[np.ndarray]) -> np.ndarray:
        """Sum, for each pair, the values that are given for each frame's overlaps."""
        sums = np.zeros(len(self._keys))
        for pairs, some in zip(self.frame_pairs, values, strict=True):
            sums[pairs] += some
        return sums

    def shared_frames(self) -> np.ndarray:
        """In how many frames both of a pair are present, overlapping or not."""
        counts, known = np.zeros(len(self._keys)), np.append(self._keys, -1)
        for keys in map(self._keys_in, self.frames):
            nearest = self._keys.searchsorted(keys)
            counts[nearest[known[nearest] == keys]] += 1
        return counts

    @cached_property
    def _keys(self) -> np.ndarray:
        keys = [self._keys_in(frame)[frame.places] for frame in self.frames]
        return np.unique(np.concatenate([np.empty(0, int), *keys]))

    def _keys_in(self, frame: ComparedFrame) -> np.ndarray:
        return (frame.objects[:, None] * len(self.track_lengths) + frame.tracks).ravel()


def compare(
    tracks: MotTable, truth: MotTable, all_classes: bool = False, min_height: float = 0
) -> Comparison:
    counted, distractor, is_area = roles(truth, all_classes)
    min_height = min_height or truth.min_height
    heights = tracks.xyxy[:, 3] - tracks.xyxy[:, 1]
    kept = heights > min_height if min_height else np.ones(len(tracks), bool)
    shared, held = [], 0
    for frame in np.intersect1d(truth.frames, tracks.frames).tolist():
        true_rows, rows = truth.rows(frame), tracks.rows(frame)
        if (count := max(len(true_rows), len(rows))) > MAX_BOXES:
            raise ValueError(f"frame {frame}: {count} boxes are over the limit of {MAX_BOXES}")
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
        if (held := held + np.count_nonzero(overlap)) > MAX_OVERLAPS:
            raise ValueError(f"the overlaps of boxes are over the limit of {MAX_OVERLAPS}")
        if overlap.size:
            places = np.flatnonzero(overlap).astype(np.int32)
            overlaps = places, overlap.ravel()[places]
            shared.append((true_rows[counted[true_rows]], rows[kept[rows]], overlaps))
    objects, object_lengths = renumber(truth.ids, counted)
    track_ids, track_lengths = renumber(tracks.ids, kept)
    frames = [ComparedFrame(objects[g], track_ids[t], *overlaps) for g, t, overlaps in shared]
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


def renumber(ids: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known, lengths = np.unique(ids[used], return_counts=True)
    return np.searchsorted(known, ids), lengths


def _shared_area(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    width, height = (
        np.minimum(first[:, None, end], second[:, end])
        - np.maximum(first[:, None, start], second[:, start])
        for start, end in ((0, 2), (1, 3))
    )
    return np.maximum(width, 0, out=width) * np.maximum(height, 0, out=height)


def _mostly_within(areas: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    return (2 * _shared_area(areas, boxes) > (boxes[:, 2:] - boxes[:, :2]).prod(1)).any(0)


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    shared = _shared_area(first, second)
    areas = [(boxes[:, 2:] - boxes[:, :2]).prod(1) for boxes in (first, second)]
    return shared / np.maximum(areas[0][:, None] + areas[1] - shared, ROUNDING)
