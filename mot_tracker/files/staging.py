"""Outputs that take the place of older files only once they are complete."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

log = logging.getLogger("mot_tracker")


class StagedFiles:
    """Write to `stage(path)` and close it. Leaving the block puts every file in its place.

    After an error or an interruption, what the paths named before is untouched. An interrupted
    output is kept, beside the older file if there is one, and a warning names it.
    """

    def __init__(self, is_interrupted: Callable[[], bool] = lambda: False) -> None:
        self._is_interrupted = is_interrupted  # for a caller that catches Ctrl-C itself
        self._folders = contextlib.ExitStack()
        self._targets: dict[Path, Path] = {}  # by staged file
        self.keeps_partial = False  # after an error too, where no older file would be lost
        self.is_irreplaceable = False  # so that any error counts as an interruption

    def __enter__(self) -> StagedFiles:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._folders:
            failed = isinstance(error, Exception) and not self.is_irreplaceable
            ready = {
                staged: target
                for staged, target in self._targets.items()
                if staged.exists() and not (failed and (target.exists() or not self.keeps_partial))
            }
            for staged in ready:  # some file systems report a full disk only now
                with staged.open("rb") as file:
                    os.fsync(file.fileno())
            is_interrupted = not failed and (error is not None or self._is_interrupted())
            for staged, target in ready.items():
                (_keep_partial if is_interrupted else _replace)(target, staged)

    def stage(self, path: Path) -> Path:
        """Where to write instead of `path`, under the same name. A pipe or device is its own."""
        target = Path(os.path.realpath(path))
        is_stream = os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
        if is_stream or (path.exists() and not path.is_file()):
            return path
        if not target.parent.is_dir():
            raise ValueError(f"{path}: cannot be written: there is no folder {path.parent}")
        beside = target.parent if os.access(target.parent, os.W_OK) else None
        folder = tempfile.TemporaryDirectory(dir=beside, prefix=".mot-tracker-")
        staged = Path(self._folders.enter_context(folder), path.name)
        self._targets[staged] = target
        return staged


def partial_name(folder: Path, stem: str, suffix: str) -> Path:
    """A name that is still free, for an output that was interrupted."""
    marks = ("partial" if number == 1 else f"partial-{number}" for number in itertools.count(1))
    names = (folder / f"{stem}.{mark}{suffix}" for mark in marks)
    return next(name for name in names if not os.path.lexists(name))


def _replace(target: Path, staged: Path) -> None:
    if target.exists():
        shutil.copymode(target, staged)
    try:
        staged.replace(target)
    except OSError:  # a file that is mounted by itself, or in a folder that is not ours
        shutil.copyfile(staged, target)


def _keep_partial(target: Path, staged: Path) -> None:
    if not target.exists():
        _replace(target, staged)
        log.warning("interrupted; what was written so far is in %s", target)
        return
    folder = target.parent if os.access(target.parent, os.W_OK) else Path(tempfile.mkdtemp())
    partial = partial_name(folder, target.stem, staged.suffix)
    shutil.copymode(target, staged)
    _replace(partial, staged)
    log.warning(
        "interrupted; %s is untouched, and what was written so far is in %s", target, partial
    )
