"""What the terminal sees of a long run: its warnings, a progress bar, and a patient Ctrl-C."""

import contextlib
import logging
import signal
import threading
from collections.abc import Iterable, Iterator

from tqdm import tqdm


def with_progress(items: Iterable[object], total: int, unit: str = "frame") -> tqdm:
    """Show a bar on standard error, if that is a terminal. A `total` of 0 means unknown."""
    return tqdm(items, total=total or None, unit=unit, disable=None, leave=False)


@contextlib.contextmanager
def warnings_held() -> Iterator[None]:
    """Show warnings only if the block succeeds, so that a refusal stays one line."""
    log, held = logging.getLogger("mot_tracker"), list[logging.LogRecord]()

    def hold(record: logging.LogRecord) -> bool:
        held.append(record)
        return False

    log.addFilter(hold)
    try:
        yield
    finally:
        log.removeFilter(hold)
    for record in held:
        log.handle(record)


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
