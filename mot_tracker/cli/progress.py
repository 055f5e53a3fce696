"""A progress bar, and a Ctrl-C that waits for the end of the frame."""

import contextlib
import signal
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], total: int, unit: str = "frame") -> Iterable[Item]:
    """Show a bar on standard error, if that is a terminal. A `total` of 0 means unknown."""
    return tqdm(items, total=total or None, unit=unit, disable=None, leave=False)


class Interruption:
    """Notes Ctrl-C or SIGTERM, so that the outputs can be completed. A second one acts at once."""

    def __init__(self) -> None:
        self.status = 0  # the exit status that a shell expects

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        can_listen = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if can_listen else ()
        before = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _note(self, number: int, frame: object) -> None:
        if self.status:
            raise KeyboardInterrupt
        self.status = 128 + number
