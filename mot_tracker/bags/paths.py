"""Tells ROS 2 bags from other paths."""

from __future__ import annotations

from pathlib import Path

BAG_SUFFIXES = (".mcap", ".db3")


def names_a_bag(path: str | Path) -> bool:
    """Whether an output of this name is to be a bag."""
    return Path(path).suffix in BAG_SUFFIXES


def is_bag(path: str | Path) -> bool:
    """Whether an input is meant as a bag, readable or not."""
    path = Path(path)
    if path.is_dir():
        is_sequence = (path / "seqinfo.ini").exists() or (path / "det").is_dir()
        return not is_sequence and ((path / "metadata.yaml").is_file() or bool(storage_files(path)))
    suffix = Path(path.name.removesuffix(".zstd")).suffix
    return suffix in (*BAG_SUFFIXES, ".bag") or path.name == "metadata.yaml"


def storage_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if names_a_bag(path) and path.is_file())
