"""Runs trackers on a case, a frame at a time, and scores what they answer."""

import dataclasses
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.peers.cases import Case
from benchmarks.peers.contenders import PEERS, USES_IMAGES, Peer
from mot_tracker import Tracker, Tracks
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.sequence import Sequence


@dataclass
class Result:
    suite: str
    case: str
    tracker: str
    seed: int
    scores: dict[str, float]
    ms: float  # per frame
    peer_ms: dict[str, float]  # of the same case in the same run: other runs' times do not compare


def measure(
    case: Case, names: list[str], seeds: list[int], settings: Mapping[str, Any] | None = None
) -> list[Result]:
    sequence = case.open()
    truth = sequence.read_truth()
    results, peer_ms = [], {}
    for name in names:
        for seed in [0] if name in PEERS else seeds:  # the peers draw no random numbers
            for label, answers, ms in _run(name, seed, settings, sequence, case.every):
                scores = evaluate(MotTable.from_tracks(answers), truth)
                results.append(Result(case.suite, case.name, label, seed, scores, ms, peer_ms))
        if name in PEERS:
            peer_ms[name] = results[-1].ms
    return results


def _run(
    name: str, seed: int, settings: Mapping[str, Any] | None, sequence: Sequence, every: int
) -> Iterator[tuple[str, list[Tracks], float]]:
    """Yield the online answers, and the settled ones too if the filter revises its answers."""
    tracker: Peer | Tracker
    if name in PEERS:
        tracker = Peer(name, sequence.rate / every, sequence.has_images)
        if name not in USES_IMAGES:
            sequence = dataclasses.replace(sequence, images=None)
    else:
        tracker = Tracker(name, seed, settings)
    online, settled, seconds = [], [], 0.0
    for _, stamp, detections, image, viewpoint in sequence.frames(every):
        # The thread's own clock leaves out the video decoder's threads and other processes.
        start = time.thread_time()
        online.append(tracker.update(stamp, detections, image, viewpoint))
        seconds += time.thread_time() - start
        if isinstance(tracker, Tracker):
            settled += tracker.settled
        elif every > 1 and detections is not None:
            tracker.learn_speeds()
    ms = 1000 * seconds / max(len(online), 1)
    yield name, online, ms
    if isinstance(tracker, Tracker):
        settled += tracker.flush()
        if not all(np.array_equal(a.xyxy, b.xyxy) for a, b in zip(online, settled, strict=True)):
            yield f"{name} offline", settled, ms
