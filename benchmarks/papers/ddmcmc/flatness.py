"""DD-MCMC's time per frame and memory over one long `discs` scene, in which targets come and go.

A machine's speed drifts over minutes, so each part is also timed against the `kalman` filter.
"""

import argparse
import pickle
import resource
import time

import numpy as np

from benchmarks.papers.ddmcmc.common import print_header, print_row
from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings

PARTS = 5


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.papers.ddmcmc.flatness", description=__doc__
    )
    parser.add_argument("--frames", type=int, default=10_000)
    parser.add_argument("--moves", type=int, default=DdmcmcSettings().moves, help="per frame")
    args = parser.parse_args()
    part, spent = max(args.frames // PARTS, 1), np.zeros(2)
    trackers = Tracker("ddmcmc", settings={"ddmcmc.moves": args.moves}), Tracker("kalman")
    print_header(
        "frames", "ms a frame", "times `kalman`", "tracker's state, kB", "peak process, MB"
    )
    for number, shot in enumerate(discs(np.random.default_rng(0), length=part * PARTS), 1):
        for index, tracker in enumerate(trackers):
            start = time.process_time()
            tracker.update(shot.stamp, shot.detections, shot.image)
            spent[index] += time.process_time() - start
        if number % part == 0:
            state = len(pickle.dumps(trackers[0])) / 1e3
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
            times = f"{1000 * spent[0] / part:.1f}", f"{spent[0] / spent[1]:.1f}"
            print_row(f"{number - part + 1} to {number}", *times, f"{state:.0f}", f"{peak:.0f}")
            spent[:] = 0


if __name__ == "__main__":
    use_one_thread()
    main()
