"""The default filter's time a frame and HOTA, against those of another checkout, in one run.

The two take turns case by case, each in a process of its own. Compile both cores first.
"""

import argparse
import json
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.peers.cases import find_cases
from benchmarks.threads import use_one_thread

_MEASURE = """
import json, pathlib, sys, cv2
from benchmarks.peers.cases import find_cases
from benchmarks.peers.measure import measure
cv2.setNumThreads(1)
cases = find_cases(pathlib.Path(sys.argv[1]))
for line in sys.stdin:
    index, seeds = json.loads(line)
    results = measure(cases[index], ["simm"], seeds)
    print(json.dumps([(result.ms, result.scores["HOTA"]) for result in results]), flush=True)
"""


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.versus", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of MOTChallenge sequences")
    add("other", type=Path, help="a checkout of another commit")
    add("--suites", nargs="+", help="default: all")
    add("--seeds", nargs="+", type=int, default=[3])
    args = parser.parse_args()
    results, here = defaultdict(list), Path(__file__).parents[1]
    with _start(here, args.folder) as own, _start(args.other, args.folder) as other:
        for index, case in enumerate(find_cases(args.folder)):
            if case.suite in (args.suites or [case.suite]):
                results[case.suite].append([_ask(one, index, args.seeds) for one in (own, other)])
    print("| suite | ms | time / the other's | HOTA | the other's |\n|" + " --- |" * 5)
    for suite, rows in results.items():
        (ms, hota), (other_ms, other_hota) = np.mean(rows, axis=(0, 2))
        print(f"| {suite} | {ms:.2f} | {ms / other_ms:.2f} | {hota:.1f} | {other_hota:.1f} |")


def _start(checkout: Path, folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _MEASURE, str(folder.resolve())],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _ask(process: subprocess.Popen[str], index: int, seeds: list[int]) -> list[list[float]]:
    assert process.stdin and process.stdout
    print(json.dumps([index, seeds]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


if __name__ == "__main__":
    use_one_thread()
    main()
