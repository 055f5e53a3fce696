"""A folder of outputs that takes the place of an older one only once it is complete."""

from __future__ import annotations

import contextlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from mot_tracker.files.staging import partial_name

log = logging.getLogger("mot_tracker")


@contextlib.contextmanager
def staged_folder(path: Path, replaced: Iterable[Path]) -> Iterator[Path]:
    """Give a folder to write into. Leaving the block moves its files to `path`.

    `replaced` are the older files that then go; all others stay. After an error or an interruption
    they are untouched. An interrupted output is kept, beside them if there are any.
    """
    target, older = Path(os.path.realpath(path)), list(replaced)
    target.mkdir(parents=True, exist_ok=True)
    beside = target.parent if os.access(target.parent, os.W_OK) else target
    with tempfile.TemporaryDirectory(dir=beside, prefix=".mot-tracker-") as scratch:
        staged = Path(scratch, target.name)
        staged.mkdir()
        try:
            yield staged
        except KeyboardInterrupt:
            partial = partial_name(beside, target.name, "") if older else target
            _move(staged, partial, [])
            untouched = f"{target} is untouched, and " if older else ""
            log.warning("interrupted; %swhat was written so far is in %s", untouched, partial)
            raise
        stale = [file for file in older if not (staged / file.relative_to(path)).exists()]
        try:
            _move(staged, target, stale)
        except KeyboardInterrupt:  # half of each would be no scene at all
            _move(staged, target, stale)
            raise


def _move(staged: Path, target: Path, stale: list[Path]) -> None:
    for file in [file for file in staged.rglob("*") if file.is_file()]:
        moved = target / file.relative_to(staged)
        moved.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, moved)
    for file in stale:
        file.unlink(missing_ok=True)
