"""Who keeps their id when something blocks the view, on real footage.

A new tracker watches for 3 s. For 2 or 5 s it then gets a dark image and no boxes, while the scene
goes on, and then it watches for 2 s more. The folder's blocked.tsv lists the footage.
"""

import argparse
import csv
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker, Tracks
from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.matching import roles
from mot_tracker.files.sequence import Frame, open_sequence

BEFORE, GAPS, AFTER = 3, (2, 5), 2  # s
_FASTEST, _WIDEST = 15, 960  # Hz and px, as a robot's camera has
_DARK = 20
_CROP = (128, 256)
_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


class Shot(NamedTuple):
    image: np.ndarray
    detections: Detections
    true_ids: np.ndarray
    true_xyxy: np.ndarray


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.blocked", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="MOTChallenge sequences, with a blocked.tsv")
    add("--embed", type=Path, metavar="ONNX", help="give each box this network's vector")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2])
    add("-p", dest="weights", nargs="+", default=[], metavar="NAME=VALUE", help="other weights")
    args = parser.parse_args()
    totals = defaultdict[str, Counter[str]](Counter)
    with open(args.folder / "blocked.tsv", newline="") as table:
        for case in csv.DictReader(table, delimiter="\t"):
            rate, shots = footage(args.folder / case["sequence"], case["detections"], args.embed)
            for gap, seed in itertools.product(GAPS, args.seeds):
                settings = {"seed": seed, "tuned.weights": args.weights}
                counts = measure(shots, rate, gap, float(case["step"]), settings)
                totals[f"{case['suite']}, {gap} s"].update(counts)
    for name, counts in totals.items():
        kept, stolen = counts["kept"] / counts["both"], counts["stolen"] / counts["before"]
        print(f"{name:14} kept {100 * kept:5.1f}%  stolen {100 * stolen:4.1f}%")


def footage(
    folder: Path, detections: str = "det", network: Path | None = None
) -> tuple[float, list[Shot]]:
    """The rate, and the frames. Every box is labelled as a person."""
    sequence = open_sequence(folder, folder / "det" / f"{detections}.txt")
    truth, every, shots = sequence.read_truth(), math.ceil(sequence.rate / _FASTEST), []
    counted, _, is_area = roles(truth, True)
    embedder = None if network is None else cv2.dnn.readNetFromONNX(str(network))
    for number, _, found, image, _ in itertools.islice(sequence.frames(), 0, None, every):
        found, scale = found[found.scores >= 0.2], min(_WIDEST / image.shape[1], 1)
        vectors = None if embedder is None else _embed(embedder, image, found.xyxy)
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


def _embed(network: Any, image: np.ndarray, xyxy: np.ndarray) -> list[np.ndarray]:
    vectors, (height, width) = [], image.shape[:2]
    for left, top, right, bottom in xyxy.round().astype(int).clip(0, [width - 1, height - 1] * 2):
        crop = cv2.resize(image[top : max(bottom, top + 1), left : max(right, left + 1)], _CROP)
        rgb = (crop[..., ::-1] / 255 - _MEAN) / _DEVIATION
        network.setInput(rgb.transpose(2, 0, 1)[None].astype(np.float32))
        vectors.append(network.forward()[0].copy())
    return vectors


if __name__ == "__main__":
    use_one_thread()
    main()
