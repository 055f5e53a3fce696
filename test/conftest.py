from pathlib import Path

import cv2
import pytest

cv2.setNumThreads(1)  # its pool of threads spins, which starves the nodes that tests start

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real sequences, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip(f"no real sequences at {DATA}")
    return DATA
