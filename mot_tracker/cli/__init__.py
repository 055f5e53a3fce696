"""The `mot-tracker` command: a module for each subcommand, with `add_parser` and `run`."""

import argparse
import contextlib
import logging
import os
import signal
import sqlite3
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

import cv2
from tqdm import tqdm

from mot_tracker.cli import evaluate, simulate, track, train, tune
from mot_tracker.files.live import without_passwords
from mot_tracker.version import version_line

COMMANDS = {"track": track, "eval": evaluate, "simulate": simulate, "train": train, "tune": tune}
BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument in one line, like any other bad input."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.allow_abbrev = False  # today's abbreviation would stop working with the next flag

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(record.levelname.lower(), record.getMessage())


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "mot-tracker", description="Track many objects in a recording or live, with no ROS."
    )
    parser.add_argument("--version", action="version", version=version_line())
    subparsers = parser.add_subparsers(dest="command", required=True)
    for command in COMMANDS.values():
        command.add_parser(subparsers)
    return parser


def main(arguments: list[str] | None = None) -> int:
    """Run a subcommand and return the exit status."""
    _silence_opencv()
    try:
        args = make_parser().parse_args(arguments)
        with _messages_on_stderr():
            status: int = COMMANDS[args.command].run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as under `| head`; Python would try the pipe again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except sqlite3.Error as error:
        _say("error", f"the bag cannot be written: {error}")
    except ValueError as error:
        _say("error", str(error))
    return BAD_INPUT


def _say(kind: str, message: str) -> None:
    """Print one line on standard error, above any progress bar."""
    line = without_passwords(" ".join(message.splitlines()))
    tqdm.write(f"mot-tracker: {kind}: {line}", file=sys.stderr)


@contextlib.contextmanager
def _messages_on_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("mot_tracker"), _MessageHandler(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def _silence_opencv() -> None:
    """Its decoders print many lines on a bad file, of which we report the cause ourselves."""
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    if "OPENCV_LOG_LEVEL" not in os.environ:
        owner = cv2 if hasattr(cv2, "setLogLevel") else cv2.utils.logging
        owner.setLogLevel(0)
