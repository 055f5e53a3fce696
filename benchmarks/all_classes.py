"""Behind a general detector: every class in a sequence's det/coco.txt, at three score thresholds.

Only persons have labels, so only they are scored, and a peer gets only those. The other figures
say how tidy all of our tracks are. `python -m benchmarks.peers` runs it as a suite.
"""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.contenders import PEERS, Peer
from mot_tracker import Tracker, Tracks
from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.matching import roles
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.sequence import open_sequence

SUITE = "all-classes"
THRESHOLDS = (0.1, 0.5, 0.9)
_TWIN = 0.7  # IoU
_BRIEF, _BLINK = 1.0, 0.5  # s
_TOO_SMALL = 5  # the percentile of the labelled heights under which a box is not held against us


def measure(
    folder: Path, threshold: float, name: str, seed: int, settings: Mapping[str, Any] | None = None
) -> dict[str, float]:
    path = folder / "det/coco.txt"
    sequence, numbers = open_sequence(folder, path), np.unique(read_boxes(path).frames)
    rate = sequence.rate / np.diff(numbers).min()
    tracker = Peer(name, rate, True) if name in PEERS else Tracker(name, seed, settings)
    answers = []
    for frame in itertools.islice(sequence.frames(), numbers[-1]):
        if frame.number in numbers:
            found = frame.detections[frame.detections.scores >= threshold]
            if name in PEERS:
                found = found[np.array(found.labels, str) == "person"]
            answers.append(tracker.update(frame.stamp, found, frame.image))
    persons = answers if name in PEERS else list(map(_persons, answers))
    tracks = MotTable.from_tracks(persons)
    tracks = dataclasses.replace(tracks, frames=numbers[tracks.frames - 1])
    truth = _on_frames(sequence.read_truth(), numbers)
    heights = (truth.xyxy[:, 3] - truth.xyxy[:, 1])[roles(truth, False)[0]]
    scores = evaluate(tracks, truth, min_height=float(np.percentile(heights, _TOO_SMALL)))
    accuracy = {key: scores[key] for key in ("HOTA", "MOTA")}
    return accuracy if name in PEERS else accuracy | tidiness(answers, rate)


def tidiness(answers: list[Tracks], rate: float) -> dict[str, float]:
    shown_in = defaultdict(list)
    for index, tracks in enumerate(answers):
        for track_id in tracks.ids.tolist():
            shown_in[track_id].append(index)
    boxes = sum(map(len, answers))
    twins = sum(((iou(one.xyxy, one.xyxy) > _TWIN).sum(1) > 1).sum() for one in answers)
    early = [len(own) for own in shown_in.values() if own[0] < len(answers) - _BRIEF * rate]
    absences = np.concatenate([np.diff(own) - 1 for own in shown_in.values()]) / rate
    return {
        "twins, %": 100 * twins / boxes,
        "brief ids, %": 100 * float(np.mean(np.less(early, _BRIEF * rate))),
        "blinks a minute": ((absences > 0) & (absences < _BLINK)).sum() / (boxes / rate / 60),
        "first frame": len(answers[0]) / max(float(np.median(list(map(len, answers)))), 1),
    }


def report(root: Path, names: list[str], seeds: list[int], settings: Mapping[str, Any]) -> None:
    """Means over sequences, thresholds and seeds; for the first frame, the worst."""
    folders = [path.parents[1] for path in sorted(root.glob("*/det/coco.txt"))]
    for name in names if folders else ():
        cases = itertools.product(folders, THRESHOLDS, [0] if name in PEERS else seeds)
        rows = [measure(folder, least, name, seed, settings) for folder, least, seed in cases]
        figures = {key: [row[key] for row in rows] for key in rows[0]}
        cells = [
            f"{key} {max(values) if key == 'first frame' else np.mean(values):.1f}"
            for key, values in figures.items()
        ]
        print(f"{SUITE}, {PEERS.get(name, name)}: " + "; ".join(cells), flush=True)


def _persons(tracks: Tracks) -> Tracks:
    rows = np.array(tracks.labels, str) == "person"
    return Tracks(tracks.stamp, tracks.ids[rows], tracks.xyxy[rows], scores=tracks.scores[rows])


def _on_frames(table: MotTable, numbers: np.ndarray) -> MotTable:
    rows = np.isin(table.frames, numbers)
    columns = {name: v[rows] for name, v in vars(table).items() if isinstance(v, np.ndarray)}
    return dataclasses.replace(table, **columns)
