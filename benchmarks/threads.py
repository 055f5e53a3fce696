"""Times compare only when every contender runs on one thread."""

import os
import sys

import cv2

_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def use_one_thread() -> None:
    """Call first thing in a benchmark. BLAS reads its limit on loading, so this may restart it."""
    if any(os.environ.get(name) != "1" for name in _LIMITS):
        os.environ.update(dict.fromkeys(_LIMITS, "1"))
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])
    cv2.setNumThreads(1)
