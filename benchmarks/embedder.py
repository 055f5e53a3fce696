"""The blocked-view benchmark with `models.embedder`, against a vector given for every box."""

import argparse
import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.blocked import GAPS, Shot, footage, measure, summary
from benchmarks.peers.suites import BLOCKED
from benchmarks.threads import use_one_thread
from mot_tracker import Detections
from mot_tracker.core.scan import Scan
from mot_tracker.detectors import embedder
from mot_tracker.detectors.embedder import Embedder
from mot_tracker.detectors.embedding import Embedding


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.embedder", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="MOTChallenge sequences")
    add("network", type=Path, help="the ONNX file of a re-identification network")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2])
    args = parser.parse_args()
    totals = defaultdict[tuple[str, str], Counter[str]](Counter)
    own = {"models.embedder": str(args.network), "models.threads": 1}
    for suite, sequence, step in BLOCKED:
        rate, shots = footage(args.folder / sequence, args.network)
        ways = {"every box": (shots, {}), "embedder": (without_vectors(shots), own)}
        known: dict[Any, np.ndarray] = {}
        for gap, seed, way in itertools.product(GAPS, args.seeds, ways):
            counts, (given, settings) = totals[f"{suite}, {gap} s", way], ways[way]
            with counting_crops(counts, known):
                counts.update(measure(given, rate, gap, step, settings | {"seed": seed}))
    for (name, way), counts in totals.items():
        crops = f"  crops {counts['crops'] / counts['boxes']:.1%}" if counts["boxes"] else ""
        print(f"{name:14}{way:12}{summary(counts)}{crops}")


def without_vectors(shots: list[Shot]) -> list[Shot]:
    found = [shot.detections for shot in shots]
    bare = [Detections(boxes.xyxy, boxes.scores, boxes.labels) for boxes in found]
    return [shot._replace(detections=boxes) for shot, boxes in zip(shots, bare, strict=True)]


_load_once = functools.cache(embedder.Network)


@contextmanager
def counting_crops(counts: Counter[str], known: dict[Any, np.ndarray]) -> Iterator[None]:
    """The windows overlap, so each crop's vector is kept in `known`. That only saves time."""
    embed, add_to = Embedder.embed, Embedding.add_to

    def counted_embed(self: Embedder, image: np.ndarray, xyxy: np.ndarray) -> np.ndarray:
        counts["crops"] += len(xyxy)
        keys = [box.tobytes() + image[::97, ::97].tobytes() for box in xyxy]
        for key, box in zip(keys, xyxy, strict=True):
            if key not in known:
                known[key] = embed(self, image, box[None])[0]
        return np.array([known[key] for key in keys])

    def counted_add_to(self: Embedding, frame: Any, roles: Any, scan: Scan) -> None:
        counts["boxes"] += len(scan.detections)
        add_to(self, frame, roles, scan)

    with (
        patch.object(Embedder, "embed", counted_embed),
        patch.object(Embedding, "add_to", counted_add_to),
        patch.object(embedder, "Network", _load_once),
    ):
        yield


if __name__ == "__main__":
    use_one_thread()
    main()
