"""Carries the library's Python logging to a ROS logger, throttled by kind of message."""

import logging
import re
import time
from typing import Any

THROTTLE_SECONDS = 5.0
_MOST_KINDS = 32


class RosLogHandler(logging.Handler):
    """Messages that differ only in their numbers are of one kind."""

    def __init__(self, logger: Any) -> None:
        super().__init__()
        self.logger = logger
        self._said: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        text, now = record.getMessage(), time.monotonic()
        self._said = {kind: at for kind, at in self._said.items() if now - at < THROTTLE_SECONDS}
        kind = re.sub(r"[-\d.]+", "", text)
        if kind in self._said or len(self._said) >= _MOST_KINDS:
            return
        self._said[kind] = now
        # rclpy ties a severity to each line of code.
        if record.levelno >= logging.ERROR:
            self.logger.error(self.format(record))
        else:
            self.logger.warning(text)
