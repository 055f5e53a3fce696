"""Where a YOLO data set keeps its labels and images, and what its `data.yaml` says of them."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from mot_tracker.files.text import read_text

MAX_FILES = 1_000_000
NAMES_FILE = "classes.txt"  # labelImg's: a class's name on the line of its number
_DESCRIPTIONS = ("data.yaml", "data.yml", "dataset.yaml")

Keypoints = tuple[int, int]  # how many a box has, and the numbers for each: 2 or 3


class Description(NamedTuple):
    names: dict[int, str]
    keypoints: Keypoints | None = None


def label_folder(folder: Path) -> Path:
    """`folder`, or its `labels/`, or the one split in that, such as `labels/train`."""
    labels = folder if folder.resolve().name == "labels" else folder / "labels"
    if _has_labels(labels):
        return labels
    splits = sorted(split for split in labels.glob("*") if _has_labels(split))
    if len(splits) > 1:
        raise ValueError(f"{folder}: holds several splits; give one, such as {splits[0]}")
    return splits[0] if splits else folder


def label_files(folder: Path) -> list[Path]:
    """The text files in the `label_folder`."""
    place = label_folder(folder)
    found = list(itertools.islice(place.glob("[!.]*.[tT][xX][tT]"), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise ValueError(f"{place}: its files are over the limit of {MAX_FILES}")
    return sorted(found)


def image_folder(folder: Path) -> Path | None:
    """The images of `labels/` are in `images/`, and those of `labels/train` in `images/train`."""
    labels = label_folder(folder).resolve()
    for root, split in ((labels, ""), (labels.parent, labels.name)):
        if root.name == "labels" and (images := root.parent / "images" / split).is_dir():
            return images
    return None


def description_files(folder: Path) -> list[Path]:
    """The nearest `classes.txt` and `data.yaml`, among the labels or up to the data set's root."""
    labels = label_folder(folder).resolve()
    places = [labels, *labels.parents][: 3 if "labels" in labels.parts[-2:] else 1]
    nearest = (
        next((place / name for place in places for name in names if (place / name).is_file()), None)
        for names in ((NAMES_FILE,), _DESCRIPTIONS)
    )
    return [file for file in nearest if file]


def read_description(folder: Path) -> Description:
    names: dict[int, str] = {}
    keypoints = None
    for file in description_files(folder):
        if file.name == NAMES_FILE:
            names = dict(enumerate(line.strip() for line in read_text(file).split("\n")))
        else:
            stated, keypoints = _read_yaml(file)
            names = stated or names
    return Description(names, keypoints)


def _read_yaml(file: Path) -> Description:
    try:
        # As text, so that the classes `no` and `007` keep their names.
        entries: Any = yaml.load(read_text(file), yaml.BaseLoader) or {}
        listed, shape = entries.get("names") or [], entries.get("kpt_shape")
        pairs = listed.items() if isinstance(listed, dict) else enumerate(listed)
        names = {} if isinstance(listed, str) else {int(key): str(name) for key, name in pairs}
        return Description(names, parse_keypoints("x".join(shape)) if shape else None)
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"{file}: has no readable names and kpt_shape: {error}") from None


def parse_keypoints(text: str) -> Keypoints:
    """From "17x3", or "0" for none."""
    count, _, numbers = text.partition("x")
    if text != "0" and not (count.isdecimal() and numbers in ("2", "3")):
        raise ValueError(f"keypoints are COUNTx2, COUNTx3 or 0, not {text!r}")
    return int(count), int(numbers or 2)


def _has_labels(folder: Path) -> bool:
    return any(file.name != NAMES_FILE for file in folder.glob("[!.]*.[tT][xX][tT]"))
