"""The measures that the filters' papers report, for a run over a generated scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.arrays.boxes import area, overlap, to_cxwh
from mot_tracker.evaluation.scenes import SceneFrame
from mot_tracker.values import Array, Tracks

REACH = 0.5  # of an object's size: a track this near to its centre is on it
CLEAR_VIEW = 0.8  # of an object's box, and of a blob's, that the two share when it is seen alone
DELAY_ALLOWED = 0.25  # seconds


class FollowScores(NamedTuple):
    """DPS's measures for one object. Precision and recall cover the frames with any overlap."""

    success: bool
    recovered: bool
    precision: float
    recall: float


class ErrorRates(NamedTuple):
    """CMT's measures, each from 0 to 1."""

    overall: float
    delay: float
    swap: float


def tracks_on_objects(ids: Array, xyxy: Array, tracks: Tracks) -> dict[int, int]:
    """The track on each object that has one, by centre distance and one to one."""
    objects, found = to_cxwh(xyxy), to_cxwh(tracks.xyxy)
    distances = np.linalg.norm(objects[:, None, :2] - found[None, :, :2], axis=2)
    distances /= np.sqrt(area(xyxy))[:, None]
    rows, columns = linear_sum_assignment(np.where(distances <= REACH, distances, 1e6))
    near = distances[rows, columns] <= REACH
    return dict(zip(ids[rows[near]].tolist(), tracks.ids[columns[near]].tolist(), strict=True))


def identities_lost(frames: Sequence[SceneFrame], outputs: Sequence[Tracks]) -> int:
    """SIMM's measure: how many objects do not end under the track that they began with."""
    first, last = (_on_objects(frames[i], outputs[i]) for i in (0, -1))
    return sum(i not in last or last[i] != first.get(i) for i in frames[0].truth_ids.tolist())


def one_track_each(frame: SceneFrame, tracks: Tracks) -> bool:
    """MFMC's measure: no coalescence, whichever track is on whichever object."""
    return len(_on_objects(frame, tracks)) == len(frame.truth_ids) == len(tracks)


def follow_scores(
    frames: Sequence[SceneFrame], outputs: Sequence[Tracks], identity: int
) -> FollowScores:
    """How the track that began on an object, which is in every frame, stayed with it."""
    track = _on_objects(frames[0], outputs[0]).get(identity)
    shares = np.zeros((len(frames), 2))
    for index, (frame, tracks) in enumerate(zip(frames, outputs, strict=True)):
        truth = frame.truth_xyxy[frame.truth_ids == identity][0]
        for box in tracks.xyxy[tracks.ids == track]:
            shares[index] = overlap(box, truth) / np.array([area(box), area(truth)])
    held = shares[:, 0] > 0
    precision, recall = shares[held].mean(0) if held.any() else (0.0, 0.0)
    return FollowScores(bool(held.all()), bool(held[-1]), float(precision), float(recall))


def uniqueness(particles: Array) -> float:
    """DPS's measure: the share of one target's particles (N, D) that are distinct."""
    return len(np.unique(particles, axis=0)) / len(particles)


def error_rates(frames: Sequence[SceneFrame], outputs: Sequence[Tracks]) -> ErrorRates:
    """CMT's measures. An object is judged in the frames where it is a blob of its own.

    An object's own track is the first one seen on it. A frame is an overall error if an object is
    not under its own track, and a swap error if it is under another object's. An entry is a delay
    error if no track is on the object within DELAY_ALLOWED, and an exit if its track outlasts that.
    """
    own: dict[int, int] = {}
    latest: dict[int, int] = {}
    entered: dict[int, float] = {}
    last_there: dict[int, float] = {}
    late_entries, late_exits = set(), set()
    wrong_frames = swapped_frames = 0
    for frame, tracks in zip(frames, outputs, strict=True):
        on, wrong, swapped = _on_objects(frame, tracks), False, False
        for identity, alone in zip(frame.truth_ids.tolist(), _seen_alone(frame), strict=True):
            waited = frame.stamp - entered.setdefault(identity, frame.stamp)
            last_there[identity] = frame.stamp
            if alone and identity in on:
                latest[identity] = on[identity]
                if on[identity] not in own.values():
                    own.setdefault(identity, on[identity])
            if identity not in latest and waited > DELAY_ALLOWED:
                late_entries.add(identity)
            if alone and (identity in latest or waited > DELAY_ALLOWED):
                mistaken = identity not in on or on[identity] != own.get(identity)
                wrong |= mistaken
                swapped |= mistaken and on.get(identity) in own.values()
        for identity, track in latest.items():
            gone = frame.stamp - last_there[identity] > DELAY_ALLOWED
            if gone and track in tracks.ids and track not in on.values():
                late_exits.add(identity)
        wrong_frames += wrong
        swapped_frames += swapped
    exits = sum(stamp < frames[-1].stamp - DELAY_ALLOWED for stamp in last_there.values())
    delay = (len(late_entries) + len(late_exits)) / max(len(entered) + exits, 1)
    return ErrorRates(wrong_frames / len(frames), delay, swapped_frames / len(frames))


def _on_objects(frame: SceneFrame, tracks: Tracks) -> dict[int, int]:
    return tracks_on_objects(frame.truth_ids, frame.truth_xyxy, tracks)


def _seen_alone(frame: SceneFrame) -> list[bool]:
    truth, blobs = frame.truth_xyxy[:, None], frame.detections.xyxy[None]
    shared = overlap(truth, blobs)
    fits = shared >= CLEAR_VIEW * np.maximum(area(truth), area(blobs))
    return list((fits & ((shared > 0).sum(0) == 1)).any(1).tolist())
