"""A node's work while it is configured: from received messages to published ones."""

import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

from mot_tracker.declare import Settings
from mot_tracker.ros.inputs import Received
from mot_tracker.streams.pairing_steps import Problems

_log = logging.getLogger("mot_tracker")


class Pipeline(ABC):
    """What cannot be used goes to `problems`. Any exception is logged, and resets the pipeline."""

    def __init__(self) -> None:
        self.problems = Problems()

    @property
    def counts(self) -> Counter[str]:
        return self.problems.counts

    @property
    def causes(self) -> dict[str, str]:
        """The last cause of each count that has one."""
        return self.problems.causes

    @property
    def is_waiting(self) -> bool:
        """Whether `poll` should be called within a few milliseconds."""
        return False

    def details(self) -> dict[str, object]:
        """Further values for the diagnostics."""
        return {}

    def handle(self, received: Received) -> None:
        self.problems.now = received.arrival
        self._reset_on_failure(lambda: self.add(received))

    def poll(self) -> None:
        self.problems.now = now = time.monotonic()
        self._reset_on_failure(lambda: self.advance(now))

    @abstractmethod
    def add(self, received: Received) -> None:
        """Take one message, and publish what follows from it."""

    @abstractmethod
    def advance(self, now: float) -> None:
        """Publish what has waited long enough. It is called whenever no message is queued."""

    @abstractmethod
    def silent_topics(self, now: float) -> list[str]:
        """The inputs that have stopped or never spoke. `now` is time.monotonic()."""

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Take changed settings, or refuse them with ValueError."""

    @abstractmethod
    def reset(self) -> None:
        """Forget all that came from the messages. The counts go on."""

    def _reset_on_failure(self, work: Callable[[], None]) -> None:
        """A robot is better served by a node that starts afresh than by one that has gone."""
        try:
            work()
        except Exception as error:
            _log.exception("the node failed and was reset; please report this")
            self.problems.report("failures", f"the node failed: {error!r}")
            self.reset()
