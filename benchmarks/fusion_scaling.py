"""What ten times the objects or the sources cost a Fusion, on generated lists."""

import argparse
import time

import numpy as np

from benchmarks.threads import use_one_thread
from mot_tracker import FieldOfView, Fusion, Places

_RATE, _FRAMES, _WARM = 10.0, 30, 5
_SPACING, _NOISE = 2.0, 0.1  # m


def seconds_per_update(objects: int, sources: int) -> float:
    """Every source sees every object, from a circle around a crowd that is always as dense."""
    rng, side = np.random.default_rng(0), int(np.ceil(np.sqrt(objects)))
    start = _SPACING * (np.column_stack(np.divmod(np.arange(objects), side)) - side / 2)
    velocities, views = rng.normal((0.8, 0), 0.1, (objects, 2)), {}
    for index in range(sources):
        pose, angle = np.eye(4), 2 * np.pi * index / sources
        pose[:3, 3] = _SPACING * side * np.cos(angle), _SPACING * side * np.sin(angle), 4.0
        views[f"{index}"] = FieldOfView(pose)
    given = {"ids": range(objects), "labels": ["person"] * objects}
    given |= {"sizes": [(0.5, 0.5, 1.7)] * objects}
    fusion, times = Fusion(), []
    for stamp in np.arange(_FRAMES) / _RATE:
        centres = np.column_stack([start + velocities * stamp, np.full(objects, 0.85)])
        lists = {
            name: Places(stamp, rng.normal(centres, _NOISE), field_of_view=view, **given)
            for name, view in views.items()
        }
        began = time.process_time()
        fusion.update(stamp, lists)
        times.append(time.process_time() - began)
    return float(np.median(times[_WARM:]))


def main() -> None:
    argparse.ArgumentParser("python -m benchmarks.fusion_scaling", description=__doc__).parse_args()
    print("| objects | sources | ms | with ten times the objects | and the sources |")
    print("|" + " ---: |" * 5)
    for objects, sources in ((10, 2), (30, 4)):
        usual = seconds_per_update(objects, sources)
        crowded = seconds_per_update(10 * objects, sources) / usual
        watched = seconds_per_update(objects, 10 * sources) / usual
        print(f"| {objects} | {sources} | {1e3 * usual:.1f} | {crowded:.1f} x | {watched:.1f} x |")


if __name__ == "__main__":
    use_one_thread()
    main()
