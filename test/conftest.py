from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real sequences, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip(f"no real sequences at {DATA}")
    return DATA
