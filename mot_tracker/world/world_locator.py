"""Follows tracks in a fixed frame, through the camera's motion and the jumps of its pose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mot_tracker.values import Array, Tracks
from mot_tracker.world import motions as kalman
from mot_tracker.world.geometry import Camera, GroundSettings, MetricTracks, ranges_from_depth
from mot_tracker.world.jumps import JumpWatch
from mot_tracker.world.locator import COASTING, DOUBT, JUMP
from mot_tracker.world.motions import MOTION, PLACE, SIZE, VELOCITY
from mot_tracker.world.placement import ground_below, measure

_MEMORY = 10.0  # s that a velocity and a size are kept for a track that is out of view
_JUMP_BENEFIT = 2.0  # in squared deviations, by which a jump may fit worse and still be believed
_MOST_MISFIT = 100.0  # the same, that one track can count for
_USUAL_DEVIATION = 0.674  # the median of a normal error's size
_LEARNING, _JITTERS = 0.04, (0.6, 5.0)  # the step for each box, and the limits


class Sightings(NamedTuple):
    """What was measured of each track now, or NaN."""

    boxes: Array  # (T, 4), in the camera's pixels
    ranges: Array  # (T,)
    detected: bool  # the boxes are a detector's, and not followed through an image

    @classmethod
    def detected_in(cls, tracks: Tracks, boxes: Array, ranges: Array) -> Sightings:
        """From the detections that the tracks came from. One that is merged is no track's own.

        A track's box would do less well: its errors last from frame to frame, and look like motion.
        """
        rows = tracks.detection_index
        own = (rows >= 0) & (np.bincount(rows + 1)[rows + 1] == 1)
        seen = cls(
            np.where(rows[:, None] < 0, np.nan, tracks.xyxy), np.full(len(rows), np.nan), True
        )
        seen.boxes[own], seen.ranges[own] = boxes[rows[own]], ranges[rows[own]]
        return seen


class WorldLocator:
    """`pose` takes the camera's optical frame to the fixed one."""

    def __init__(self, ground: GroundSettings) -> None:
        self.ground = ground
        self.stamp = -np.inf
        self._motions: Array = np.empty(0, MOTION)
        self._scales: dict[int, tuple[float, float]] = {}  # by id: when, and range times size
        self._watch = JumpWatch()
        self._jitter = np.ones(2)  # of the detector's sides and of its tops and bottoms

    def note_ranges(self, tracks: Tracks, boxes: Array, ranges: Array) -> None:
        """For a moment, these tracks' ranges can be told from their boxes' sizes."""
        self._scales = {
            track_id: scale
            for track_id, scale in self._scales.items()
            if abs(tracks.stamp - scale[0]) <= COASTING
        }
        for track_id, scale in zip(tracks.ids.tolist(), ranges * _extent(boxes), strict=True):
            if scale > 0:
                self._scales[track_id] = tracks.stamp, scale

    def locate(
        self,
        tracks: Tracks,
        sightings: Sightings,
        camera: Camera,
        pose: Array,
        depth: Array | None = None,
    ) -> MetricTracks:
        if tracks.stamp > self.stamp:
            gap, self.stamp = min(tracks.stamp - self.stamp, _MEMORY), tracks.stamp
            self._motions = self._motions[self._motions["measured"] >= self.stamp - _MEMORY]
            kalman.predict(self._motions, gap)
            boxes, given, detected = sightings
            ground, jitter = (
                ground_below(pose, self.ground),
                self._jitter if detected else np.ones(2),
            )
            with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
                ranges = self._ranges(tracks, boxes, given, camera, pose, depth)
                seen, noises, whole = measure(boxes, ranges, jitter, camera, pose, ground)
            sound = np.isfinite(noises).all((1, 2)) & (seen[:, SIZE].max(1) > 0)
            ids, seen, noises, whole = (part[sound] for part in (tracks.ids, seen, noises, whole))
            known = (rows := self._rows_of(ids)) >= 0
            self._follow_jump(rows[known], seen[known], noises[known], pose, gap)
            if detected:
                uncut = known & (noises == whole).all((1, 2))
                self._learn_jitter(self._motions[rows[uncut]], seen[uncut], noises[uncut])
            self._take(ids, seen, noises, whole, pose[:3, 3])
        return self._report(tracks)

    def _rows_of(self, ids: Array) -> Array:
        rows = {track_id: row for row, track_id in enumerate(self._motions["id"].tolist())}
        return np.array([rows.get(track_id, -1) for track_id in ids.tolist()], int)

    def _ranges(
        self,
        tracks: Tracks,
        boxes: Array,
        given: Array,
        camera: Camera,
        pose: Array,
        depth: Array | None,
    ) -> Array:
        """By depth, else as given, else by size."""
        ranges = given
        if depth is not None:
            expected = (self._motions["state"][:, PLACE] - pose[:3, 3]) @ pose[:3, 2]
            expected = np.append(expected, np.nan)[self._rows_of(tracks.ids)]
            scale = np.tile(np.divide(depth.shape[::-1], camera.size), 2)
            ranges = ranges_from_depth(depth, boxes * scale, expected)
            ranges = np.where(np.isnan(ranges), given, ranges)
        self.note_ranges(tracks, boxes, ranges)
        scales = [self._scales.get(track_id, (0, np.nan))[1] for track_id in tracks.ids.tolist()]
        return np.asarray(scales / _extent(boxes))

    def _follow_jump(
        self, rows: Array, seen: Array, noises: Array, pose: Array, gap: float
    ) -> None:
        """Move every track with the fixed frame, unless they show that the camera really moved."""
        jump, jumped = self._watch.suspect(pose, gap), False
        if jump is not None:
            moved = kalman.moved(self._motions, jump)
            with_jump, without = (
                (kalman.deviations(motions[rows], seen, noises) ** 2)
                .sum(1)
                .clip(0, _MOST_MISFIT)
                .sum()
                for motions in (moved, self._motions)
            )
            if jumped := with_jump < without + _JUMP_BENEFIT:
                kalman.loosen(moved)  # the jump is known only roughly
                self._motions = moved
        self._watch.accept(pose, gap, jumped)

    def _learn_jitter(self, motions: Array, seen: Array, noises: Array) -> None:
        """From the errors in size, since a size hardly changes however the object moves."""
        errors, spreads = kalman.errors_of(motions, seen, noises)
        usual = _USUAL_DEVIATION * np.diagonal(spreads, axis1=1, axis2=2)[:, SIZE] ** 0.5
        votes = np.sign(np.abs(errors[:, SIZE]) - usual).sum(0) / max(len(errors), 1) ** 0.5
        self._jitter = np.clip(self._jitter * np.exp(_LEARNING * votes.clip(-3, 3)), *_JITTERS)

    def _take(self, ids: Array, seen: Array, noises: Array, whole: Array, eye: Array) -> None:
        rows = self._rows_of(ids)
        known = np.flatnonzero(rows >= 0)
        motions = self._motions[rows[known]]
        strange = _at_another_range(motions, seen[known], noises[known], eye)
        fits, lost = known[~strange], known[strange & (motions["measured"] <= self.stamp - DOUBT)]
        kalman.correct(motions := motions[~strange], seen[fits], noises[fits])
        new = np.append(np.flatnonzero(rows < 0), lost)
        taken = np.concatenate([motions, kalman.started(ids[new], seen[new], noises[new])])
        taken["noise"], taken["measured"] = whole[np.append(fits, new), :3, :3], self.stamp
        others = np.delete(self._motions, rows[np.append(fits, lost)])
        self._motions = np.concatenate([others, taken])

    def _report(self, tracks: Tracks) -> MetricTracks:
        rows = self._rows_of(tracks.ids)
        measured = np.append(self._motions["measured"], -np.inf)[rows]
        shown = np.flatnonzero(measured >= self.stamp - COASTING)
        motions = self._motions[rows[shown]]
        states = motions["state"]
        return MetricTracks(
            stamp=tracks.stamp,
            ids=tracks.ids[shown],
            positions=states[:, PLACE] + (tracks.stamp - self.stamp) * states[:, VELOCITY],
            velocities=kalman.velocities(motions),
            # A box's errors last from frame to frame, so filtering does not average them away.
            covariances=motions["covariance"][:, PLACE, PLACE] + motions["noise"],
            sizes=np.abs(states[:, [3, 3, 4]]),
            scores=tracks.scores[shown],
            labels=tuple(tracks.labels[row] for row in shown),
            orientation=np.array([0.0, 0.0, 0.0, 1.0]),
            up=np.array([0.0, 0.0, 1.0]),
        )


def _extent(boxes: Array) -> Array:
    return np.asarray(np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T))


def _at_another_range(motions: Array, seen: Array, noises: Array, eye: Array) -> Array:
    """Which measurements are of something before or behind the object."""
    errors, spreads = kalman.errors_of(motions, seen, noises)
    rays = seen[:, PLACE] - eye
    off = np.abs((errors[:, PLACE] * rays).sum(1))
    deviation = np.einsum("ti,tij,tj->t", rays, spreads[:, PLACE, PLACE], rays) ** 0.5
    return np.asarray(off > np.maximum(JUMP * (rays**2).sum(1), 5 * deviation))
