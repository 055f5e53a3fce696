"""The meaning of a table's columns: by the names in its header, or else by position in MOT text."""

import logging
import re

import numpy as np

from mot_tracker.files.column_names import (
    are_fractions,
    known_names,
    may_name_a_score,
    meanings_of,
    unknown_score,
)
from mot_tracker.files.table_text import Table

COLUMNS = ("frame", "id", "left", "top", "width", "height", "score", "class", "visibility")
_REQUIRED = 6
_NAMES_IN_A_HEADER = 3  # a title may hold a known name or two
_AXES = (("left", "right", "centre_x", "width"), ("top", "bottom", "centre_y", "height"))
_FILE_NAME = re.compile(r".+\.[A-Za-z]\w{1,3}")

log = logging.getLogger("mot_tracker")


def is_known_header(header: list[str]) -> bool:
    """Whether these are the names of a box's values, not just any words."""
    meanings = meanings_of(header)
    return meanings[:2] == ["frame", "id"] or len(set(meanings) - {None}) >= _NAMES_IN_A_HEADER


def place_columns(table: Table, identities: bool) -> dict[str, int]:
    """Return where each column is. A `label` is text; the others, but for `id`, are numbers."""
    return _by_name(table, identities) if table.header else _by_position(table)


def as_left_top_width_height(named: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for start, end, centre, size in _AXES:
        if start in named and end in named:
            named[size] = named[end] - named[start]
        elif centre in named and size in named:
            named[start] = named[centre] - named[size] / 2
    return named


def _by_position(table: Table) -> dict[str, int]:
    """Columns of text may follow the box, and one beside the score is the class."""
    words = [p for p in range(_REQUIRED, table.width) if table.has_words(p)]
    numeric = [p for p in range(table.width) if p not in words]
    if not _REQUIRED <= len(numeric) <= 10:
        raise ValueError(
            f"{table.width} columns, but MOT text has 6 to 10: {', '.join(COLUMNS[:7])}"
        )
    labels = [p for p in words if p < 8 and _has_classes(table, p)]
    return dict(zip(COLUMNS, numeric, strict=False)) | ({"label": labels[0]} if labels else {})


def _by_name(table: Table, identities: bool) -> dict[str, int]:
    if len(table.header) == table.width - 1:
        raise ValueError("the rows have one column more than the header; save without row names")
    for place in range(len(table.header), table.width):
        if not table.has_words(place) and (table.loose_numbers(place) != -1).any():
            raise ValueError(f"the header has no name for column {place + 1}")
    named = _named_places(table.header[: table.width])
    places = {name: place for name, place in named.items() if not table.is_empty(place)}
    label = _label_place(table, places)
    if label is None and "label" in places:
        places.setdefault("class", places["label"])
    places = {n: p for n, p in places.items() if n not in ("label", "kind") and p != label}
    _check_complete(places, identities)
    if "score" not in named:
        _check_for_unread_score(table, places, identities)
    return places if label is None else places | {"label": label}


def _label_place(table: Table, places: dict[str, int]) -> int | None:
    for name in ("label", "class"):
        if name in places and table.has_words(places[name], share=0):
            return places[name]
    is_ours = "detection_index" in table.header  # so the label 007 is not the class 7
    if "label" in places and (is_ours or "" in table.texts(places["label"])):
        return places["label"]
    return places["kind"] if "kind" in places and _has_classes(table, places["kind"]) else None


def _has_classes(table: Table, place: int) -> bool:
    return table.has_words(place) and not all(map(_FILE_NAME.fullmatch, table.texts(place)))


def _check_complete(places: dict[str, int], identities: bool) -> None:
    missing = [[name] for name in COLUMNS[: 2 if identities else 1] if name not in places]
    for start, end, centre, size in _AXES:
        if start not in places and centre not in places:
            missing.append([start, centre])
        if size not in places and (end not in places or centre in places and start not in places):
            missing.append([size, end])
    if missing:
        raise ValueError(
            f"the header names no column for {', '.join(names[0] for names in missing)}; "
            f"the known names for {known_names(name for names in missing for name in names)}"
        )


def _check_for_unread_score(table: Table, places: dict[str, int], identities: bool) -> None:
    """Without scores every box counts as certain, so a column that may hold them is not ignored."""
    after_box = 1 + max(places.get(name, 0) for axis in _AXES for name in axis)
    for place, name in enumerate(table.header):
        if not name or place >= table.width or not may_name_a_score(name):
            continue
        if table.has_words(place, share=0) or table.is_empty(place):
            continue
        values = table.loose_numbers(place)
        is_in_mots_place = place == after_box == _REQUIRED
        if identities:  # there a score is only the flag that, at 0, says to ignore a row
            is_suspect = is_in_mots_place and (values == 0).any()
        else:
            is_suspect = are_fractions(values) or (is_in_mots_place and np.ptp(values) != 0)
        if is_suspect:
            raise ValueError(f"the column {unknown_score(name)}")
        if not identities and np.ptp(values) != 0:
            log.warning("%s: names no score, and the column %r is not read", table.path, name)


def _named_places(header: list[str]) -> dict[str, int]:
    meanings = meanings_of(header)
    places: dict[str, int] = {}
    for place, (name, meaning) in enumerate(zip(header, meanings, strict=True)):
        if meaning is None or (meaning == "kind" and meaning in places):
            continue
        if name.lower() in ("x", "y") and (place > 6 or meanings.count(meaning) > 1):
            continue  # MOT15's world coordinates
        if meaning in places:
            raise ValueError(f"two columns hold the {meaning}: {header[places[meaning]]}, {name}")
        places[meaning] = place
    return places
