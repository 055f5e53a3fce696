"""The tracks' ids, of one size on the screen and clear of each other in the opening view."""

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.drawing import track_colour
from mot_tracker.drawing.captions import printable
from mot_tracker.ros.markers import shapes
from mot_tracker.ros.markers.opening_view import VIEWER
from mot_tracker.values import Array

_HEIGHT = 0.032  # of the distance from the viewer
_LETTER = 0.55  # the width of one, in heights
_MOST_LINES = 3  # that a caption is raised by
_NEAREST = 1.0


def captions(
    header: Header, ids: list[int], labels: list[str], tops: Array, view: Array
) -> list[Marker]:
    """`tops` (T, 3) are the places to write above. `view` is the view frame's pose."""
    viewer = view @ VIEWER
    seen = (tops - viewer[:3, 3]) @ viewer[:3, :3]
    heights = _HEIGHT * np.maximum(-seen[:, 2], _NEAREST)
    on_screen = seen[:, :2] / heights[:, None]  # in lines of text
    markers, taken = [], np.empty((0, 3))
    for row, (track_id, label) in enumerate(zip(ids, labels, strict=True)):
        # RViz draws a space a metre wide.
        words = f"{track_id}:{printable(label).replace(' ', '_')}" if label else str(track_id)
        apart = np.abs(on_screen - on_screen[row])
        if np.count_nonzero((apart < (_LETTER * len(words), _MOST_LINES)).all(1)) > 1:
            words = str(track_id)
        (x, y), reach, lift = on_screen[row], _LETTER * (len(words) + 1) / 2, 0.55
        for other in np.sort(taken[np.abs(taken[:, 0] - x) < taken[:, 2] + reach, 1]):
            if abs(other - y - lift) < 1 and other + 1 - y < _MOST_LINES:
                lift = other + 1 - y
        taken = np.vstack([taken, (x, y + lift, reach)])
        place = tops[row] + lift * heights[row] * viewer[:3, 1]
        colour = shapes.pale(track_colour(track_id))
        markers.append(shapes.text(header, track_id, words, place, float(heights[row]), colour))
    return markers
