"""Who keeps their id when something blocks the view, on real footage.

A new tracker watches for 3 s. For 2 or 5 s it then gets a dark image and no boxes, while the scene
goes on, and then it watches for 2 s more.
"""

import argparse
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.peers.suites import BLOCKED
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker, Tracks
from mot_tracker.arrays.boxes import iou
from mot_tracker.detectors.embedder import Embedder
from mot_tracker.detectors.network import NetworkFile
from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.evaluation.matching import roles
from mot_tracker.files.sequence import Frame, open_sequence

BEFORE, GAPS, AFTER = 3, (2, 5), 2  # s
_FASTEST, _WIDEST = 15, 960  # Hz and px, as a robot's camera has
_DARK = 20


class Shot(NamedTuple):
    image: np.ndarray
    detections: Detections
    true_ids: np.ndarray
    true_xyxy: np.ndarray


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.blocked", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="MOTChallenge sequences")
    add("--embed", type=Path, metavar="ONNX", help="give each box this network's vector")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2])
    args = parser.parse_args()
    totals = defaultdict[str, Counter[str]](Counter)
    for suite, sequence, step in BLOCKED:
        rate, shots = footage(args.folder / sequence, args.embed)
        for gap, seed in itertools.product(GAPS, args.seeds):
            totals[f"{suite}, {gap} s"].update(measure(shots, rate, gap, step, {"seed": seed}))
    for name, counts in totals.items():
        print(f"{name:14}{summary(counts)}")


def summary(counts: Counter[str]) -> str:
    kept, stolen = counts["kept"] / counts["both"], counts["stolen"] / counts["before"]
    return f"kept {kept:6.1%}  stolen {stolen:5.1%}"


def footage(folder: Path, network: Path | None = None) -> tuple[float, list[Shot]]:
    """The rate, and the frames. Every box is labelled as a person."""
    sequence = open_sequence(folder)
    truth, every, shots = sequence.read_truth(), math.ceil(sequence.rate / _FASTEST), []
    counted, _, is_area = roles(truth, True)
    embedder = None
    if network is not None:
        models = ModelSettings(embedder=str(network), threads=1)
        embedder = Embedder(NetworkFile.of("embedder", models))
    for number, _, found, image, _ in itertools.islice(sequence.frames(), 0, None, every):
        found, scale = found[found.scores >= 0.2], min(_WIDEST / image.shape[1], 1)
        vectors = embedder.embed(image, found.xyxy) if embedder and len(found) else None
        labels, rows = ["person"] * len(found), truth.rows(number)
        found = Detections(scale * found.xyxy, found.scores, labels, embeddings=vectors)
        image = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        rows = rows[counted[rows] & ~is_area[rows]]
        shots.append(Shot(image, found, truth.ids[rows], scale * truth.xyxy[rows]))
    return sequence.rate / every, shots


def measure(
    shots: Sequence[Shot], rate: float, gap: float, step: float, settings: Mapping[str, Any]
) -> Counter[str]:
    """Counts over windows that start `step` seconds apart.

    Of the objects tracked in the last second of `both` parts, some have `kept` their id. Of the ids
    that were on an object `before`, some are `stolen` by another.
    """
    length, counts = round((BEFORE + gap + AFTER) * rate), Counter[str]()
    first, last, second = round(BEFORE * rate), round((BEFORE + gap) * rate), round(rate)
    for start in range(0, len(shots) - length + 1, round(step * rate)):
        tracker, window, answers = Tracker(settings=settings), shots[start : start + length], []
        for index, (image, found, *_) in enumerate(window):
            if first <= index < last:
                image, found = np.full_like(image, _DARK), Detections()
            answers.append(tracker.update(index / rate, found, image))
        before = _owners(answers[first - second : first], window[first - second : first])
        after = _owners(answers[-second:], window[-second:])
        counts.update(
            both=len(before.keys() & after.keys()),
            kept=sum(after.get(name) == id_ for name, id_ in before.items()),
            before=len(before),
            stolen=sum(i in after.values() and after.get(name) != i for name, i in before.items()),
        )
    return counts


def with_blocks(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames, with the view blocked again and again, for fitting to what follows that."""
    for frame in frames:
        moment = frame.stamp % sum(BEFORE + gap for gap in GAPS)
        if BEFORE <= moment < BEFORE + GAPS[0] or moment >= 2 * BEFORE + GAPS[0]:
            frame = frame._replace(detections=Detections(), image=np.full_like(frame.image, _DARK))
        yield frame


def _owners(answers: Sequence[Tracks], shots: Sequence[Shot]) -> dict[int, int]:
    """The id that each object has in most of these frames."""
    pairs = Counter[tuple[int, int]]()
    for tracks, shot in zip(answers, shots, strict=True):
        overlaps = iou(shot.true_xyxy, tracks.xyxy)
        for row, column in zip(*linear_sum_assignment(-overlaps), strict=True):
            pairs[shot.true_ids[row], tracks.ids[column]] += overlaps[row, column] >= 0.5
    return {name: id_ for (name, id_), count in pairs.items() if count > len(shots) / 2}


if __name__ == "__main__":
    use_one_thread()
    main()
