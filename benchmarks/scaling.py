"""How time per frame and peak memory grow with the number of targets and with the image's size.

Textured boxes walk over a textured floor, with noisy detections on every frame. More targets get
a larger floor, so that the density stays the same. Time is the processor time of `Tracker.update`
on one thread, as a mean, since frames that learn the noise alternate with cheaper ones. Each run
has a process of its own, whose peak memory includes Python, NumPy, SciPy, OpenCV and the images.
"""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.filters import FILTERS
from mot_tracker.settings import MainSettings

RATE = 30.0
TARGET_COUNTS = (20, 200)
RESOLUTIONS = {"720p": 1.0, "1080p": 1.5, "4K": 3.0}
_FLOOR = np.array([1280, 720])  # for the first of TARGET_COUNTS
_BOX = np.array([40, 90])
_SPEED = 60.0  # px/s


class Cost(NamedTuple):
    ms: float
    megabytes: float
    tracks: int  # in the last frame: a filter that has lost its targets would look cheap


def walkers(targets: int, zoom: float) -> Iterator[tuple[Detections, np.ndarray]]:
    """Yield frames without end. `zoom` films the same walk at a higher resolution."""
    rng = np.random.default_rng(0)
    floor = _FLOOR * np.sqrt(targets / TARGET_COUNTS[0])
    room, box = floor - _BOX - 1, (_BOX * zoom).astype(int)
    ground = _texture(rng, (floor // 16).astype(int), (floor * zoom).astype(int)) // 4 + 96
    coats = [_texture(rng, np.array([3, 6]), box) for _ in range(targets)]
    walked, heading = rng.uniform(0, room, (targets, 2)), rng.uniform(0, 2 * np.pi, targets)
    while True:
        heading += rng.normal(0, 0.03, targets)
        walked += _SPEED / RATE * np.column_stack([np.cos(heading), np.sin(heading)])
        corners = (room - np.abs(walked % (2 * room) - room)) * zoom  # reflected at the walls
        image = ground.copy()
        for (left, top), coat in zip(corners.astype(int), coats, strict=True):
            image[top : top + box[1], left : left + box[0]] = coat
        xyxy = np.hstack([corners, corners + box]) + rng.normal(0, zoom, (targets, 4))
        yield Detections(xyxy, rng.uniform(0.8, 1, targets)), image


def _texture(rng: np.random.Generator, cells: np.ndarray, size: np.ndarray) -> np.ndarray:
    colours = rng.integers(0, 256, (cells[1], cells[0], 3), np.uint8)
    return cv2.resize(colours, tuple(size.tolist()), interpolation=cv2.INTER_LINEAR)


def measure(name: str, targets: int, zoom: float, frames: int) -> Cost:
    cv2.setNumThreads(1)
    tracker, seconds = Tracker(name), []
    for index, (detections, image) in zip(range(frames), walkers(targets, zoom), strict=False):
        start = time.thread_time()
        tracks = tracker.update(index / RATE, detections, image)
        seconds.append(time.thread_time() - start)
    return _cost(seconds, len(tracks))


def measure_boxes(name: str, count: int, apart: float, frames: int) -> Cost:
    """Boxes alone, on a grid whose points are `apart` pixels; with 0, a heap on one object."""
    rng, tracker, seconds = np.random.default_rng(0), Tracker(name), []
    corners = apart * np.stack(np.divmod(np.arange(count), int(count**0.5)), 1)
    for index in range(frames):
        xyxy = np.hstack([corners, corners + _BOX]) + 2.0 * index
        xyxy += rng.normal(0, 1 if apart else 6, xyxy.shape)
        detections, start = Detections(xyxy, rng.uniform(0.5, 1, count)), time.thread_time()
        tracks = tracker.update(index / RATE, detections)
        seconds.append(time.thread_time() - start)
    return _cost(seconds, len(tracks))


def _cost(seconds: list[float], tracks: int) -> Cost:
    warm = seconds[len(seconds) // 2 :]  # by then, sliding windows are full
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return Cost(1000 * float(np.mean(warm)), peak, tracks)


def report_crowds(names: list[str]) -> None:
    _print_row("filter", "ms, 400", "4,000 / 400", "heap / spread", "peak MB, heap")
    _print_row("---", *["---:"] * 4)
    for name in names:
        few, many, heap = (
            # As many boxes in each run, so that a sliding window fills in all of them.
            _in_new_process(name, count, apart, 80_000 // count, measure_boxes)
            for count, apart in ((400, 150), (4000, 150), (4000, 0))
        )
        ratios = (f"{many.ms / few.ms:.1f}", f"{heap.ms / many.ms:.2f}")
        _print_row(f"`{name}`", f"{few.ms:.1f}", *ratios, f"{heap.megabytes:.0f}")


def _in_new_process(
    name: str, targets: int, zoom: float, frames: int, run: Callable[..., Cost] = measure
) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, name, targets, zoom, frames).result()


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.scaling", description=__doc__)
    parser.add_argument("--filters", nargs="+", default=list(FILTERS), choices=FILTERS)
    parser.add_argument("--frames", type=int, default=120, help="the later half is timed")
    parser.add_argument("--crowds", action="store_true", help="thousands of boxes, and no images")
    args = parser.parse_args()
    if args.frames < 1:
        parser.error("--frames must be at least 1")
    if args.crowds:
        return report_crowds(args.filters)
    few, many = TARGET_COUNTS
    times = (f"ms, {few} targets", f"ms, {many} targets", "growth")
    _print_row("filter", *times, f"peak MB, {few}", f"peak MB, {many}", f"tracks of {many}")
    _print_row("---", *["---:"] * 6)
    for name in args.filters:
        small, large = (_in_new_process(name, count, 1.0, args.frames) for count in TARGET_COUNTS)
        times = (f"{small.ms:.2f}", f"{large.ms:.2f}", f"{large.ms / small.ms:.1f}")
        memory = (f"{small.megabytes:.0f}", f"{large.megabytes:.0f}")
        _print_row(f"`{name}`", *times, *memory, large.tracks)
    print()
    default = MainSettings().filter
    _print_row(f"`{default}`, {few} targets", "ms", "growth", "peak MB")
    _print_row("---", *["---:"] * 3)
    costs = [_in_new_process(default, few, zoom, args.frames) for zoom in RESOLUTIONS.values()]
    for label, cost in zip(RESOLUTIONS, costs, strict=True):
        _print_row(label, f"{cost.ms:.2f}", f"{cost.ms / costs[0].ms:.2f}", f"{cost.megabytes:.0f}")


if __name__ == "__main__":
    use_one_thread()
    main()
