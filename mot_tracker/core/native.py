"""Run the compiled core if it was built from exactly these sources, and else the sources.

A build lies in a folder named after its sources' hash, where Python's own import never looks. So
a stale build cannot hide an edit.
"""

from __future__ import annotations

import hashlib
import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mypy_extensions import mypyc_attr as mypyc_attr
else:

    def mypyc_attr(**_: object) -> Any:
        """Only the compiler reads these marks, so running needs no part of mypy."""
        return lambda marked: marked


CORE = Path(__file__).parent
BUILDS = "_built"
SWITCH = "MOT_TRACKER_INTERPRETED"
_NEVER_COMPILED = {"__init__", "build", "fitted", "native", "settings"}


def sources() -> list[Path]:
    """The modules that are compiled."""
    found = [*CORE.glob("*.py"), *CORE.glob("[a-z]*/*.py")]
    return sorted(path for path in found if path.stem not in _NEVER_COMPILED)


def build_name() -> str:
    digest = hashlib.sha256()
    for path in sources():
        digest.update(path.relative_to(CORE).as_posix().encode() + b"\0" + path.read_bytes())
    return f"{sys.implementation.cache_tag}-{digest.hexdigest()[:16]}"


def use_compiled_modules() -> str:
    """Say "compiled", or "interpreted" and why."""
    if os.environ.get(SWITCH, "0") not in ("", "0"):
        return f"interpreted, as {SWITCH} asks"
    if not (CORE / BUILDS).is_dir():
        return "interpreted, since it was not compiled"
    build = CORE / BUILDS / build_name()
    if not build.is_dir():
        return "interpreted, since it was compiled from other sources or for another Python"
    sys.meta_path.insert(0, _Finder(build))
    return "compiled"


class _Finder:
    def __init__(self, build: Path) -> None:
        self._build = build

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(f"{__package__}."):
            return None
        extension = self._build / (name + EXTENSION_SUFFIXES[0])
        return spec_from_file_location(name, extension) if extension.is_file() else None
