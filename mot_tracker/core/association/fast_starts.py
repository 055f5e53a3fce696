"""Two-point initiation, for a new target that is faster than any in this stream so far.

A wrong guess costs little: the next detection refutes it, and starts the track anew.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.association.matching import give
from mot_tracker.core.box import around
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.motion.kalman import Measurement, State
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import GATE_SQUARED
from mot_tracker.core.track import Track

_FARTHEST: Final = 6.0  # lengths of the box, between two scans
_LIKE_SIZE: Final = 0.25  # the log of sides; with no motion to go by, all else has to agree
_LIKE_SCORE: Final = 0.25
_LIKE_COLOURS: Final = 0.5  # a Bhattacharyya coefficient


def match_fast_starts(tracks: list[Track], scan: Scan) -> None:
    """Give tracks that were seen once, and not again, a like detection from far around."""
    found: list[tuple[Track, Detection]] = []
    values: list[float] = []
    for track in tracks:
        if track.history.hits > 1 or track.history.misses or track.match.detection is not None:
            continue
        box = track.state.box
        reach = _FARTHEST * max(box.width, box.height)
        for detection in scan.centred_in(around(box.x, box.y, reach, reach)):
            if not detection.is_used and _are_alike(track, detection):
                found.append((track, detection))
                apart = square(detection.box.x - box.x) + square(detection.box.y - box.y)
                values.append(1 - apart / square(reach))
    if found:
        for index in assign([t.serial for t, _ in found], [d.index for _, d in found], values):
            give(found[index][0], found[index][1])
            found[index][1].is_guessed = True


def _are_alike(track: Track, detection: Detection) -> bool:
    width = abs(math.log(detection.box.width / track.state.box.width))
    height = abs(math.log(detection.box.height / track.state.box.height))
    # One that entered through the border was seen only in part.
    resizing = min(width, height) if track.history.is_truncated else max(width, height)
    return (
        resizing < _LIKE_SIZE
        and abs(detection.score - track.history.score) < _LIKE_SCORE
        and not labels_differ(track.label, detection.label)
        and (
            track.appearance.colours is None
            or detection.colours is None
            or track.appearance.colours.similarity(detection.colours) > _LIKE_COLOURS
        )
    )


def take_speed_from(track: Track, second: Measurement, elapsed: float) -> None:
    """If the second detection is far out of reach, the first guess of the speed was wrong."""
    x, y = track.state.x, track.state.y
    off_x, off_y = second.box.x - x.centre, second.box.y - y.centre
    squared = square(off_x) / (x.centre_variance + second.x_noise)
    squared += square(off_y) / (y.centre_variance + second.y_noise)
    if squared > GATE_SQUARED and elapsed > 0:
        vx, vy = off_x / elapsed, off_y / elapsed
        track.state = State(x.shifted(off_x, 0.0, vx), y.shifted(off_y, 0.0, vy))
        track.dynamics.push(vx, vy)
