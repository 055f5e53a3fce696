"""The meaning of a table's columns: by position as in MOT text, or by the names in its header."""

import re

import numpy as np

from mot_tracker.files.table_text import Table

COLUMNS = ("frame", "id", "left", "top", "width", "height", "score", "class", "visibility")
_REQUIRED = COLUMNS[:6]
_USUAL_PLACES = {name: place for place, name in enumerate(COLUMNS)}
_SPELLINGS = {
    "frame": "frame frameid frameno framenum framenumber frameidx frameindex",
    "id": "id trackid trackerid objectid objid targetid identity",
    "left": "left x x1 xmin tlx",
    "top": "top y y1 ymin tly",
    "width": "width w",
    "height": "height h",
    "right": "right x2 xmax",
    "bottom": "bottom y2 ymax",
    "centre_x": "cx xc xcenter xcentre centerx centrex",
    "centre_y": "cy yc ycenter ycentre centery centrey",
    "score": "score conf confidence flag",
    "class": "class classid cls category categoryid",
    "label": "label classname categoryname labelname",
    "kind": "name type species",
    "visibility": "visibility vis",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_AXES = (("left", "right", "centre_x", "width"), ("top", "bottom", "centre_y", "height"))
_FILE_NAME = re.compile(r".+\.[A-Za-z]\w{1,3}")


def is_known_header(header: list[str]) -> bool:
    """Whether these are the names of MOT columns, not just any words."""
    return "frame" in map(_meaning, header)


def place_columns(table: Table) -> dict[str, int]:
    """Return where each column is. A `label` is text; the others, but for `id`, are numbers."""
    header = table.header
    if is_known_header(header) and len(header) == table.width - 1:
        raise ValueError("the rows have one column more than the header; save without row names")
    places = {
        n: p for n, p in _named_places(header[: table.width]).items() if not table.is_empty(p)
    }
    label = _label_place(table, places)
    if label is None and "label" in places:
        places.setdefault("class", places["label"])
    places = {n: p for n, p in places.items() if n not in ("label", "kind") and p != label}
    if len(places) < 3 or places.items() <= _USUAL_PLACES.items():
        places, found = _by_position(table, label, is_named=set(_REQUIRED) <= places.keys())
        label = found if label is None else label
    else:
        _check_complete(places)
    return places if label is None else places | {"label": label}


def as_left_top_width_height(named: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for start, end, centre, size in _AXES:
        if start in named and end in named:
            named[size] = named[end] - named[start]
        elif centre in named and size in named:
            named[start] = named[centre] - named[size] / 2
    return named


def _by_position(
    table: Table, label: int | None, is_named: bool
) -> tuple[dict[str, int], int | None]:
    """Columns of text may follow the box. Without a header, one beside the score is the class."""
    after = [p for p in range(len(_REQUIRED), table.width) if p != label]
    words = [p for p in after if table.has_words(p) or (table.header and table.is_empty(p))]
    numeric = [*range(min(table.width, len(_REQUIRED))), *(p for p in after if p not in words)]
    if len(numeric) < len(_REQUIRED) or (len(numeric) > 10 and not is_named):
        raise ValueError(
            f"{table.width} columns, but MOT text has 6 to 10: {', '.join(COLUMNS[:7])}"
        )
    places = dict(zip(COLUMNS, numeric, strict=False))
    if not is_known_header(table.header):
        return places, next((p for p in words if p < 8 and _has_classes(table, p)), None)
    # Under a header, a column that has moved up past one of text has a meaning of its own.
    moved = [name for name, place in places.items() if place != _USUAL_PLACES[name]]
    return {name: place for name, place in places.items() if name not in moved}, None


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


def _check_complete(places: dict[str, int]) -> None:
    missing = [] if "frame" in places else ["frame"]
    for start, end, centre, size in _AXES:
        if not any(
            {*pair} <= places.keys() for pair in ((start, end), (start, size), (centre, size))
        ):
            missing.append(size if start in places or centre in places else start)
    if missing:
        raise ValueError(f"the header departs from MOT's order and names no {missing[0]} column")


def _named_places(header: list[str]) -> dict[str, int]:
    meanings = [_meaning(name) for name in header]
    places: dict[str, int] = {}
    for place, (name, meaning) in enumerate(zip(header, meanings, strict=True)):
        if meaning is None or (meaning == "kind" and meaning in places):
            continue
        if name.lower() in ("x", "y") and (place > 6 or meanings.count(meaning) > 1):
            continue  # MOT15's world coordinates
        if meaning in places:
            raise ValueError(f"two columns hold the {meaning}")
        places[meaning] = place
    return places


def _meaning(name: str) -> str | None:
    word = re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", name.lower())
    return _MEANINGS.get(re.sub(r"^(bbox|bb|box)", "", word))
