"""The built-in detector on real footage from fixed cameras, as filmed and under changed light.

The changes are applied to the real images. The shadows are drawn from the labelled boxes.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from benchmarks.papers.runs import print_table
from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.mot_text import read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.vision.frame import Frame

# With their settings. The guppies are smaller than the default's smallest blob.
CLIPS: dict[str, dict[str, float]] = {
    "PETS09-S2L1": {},
    "dreem_three_flies": {},
    "trex_guppies": {"foreground.min_area": 0.00003},
}
_PIXELS = 640 * 480  # as the detector works on; changing the light of larger images is slow

# The light's gain, from the share of the clip that has passed, the image's shape and its boxes.
Light = Callable[[float, tuple[int, ...], np.ndarray], np.ndarray | float]


def exposure(progress: float, shape: tuple[int, ...], boxes: np.ndarray) -> float:
    """A step down, a step up, and a slow return."""
    return float(
        np.interp(progress, [0.35, 0.351, 0.55, 0.551, 0.7, 0.9], [1, 0.7, 0.7, 1.3, 1.3, 1])
    )


def sun_on_a_part(progress: float, shape: tuple[int, ...], boxes: np.ndarray) -> np.ndarray:
    """Warm light comes at once on the right of a slanted line, and later fades."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    lit = np.clip((x - 0.45 * shape[1] - 0.3 * y) / 20, 0, 1)[..., None]
    return 1 + lit * np.interp(progress, [0.4, 0.401, 0.7, 0.9], [0, 1, 1, 0]) * (0.25, 0.3, 0.35)


def shadows(progress: float, shape: tuple[int, ...], boxes: np.ndarray) -> np.ndarray:
    """Each object casts one from the bottom of its box, as long as the box is high."""
    shade = np.zeros(shape[:2], np.float32)
    for left, top, right, bottom in boxes:
        foot, height = (left + right) / 2, bottom - top
        middle = (foot + 0.47 * height, bottom + 0.15 * height)
        cv2.ellipse(shade, (middle, (height, 0.2 * height), 18), 1, -1)
    return 1 - cv2.GaussianBlur(shade, (5, 5), 0)[..., None] * (0.35, 0.4, 0.42)


LIGHTS: dict[str, Light] = {
    "as filmed": lambda *_: 1.0,
    "exposure": exposure,
    "sun on a part": sun_on_a_part,
    "shadows": shadows,
}


def measure(folder: Path, lights: list[str], frames: int) -> list[str]:
    """For each light, HOTA and the number of ids."""
    sequence = open_sequence(folder)
    truth, length = read_mot(sequence.truth_path, identities=True), min(sequence.length, frames)
    truth = truth.select(truth.frames <= length)
    settings = {"detector": "foreground", **CLIPS.get(folder.name, {})}
    trackers = [Tracker(settings=settings) for _ in lights]
    answers: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in lights]
    for number, stamp, _, whole, _ in sequence.frames():
        if number > length:
            break
        image = Frame(whole).shrunk(_PIXELS)
        scale = image.shape[1] / whole.shape[1]
        for name, tracker, found in zip(lights, trackers, answers, strict=True):
            gain = LIGHTS[name](
                number / length, image.shape, truth.xyxy[truth.rows(number)] * scale
            )
            lit = cv2.convertScaleAbs(image * np.asarray(gain, np.float32))
            tracks = tracker.update(stamp, None, lit)
            found.append((tracks.ids, tracks.xyxy / scale))
    tables = [MotTable.from_boxes(found) for found in answers]
    return [f"{evaluate(table, truth)['HOTA']:.1f}, {len(set(table.ids))}" for table in tables]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.foreground", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder that holds the clips")
    parser.add_argument("--clips", nargs="+", default=list(CLIPS))
    parser.add_argument("--lights", nargs="+", default=list(LIGHTS), choices=LIGHTS)
    parser.add_argument("--frames", type=int, default=300, help="the most of each clip")
    args = parser.parse_args()
    rows = [(clip, *measure(args.data / clip, args.lights, args.frames)) for clip in args.clips]
    print_table("HOTA, ids", ("clip", *args.lights), rows)


if __name__ == "__main__":
    use_one_thread()
    main()
