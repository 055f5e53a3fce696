"""Tells ROS 2 bags from other paths, and finds their storage files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import yaml

from mot_tracker.files.video import natural_key

BAG_SUFFIXES = (".mcap", ".db3")
_METADATA = "metadata.yaml"


class BagParts(NamedTuple):
    files: list[Path]  # in the order of their recording
    stated: dict[str, int]  # the messages of each topic, by metadata.yaml


def names_a_bag(path: str | Path) -> bool:
    """Whether an output of this name is to be a bag."""
    return Path(path).suffix in BAG_SUFFIXES


def is_bag(path: str | Path) -> bool:
    """Whether an input is meant as a bag, readable or not."""
    path = Path(path)
    if path.is_dir():
        is_sequence = (path / "seqinfo.ini").exists() or (path / "det").is_dir()
        return not is_sequence and ((path / _METADATA).is_file() or bool(_storage_files(path)))
    return Path(unpacked_name(path)).suffix in (*BAG_SUFFIXES, ".bag") or path.name == _METADATA


def unpacked_name(path: Path) -> str:
    return path.name.removesuffix(".zstd")


def find_parts(path: Path) -> BagParts:
    """A recorder writes metadata.yaml last, so the files that are there count for more."""
    if not path.exists():
        raise ValueError(f"{path}: no such file or folder")
    if path.is_file() and path.suffix == ".bag":
        raise ValueError(f"{path}: is a ROS 1 bag; convert it with rosbags-convert")
    if path.is_file() and path.name != _METADATA:
        return BagParts([path], {})
    folder = path if path.is_dir() else path.parent
    files, (listed, stated) = _storage_files(folder), _read_metadata(folder / _METADATA)
    if own := [files[name] for name in listed if name in files]:
        series = set(map(_series, own))
        own += [file for file in files.values() if file not in own and _series(file) in series]
        return BagParts(own, stated)
    if not files:
        raise ValueError(f"{folder}: has no .mcap or .db3 file")
    if len(set(map(_series, files.values()))) > 1:
        names = ", ".join(list(files)[:5])
        raise ValueError(f"{folder}: holds several bags ({names}); give one file")
    return BagParts(list(files.values()), stated)


def _storage_files(folder: Path) -> dict[str, Path]:
    """By their unpacked names. Where a part is there in both forms, packing it was cut short."""
    files = [file for file in folder.iterdir() if names_a_bag(unpacked_name(file))]
    files.sort(key=lambda file: (natural_key(unpacked_name(file)), file.suffix != ".zstd"))
    return {unpacked_name(f): f for f in files if f.is_file() and not f.name.startswith("._")}


def _series(file: Path) -> str:
    """What the parts of one recording share: NAME_0, NAME_1, ... or 0_NAME_TIME, 1_NAME_TIME."""
    name = unpacked_name(file)
    return re.sub(r"_\d+(?=\.\w+$)", "_*", re.sub(r"^\d+(_.*_)\d{4}([-_]\d\d){5}", r"*\1", name))


def _read_metadata(path: Path) -> tuple[list[str], dict[str, int]]:
    """The files that it lists and the counts that it states; none if it is absent or damaged."""
    try:
        bag = yaml.safe_load(path.read_bytes())["rosbag2_bagfile_information"]
        stated: dict[str, int] = {}
        for entry in bag["topics_with_message_count"]:
            topic = entry["topic_metadata"]
            if topic.get("serialization_format") == "cdr":
                stated[topic["name"]] = stated.get(topic["name"], 0) + int(entry["message_count"])
        return [unpacked_name(Path(name)) for name in bag["relative_file_paths"]], stated
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError):
        return [], {}
