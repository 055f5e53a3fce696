"""What a slow detector's delay costs when every image is answered at once (`output: images`).

Detections that are due at the same moment as an image come just before it. The third row takes the
late boxes as if they were new, which is what happens without pairing by stamp. The last gives the
late tracks the boxes that they have with no delay: what it still lacks, no following can make up.
"""

import argparse
import dataclasses
import time
from collections import deque
from pathlib import Path

import numpy as np

from benchmarks.metres import DATA
from benchmarks.threads import use_one_thread
from mot_tracker import Tracker, Tracks
from mot_tracker.declare import Settings
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable, read_mot
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.files.sequence import Frame, open_sequence
from mot_tracker.streams.pairing import StreamTracker


class Run:
    """One tracker whose detections come `delay` seconds after their image."""

    def __init__(
        self, name: str | None, seed: int, poses: bool, delay: float, by_stamp: bool
    ) -> None:
        """With `poses`, the tracker gets the sequence's viewpoints, which stand in for headers."""
        self.answers: list[Tracks] = []
        self.seconds = 0.0
        self._delay, self._by_stamp = delay, by_stamp
        self._stream = StreamTracker(
            Tracker(name, seed),
            Settings(ALL_GROUPS, {"output": "images"}),
            observe=lambda step, _: (step.detections, step.header if poses else None),
        )
        self._on_their_way: deque[Frame] = deque()

    def take(self, frame: Frame) -> None:
        began, now = time.process_time(), 1 + frame.stamp
        if frame.detections is not None:
            self._on_their_way.append(frame._replace(image=None))
        due = frame.stamp - self._delay + 1e-9
        while self._on_their_way and self._on_their_way[0].stamp <= due:
            late = self._on_their_way.popleft()
            taken = late if self._by_stamp else frame
            self._stream.add_detections(1 + taken.stamp, now, late.detections, taken.viewpoint)
        (answer,) = self._stream.add_image(
            now, now, lambda: frame.image, frame.viewpoint, frame.image.nbytes
        )
        self.answers.append(answer.tracks)
        self.seconds += time.process_time() - began


def with_boxes_of(tracks: Tracks, others: Tracks) -> Tracks:
    _, own, other = np.intersect1d(tracks.ids, others.ids, return_indices=True)
    xyxy = tracks.xyxy.copy()
    xyxy[own] = others.xyxy[other]
    return dataclasses.replace(tracks, xyxy=xyxy)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.late_detector", description=__doc__)
    parser.add_argument("sequence", nargs="?", type=Path, default=DATA / "MOT17-09")
    parser.add_argument("--filter")
    parser.add_argument("--detector-rate", type=float, default=3.0, metavar="HZ")
    parser.add_argument("--delay", type=float, default=0.2, metavar="SECONDS")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--poses", action="store_true", help="use the sequence's camera/ folder")
    args = parser.parse_args()
    sequence, late = open_sequence(args.sequence), f"{1000 * args.delay:g} ms late"
    if args.poses and not sequence.viewpoints:
        parser.error(f"{args.sequence} has no camera/ folder")
    cases = {
        "no delay": (0.0, True),
        late: (args.delay, True),
        f"{late}, taken as new": (args.delay, False),
    }
    runs = {
        label: [Run(args.filter, seed, args.poses, *case) for seed in range(args.seeds)]
        for label, case in cases.items()
    }
    for frame in sequence.frames(max(round(sequence.rate / args.detector_rate), 1)):
        for run in (run for group in runs.values() for run in group):
            run.take(frame)
    truth = read_mot(sequence.truth_path, identities=True)
    title = (
        f"{args.sequence.name}{' with poses' * args.poses}, detections at {args.detector_rate:g} Hz"
    )
    answers = {label: [run.answers for run in group] for label, group in runs.items()}
    answers[f"{late}, with the boxes of no delay"] = [
        list(map(with_boxes_of, *pair))
        for pair in zip(answers[late], answers["no delay"], strict=True)
    ]
    seconds = {label: sum(run.seconds for run in group) for label, group in runs.items()}
    print(f"| {title} | HOTA | IDF1 | IDSW | time |")
    print("| --- |" + " ---: |" * 4)
    for label, group in answers.items():
        scores = [evaluate(MotTable.from_tracks(tracks), truth) for tracks in group]
        means = (np.mean([score[name] for score in scores]) for name in ("HOTA", "IDF1", "IDSW"))
        cost = f"{seconds[label] / seconds['no delay']:.2f}" if label in seconds else ""
        print(f"| {label} |" + "".join(f" {mean:.1f} |" for mean in means) + f" {cost} |")


if __name__ == "__main__":
    use_one_thread()
    main()
