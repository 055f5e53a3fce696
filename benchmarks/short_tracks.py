"""Whether memory stays flat while very many objects come and go, each with an embedding."""

import argparse
import pickle
import resource
from collections.abc import Iterator

import numpy as np

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker

_RATE, _LIFE = 5, 5  # Hz, and frames
_BIRTHS = 20  # in each frame
_LENGTH = 64  # of an embedding


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.short_tracks", description=__doc__)
    parser.add_argument("--objects", type=int, default=100_000)
    frames, tracker = parser.parse_args().objects // _BIRTHS, Tracker()
    for index, highest in zip(range(1, frames + 1), watch(tracker, _BIRTHS), strict=False):
        if not index % max(frames // 5, 1):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            size = len(pickle.dumps(tracker)) / 1024
            print(f"{highest:7} ids  peak {peak:.0f} MB  pickled {size:.0f} kB", flush=True)


def watch(tracker: Tracker, births: int) -> Iterator[int]:
    """Show it so many new objects in each frame, and yield the highest id. The first is locked."""
    rng, frame, highest = np.random.default_rng(0), 0, 0
    boxes, vectors = np.zeros((_LIFE * births, 4)), np.zeros((_LIFE * births, _LENGTH))
    while True:
        for lane in range(frame % _LIFE * births, (frame % _LIFE + 1) * births):
            left, top = rng.uniform(0, 20_000), 300 * lane
            boxes[lane], vectors[lane] = (left, top, left + 40, top + 100), rng.normal(size=_LENGTH)
        shown = slice((frame + 1) * births)
        seen = vectors[shown] + rng.normal(0, 0.2, vectors[shown].shape)
        tracks = tracker.update(frame / _RATE, Detections(boxes[shown], embeddings=seen))
        if not frame:
            tracker.lock(1)
        frame, highest = frame + 1, max(highest, tracks.ids.max(initial=0))
        yield highest


if __name__ == "__main__":
    use_one_thread()
    main()
