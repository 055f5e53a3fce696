"""Refuses, before the work starts, an output that cannot be written or would destroy an input."""

import os
from collections.abc import Iterable
from pathlib import Path


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Raise `ValueError` for the first output file that is unusable. Nothing is changed."""
    read = {_identity(path) for path in inputs if path is not None}
    written = set()
    for path in filter(None, outputs):
        identity = _identity(path)
        if identity in read:
            raise ValueError(f"{path}: is part of the input, and would be overwritten")
        if identity in written:
            raise ValueError(f"{path}: is given for two outputs")
        written.add(identity)
        _check_writable(path)


def _identity(path: Path) -> object:
    """What stays the same under links and other spellings of a path."""
    if os.path.exists(path):
        status = path.stat()
        return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _check_writable(path: Path) -> None:
    existed = os.path.exists(path)
    if existed and not (path.is_file() or path.is_dir()):
        return  # opening and closing a pipe would end it for its reader
    try:
        path.open("ab").close()
    except OSError as error:
        cause = (
            error.strerror if os.path.isdir(path.parent) else f"there is no folder {path.parent}"
        )
        raise ValueError(f"{path}: cannot be written: {cause}") from None
    if not existed:
        path.resolve().unlink()
