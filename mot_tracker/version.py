"""Which release this is, and how its core runs."""

from __future__ import annotations

from importlib import metadata

from mot_tracker.core import STATUS


def version_line() -> str:
    try:
        version = metadata.version("mot_tracker")
    except metadata.PackageNotFoundError:
        version = "from a checkout"
    return f"mot_tracker {version} ({STATUS})"
