"""Objects' places on the floor, frame by frame: `gt/world.txt`, and tracks with metres."""

from __future__ import annotations

from pathlib import Path

from mot_tracker.values import Array

WORLD_TRUTH_FILE = Path("gt", "world.txt")


def write_world_truth(folder: Path, places: Array, label: str) -> None:
    """`places` are (frames, objects, 2), of the ids 1, 2, ..."""
    (folder / WORLD_TRUTH_FILE).parent.mkdir(exist_ok=True)
    lines = (
        f"{number},{name},{x:.4f},{y:.4f},0,{label}\n"
        for number, frame in enumerate(places.tolist(), 1)
        for name, (x, y) in enumerate(frame, 1)
    )
    (folder / WORLD_TRUTH_FILE).write_text("".join(lines), encoding="utf-8")
