"""The names that tables and JSON give to a box's values, and what each means."""

import re
from collections.abc import Iterable

import numpy as np

_SPELLINGS = {
    "frame": "frame frame_id frame_no frame_num frame_number frame_idx frame_index",
    "id": "id track_id tracker_id object_id obj_id target_id identity track tid instance_id",
    "left": "left x x1 xmin min_x xtl tl_x x0 x_left top_left_x start_x",
    "top": "top y y1 ymin min_y ytl tl_y y0 y_top top_left_y start_y",
    "width": "width w",
    "height": "height h",
    "right": "right x2 xmax max_x xbr br_x x_right bottom_right_x end_x",
    "bottom": "bottom y2 ymax max_y ybr br_y y_bottom bottom_right_y end_y",
    "centre_x": "cx xc x_center x_centre center_x centre_x",
    "centre_y": "cy yc y_center y_centre center_y centre_y",
    "score": "score conf confidence prob probability scores conf_score confidence_score "
    "det_score det_conf detection_score detection_confidence flag not_ignored",
    "class": "class class_id cls category category_id cls_id label_id",
    "label": "label class_name category_name label_name",
    "kind": "name type species",
    "visibility": "visibility vis",
}
_MEANINGS = {
    name.replace("_", ""): meaning
    for meaning, names in _SPELLINGS.items()
    for name in names.split()
}
# Values that may lie between 0 and 1, and are known to be no score.
_NO_SCORE = re.compile(
    r"t|ts|.*(time|stamp).*|sec(ond)?s?|age|v?[xyz]m?|size[xyz]m|area|angle|alpha|theta|yaw|rot.*"
    r"|trunc.*|occlu.*|depth|dist(ance)?|range|speed"
)


def meaning_of(name: str) -> str | None:
    return _MEANINGS.get(_bare(name))


def meanings_of(header: list[str]) -> list[str | None]:
    """Of a whole header, in which `x1` is the right edge if `x0` is the left."""
    names = list(map(_bare, header))
    far_edges = {"x1": "right", "y1": "bottom"} if {"x0", "y0"} <= {*names} else {}
    return [far_edges.get(name) or _MEANINGS.get(name) for name in names]


def known_names(meanings: Iterable[str]) -> str:
    """For a message, as in "width: width, w; height: height, h"."""
    return "; ".join(f"{meaning}: {', '.join(_SPELLINGS[meaning].split())}" for meaning in meanings)


def may_name_a_score(name: str) -> bool:
    """Whether nothing is known of this name."""
    return meaning_of(name) is None and not _NO_SCORE.fullmatch(_bare(name))


def are_fractions(values: np.ndarray) -> bool:
    """Whether they lie from 0 to 1, and some in between. NaN stands for an empty cell."""
    return bool(((values > 0) & (values < 1)).any() and not ((values < 0) | (values > 1)).any())


def unknown_score(name: str) -> str:
    """The refusal of a value that is left unread, where no score was found."""
    return (
        f"{name!r} may be the score; if so, rename it, and if not, remove it "
        f"(the known names for {known_names(['score'])})"
    )


def _bare(name: str) -> str:
    """Without case, punctuation, a unit, or a prefix such as `bbox_`."""
    word = re.sub(r"\(.*\)|\[.*\]|[ _]px$|[^a-z0-9]", "", name.lower())
    return re.sub(r"^(bbox|bb|box)", "", word)
