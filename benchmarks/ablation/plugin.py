"""A pytest plugin that shows which tests need a mechanism.

python -m pytest -p benchmarks.ablation.plugin --without "fast starts" test/core
"""

from collections.abc import Iterator

import pytest

from benchmarks.ablation.mechanisms import MECHANISMS


def pytest_addoption(parser: pytest.Parser) -> None:
    # A test passes its own settings, so only a patch can reach its tracker.
    patched = [name for name, ablation in MECHANISMS.items() if not ablation.settings]
    parser.addoption("--without", required=True, choices=patched, help="the mechanism")


@pytest.fixture(autouse=True, scope="session")
def switched_off(pytestconfig: pytest.Config) -> Iterator[None]:
    with MECHANISMS[pytestconfig.getoption("without")].switch():
        yield
