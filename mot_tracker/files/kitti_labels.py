"""KITTI tracking labels and results: frame, id, type, truncation, occlusion, angle, box, ..."""

import numpy as np

from mot_tracker.files.column_names import meanings_of
from mot_tracker.files.mot_table import MotTable, check_rows, with_areas
from mot_tracker.files.table_text import Table

_WIDTHS = (17, 18)  # results end with a score
_PLACES = {0: "frame", 1: "id", 6: "left", 7: "top", 8: "right", 9: "bottom", 17: "score"}
_MIN_HEIGHT = 25  # px
_MOST_OCCLUSION = 2
_COUNTED, _DISTRACTOR = 1, 8  # MOT17's classes with the same effect


def is_kitti(table: Table) -> bool:
    """A header must name KITTI's own order."""
    if table.header:
        meanings = dict(enumerate(meanings_of(table.header)))
        if any(
            meanings.get(place) != name for place, name in _PLACES.items() if place < table.width
        ):
            return False
    return table.width in _WIDTHS and table.has_words(2) and not table.has_words(6)


def read_kitti(table: Table, identities: bool) -> MotTable:
    """As truth, truncated and hidden objects excuse a track, and `DontCare` marks an area."""
    values = table.numbers([0, 1, 3, 4, 6, 7, 8, 9, *range(17, table.width)])
    frames, ids, truncation, occlusion = values[:, :4].T
    labels = np.array(table.texts(2), object)
    is_area = np.array([label.lower() == "dontcare" for label in labels])
    scores, classes = values[:, 8] if table.width == 18 else None, None
    if identities:
        counted = (truncation < 1) & (occlusion <= _MOST_OCCLUSION)
        scores, classes = 1.0 * counted, np.where(counted, _COUNTED, _DISTRACTOR)
    boxes = MotTable(frames + 1, ids, values[:, 4:8], scores, classes, labels, _MIN_HEIGHT)
    boxes = with_areas(boxes, is_area) if identities else boxes
    boxes = check_rows(boxes, lambda row: f"{table.path}:{table.lines[row]}", identities)
    return boxes if identities else boxes.skipping(is_area)
