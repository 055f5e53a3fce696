"""Boxes in JSON: COCO's results and data sets, and the lines that `track --format jsonl` writes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mot_tracker.files.column_names import (
    are_fractions,
    may_name_a_score,
    meaning_of,
    unknown_score,
)
from mot_tracker.files.frame_names import (
    Images,
    frames_by_number,
    frames_named,
    frames_of_images,
    stem_of,
)
from mot_tracker.files.mot_table import MotTable, check_rows, corners, numbered_ids, with_areas
from mot_tracker.files.mot_text import UnknownFormError
from mot_tracker.files.video import Video, natural_key

MAX_CHARACTERS = 2**28  # parsed, JSON takes some ten times its size
_BOX = ("left", "top", "width", "height")
# COCO has no identities; these are what TAO, MMTracking, CVAT and others add.
_ID_KEYS = ("track_id", "instance_id", "tracker_id", "object_id")

Entry = dict[str, Any]


def read_json(path: Path, text: str, identities: bool, images: Images) -> MotTable:
    root = _parse(path, text)
    data_set = root if isinstance(root, dict) and "annotations" in root else {}
    entries = data_set["annotations"] if data_set else root if isinstance(root, list) else [root]
    if entries == []:
        return MotTable.from_boxes([])
    first = entries[0] if isinstance(entries, list) else None
    keys = set(first) if isinstance(first, dict) else set()
    is_ours = keys >= {"frame", *_BOX}
    if not is_ours and not keys & {"image_id", "bbox"}:
        found = f"the keys {', '.join(sorted(keys)[:6])}" if keys else "no objects"
        raise UnknownFormError(f"{path}: looks like JSON with {found}, not image_id and bbox")

    def place(row: int) -> str:
        return f"{path}: entry {row + 1}"

    def column(read: Callable[[Entry], Any]) -> list[Any]:
        return _each(entries, read, place)

    if is_ours:
        frames = np.array(column(lambda entry: _number(entry, "frame")))
        boxes = np.array(column(lambda entry: [_number(entry, key) for key in _BOX]))
        labels, ids = column(_label), column(lambda entry: _text(entry.get("id")))
    else:
        names = dict(
            _listed(path, data_set, "categories", lambda c: (_text(c["id"]), c.get("name")))
        )
        frames = _coco_frames(path, column(_image_of), data_set, images)
        boxes, ids = np.array(column(_coco_box)), column(_coco_id)
        labels = [_text(names.get(c) or c) for c in column(lambda e: _text(e.get("category_id")))]
    key = "score" if identities else _score_key(path, entries)
    scores = np.array(column(lambda e: 1 if e.get(key) is None else _number(e, key)), float)
    is_crowd = np.array(column(lambda entry: _text(entry.get("iscrowd")) in ("1", "True")))
    xyxy = corners(boxes[:, :2], boxes[:, 2:])
    table = MotTable(frames, numbered_ids(ids), xyxy, scores, labels=np.array(labels, object))
    is_kept = ~np.isnan(frames) & (identities | ~is_crowd)
    kept = np.flatnonzero(is_kept)
    if identities:
        if not any(ids):
            raise ValueError(f"{path}: has no {_ID_KEYS[0]}, so it does not hold tracks")
        table = with_areas(MotTable(frames, table.ids, xyxy, labels=table.labels), is_crowd)
    return check_rows(table.skipping(~is_kept), lambda row: place(kept[row]), identities)


def _score_key(path: Path, entries: list[Entry]) -> str:
    """Without scores every box counts as certain, so a key that may hold them is not ignored."""
    keys = dict.fromkeys(key for entry in entries for key in entry)
    known = [key for key in keys if meaning_of(key) == "score"]
    if known:
        return "score" if "score" in known else known[0]
    for key in filter(may_name_a_score, keys):
        values = [entry[key] for entry in entries if isinstance(entry.get(key), float)]
        if are_fractions(np.array(values)):
            raise ValueError(f"{path}: the key {unknown_score(key)}")
    return "score"


def _parse(path: Path, text: str) -> Any:
    """One JSON value; or a list, if there are several, as in JSON Lines."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"{path}: is over the limit of {MAX_CHARACTERS >> 20} MB for JSON")
    decoder, values, end = json.JSONDecoder(), [], 0
    try:
        while (start := json.decoder.WHITESPACE.match(text, end).end()) < len(text):  # type: ignore[attr-defined]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{path}:{error.lineno}: not JSON: {error.msg} at column {error.colno}"
        ) from None
    except (RecursionError, ValueError):
        raise ValueError(
            f"{path}: not JSON that can be read: too deep or too long a value"
        ) from None
    if len(values) == 1:
        return values[0]
    return [entry for value in values for entry in (value if isinstance(value, list) else [value])]


def _each(entries: Any, read: Callable[[Entry], Any], place: Callable[[int], str]) -> list[Any]:
    values = []
    for row, entry in enumerate(entries if isinstance(entries, list) else [None]):
        try:
            if not isinstance(entry, dict):
                raise ValueError("is not an object")
            values.append(read(entry))
        except KeyError as error:
            raise ValueError(f"{place(row)} has no {error.args[0]}") from None
        except ValueError as error:
            raise ValueError(f"{place(row)} {error}") from None
    return values


def _listed(path: Path, data_set: Entry, key: str, read: Callable[[Entry], Any]) -> list[Any]:
    return _each(data_set.get(key) or [], read, lambda row: f"{path}: {key}: entry {row + 1}")


def _coco_frames(
    path: Path, owners: list[tuple[str, str]], data_set: Entry, images: Images
) -> np.ndarray:
    """The frame of each (image id, image name); NaN for an image of another recording."""
    listed = dict(_listed(path, data_set, "images", lambda image: (_text(image["id"]), image)))
    if not listed:
        frames = frames_named(path, dict.fromkeys(stem for _, stem in owners), images)
        return np.array([frames.get(stem, np.nan) for _, stem in owners], float)
    if unknown := [key for key, _ in owners if key not in listed]:
        raise ValueError(f"{path}: the image_id {unknown[0]} is not among its images")
    stems = {key: stem_of(_text(image.get("file_name")) or key) for key, image in listed.items()}
    videos = {_text(image.get("video_id")) for image in listed.values()}
    if len(videos) > 1 or len(set(stems.values())) < len(stems):
        raise ValueError(f"{path}: holds the images of several recordings; give one at a time")
    if frames_of_images(stems.values(), images):
        frames = frames_named(path, stems.values(), images)
    else:
        frames = _in_order(path, list(stems.values()), images)
    return np.array([frames.get(stems[key], np.nan) for key, _ in owners], float)


def _in_order(path: Path, stems: list[str], images: Images) -> dict[str, int]:
    """A data set lists its images, which so play as a folder would, unless they skip numbers."""
    try:
        numbers = frames_by_number(path, stems, images)
    except ValueError:
        numbers = {}
    skips = bool(numbers) and np.ptp(list(numbers.values())) >= len(stems)
    if len(numbers) == len(stems) and (skips or isinstance(images, Video)):
        return numbers
    return {stem: frame for frame, stem in enumerate(sorted(stems, key=natural_key), 1)}


def _image_of(entry: Entry) -> tuple[str, str]:
    if not (key := _text(entry["image_id"])):
        raise KeyError("image_id")
    if key.startswith("-") and key[1:].isdecimal():
        raise ValueError(f"has the negative image_id {key}")
    return key, stem_of(_text(entry.get("file_name")) or key)


def _coco_box(entry: Entry) -> list[float]:
    box = entry["bbox"]
    if not isinstance(box, list) or len(box) != 4:
        raise ValueError(f"has the bbox {json.dumps(box)[:40]}, not [left, top, width, height]")
    return [_number({"bbox": value}, "bbox") for value in box]


def _coco_id(entry: Entry) -> str:
    attributes = entry.get("attributes")
    merged = attributes | entry if isinstance(attributes, dict) else entry
    return next((_text(merged[key]) for key in _ID_KEYS if key in merged), "")


def _label(entry: Entry) -> str:
    label = entry.get("label")
    return label if isinstance(label, str) else _text(label)


def _number(entry: Entry, key: str) -> float:
    try:
        if not isinstance(entry[key], bool):
            return float(entry[key])
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"has {json.dumps(entry[key])[:40]} in {key}, which is not a number")


def _text(value: Any) -> str:
    """An id or a name as text, so that 7, 7.0 and "7" are one."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
