"""The meaning of a MOT text file's columns: by position, or by the names in its header."""

import re

import numpy as np

COLUMNS = ("frame", "id", "left", "top", "width", "height", "score", "class", "visibility")
_REQUIRED = COLUMNS[:6]
_USUAL_PLACES = {name: place for place, name in enumerate(COLUMNS)}
_SPELLINGS = {
    "frame": "frame frameid frameno framenumber frameidx frameindex",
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
    "class": "class classid cls category categoryid label",
    "visibility": "visibility vis",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}


def is_known_header(header: list[str]) -> bool:
    """Whether these are the names of MOT columns, not just any words."""
    return "frame" in map(_meaning, header)


def name_columns(values: np.ndarray, header: list[str]) -> dict[str, np.ndarray]:
    """Return the columns of `values` that are present, under the names in `COLUMNS`."""
    if is_known_header(header) and len(header) == values.shape[1] - 1:
        raise ValueError("the rows have one column more than the header; save without row names")
    places = _places(header[: values.shape[1]])
    if len(places) < 3 or places.items() <= _USUAL_PLACES.items():
        width = values.shape[1]
        if not len(_REQUIRED) <= width <= 10:
            raise ValueError(f"{width} columns, but MOT text has 6 to 10: {', '.join(COLUMNS[:7])}")
        return dict(zip(COLUMNS, values.T, strict=False))
    return _as_left_top_width_height({name: values[:, place] for name, place in places.items()})


def _places(header: list[str]) -> dict[str, int]:
    meanings = [_meaning(name) for name in header]
    places: dict[str, int] = {}
    for place, (name, meaning) in enumerate(zip(header, meanings, strict=True)):
        if meaning is None:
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


def _as_left_top_width_height(named: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    for start, end, centre, size in (
        ("left", "right", "centre_x", "width"),
        ("top", "bottom", "centre_y", "height"),
    ):
        if start in named and end in named:
            named[size] = named[end] - named[start]
        elif centre in named and size in named:
            named[start] = named[centre] - named[size] / 2
    missing = [name for name in _REQUIRED if name not in named and name != "id"]
    if missing:
        raise ValueError(f"the header departs from MOT's order and names no {missing[0]} column")
    named.setdefault("id", np.full(len(named["frame"]), -1.0))
    return named
