"""Spreads a benchmark's jobs over processes, with a progress bar."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

import cv2

from mot_tracker.cli.progress import with_progress

Job, Outcome = TypeVar("Job"), TypeVar("Outcome")


def in_parallel(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], processes: int, unit: str
) -> list[tuple[Job, Outcome]]:
    with ProcessPoolExecutor(processes, initializer=partial(cv2.setNumThreads, 1)) as pool:
        return list(zip(jobs, with_progress(pool.map(work, jobs), len(jobs), unit), strict=True))
