"""Whether memory stays flat while very many objects come and go, each with an embedding."""

import argparse
import pickle
import resource
from collections.abc import Iterator

import numpy as np

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker

_RATE, _LIFE = 5, 5  # Hz, and frames
_LANES = 5  # a new object enters in one of them in each frame
_LENGTH = 64  # of an embedding


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.short_tracks", description=__doc__)
    parser.add_argument("--objects", type=int, default=100_000)
    count, tracker = parser.parse_args().objects, Tracker()
    for index, highest in zip(range(1, count + 1), watch(tracker), strict=False):
        if not index % max(count // 5, 1):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            size = len(pickle.dumps(tracker)) / 1024
            print(f"{highest:7} ids  peak {peak:.0f} MB  pickled {size:.0f} kB", flush=True)


def watch(tracker: Tracker) -> Iterator[int]:
    """Show it a new object in each frame, and yield the highest id so far. The first is locked."""
    rng, frame, highest = np.random.default_rng(0), 0, 0
    boxes, vectors = np.zeros((_LANES, 4)), np.zeros((_LANES, _LENGTH))
    while True:
        lane = frame % _LIFE
        left, top = rng.uniform(0, 4000), 300 * lane
        boxes[lane], vectors[lane] = (left, top, left + 40, top + 100), rng.normal(size=_LENGTH)
        shown = slice(min(frame + 1, _LANES))
        seen = vectors[shown] + rng.normal(0, 0.2, vectors[shown].shape)
        tracks = tracker.update(frame / _RATE, Detections(boxes[shown], embeddings=seen))
        if not frame:
            tracker.lock(1)
        frame, highest = frame + 1, max(highest, tracks.ids.max(initial=0))
        yield highest


if __name__ == "__main__":
    use_one_thread()
    main()
