"""Whether a new track is where a lost object was expected, in the image and in metres."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.view import View
from mot_tracker.core.identity.gallery import LostObject
from mot_tracker.core.motion.affine import mahalanobis, norm, plus
from mot_tracker.core.numbers import length, square
from mot_tracker.core.shape import LOG_DIAGONAL
from mot_tracker.core.tolerances import MOVING, STEADY_HITS
from mot_tracker.core.track import Track
from mot_tracker.core.world.metric_state import MetricState

_ON_COURSE: Final = 0.5  # diagonals; no prediction is better
_STEADY_TIME: Final = 2.0  # s for which a deleted track is taken to keep its course
_ROAMING: Final = 0.4  # diagonals or heights a second, by which a deleted track may stray
_WIDEST: Final = 5.0  # diagonals or heights of deviation, at which an object may be anywhere
_SIZE_TIME: Final = 3.0  # s after which a change of size in the image counts half
_BEHIND: Final = 0.6  # sizes, against the direction of travel
_SAME_WAY: Final = 0.7  # the cosine between two velocities
_LEAVING: Final = 0.8  # s from its last detection until it is wholly outside
_OTHER_SIDE: Final = 0.3  # heights by which an object's place may differ between two views
_ODOMETRY_ERROR: Final = 0.02  # of the way between the two views
_ELSEWHERE: Final = 0.3  # of the range; a camera that has moved so far has another view


class Misfit:
    """How far a new track is from where a lost object was expected."""

    def __init__(self, squared: float, spread: float, resizing: float) -> None:
        self.off_course = math.log(1 + squared)  # from the distance in deviations
        self.uncertainty = math.log(spread)  # from the variance, in sizes^2
        self.resizing = resizing  # the log of the sizes' ratio, unsigned


def reach_of(lost: LostObject) -> float:
    """The deviation of its place in the image, in px."""
    state = lost.track.state
    variance = math.sqrt(max(state.x.centre_variance * state.y.centre_variance, 0.0))
    return math.sqrt(variance + square(_ON_COURSE * usual_diagonal(lost.track)))


def usual_diagonal(track: Track) -> float:
    return math.exp(track.appearance.shape[LOG_DIAGONAL])


def in_image(new: Track, lost: LostObject, time: float, pan: float) -> Misfit:
    """At the new track's birth, since an object may have turned while it was hidden.

    `pan` is how far the camera may have moved the image unseen, in px.
    """
    old, diagonal = lost.track.state, usual_diagonal(lost.track)
    age, since = time - new.history.born_at, time - lost.time
    ahead = _STEADY_TIME * (1 - math.exp(-since / _STEADY_TIME)) - age
    x = new.state.x.centre - age * new.state.x.velocity - old.x.centre - ahead * old.x.velocity
    y = new.state.y.centre - age * new.state.y.velocity - old.y.centre - ahead * old.y.velocity
    speed = length(old.x.velocity, old.y.velocity) / diagonal
    spread = square(reach_of(lost) / diagonal) + square((_ROAMING + speed / 2) * since)
    spread = min(spread + square(pan / diagonal), square(_WIDEST))
    resizing = abs(math.log(new.state.box.diagonal / diagonal))
    resizing *= _SIZE_TIME / (_SIZE_TIME + time - lost.track.history.detected_at)
    return Misfit((x * x + y * y) / (spread * diagonal * diagonal), spread, resizing)


def in_metres(new: Track, lost: Track, time: float) -> Misfit | None:
    """None unless both have a place. It needs a fixed frame."""
    now, then = new.metres, lost.metres
    if now is None or then is None or then.updates < STEADY_HITS:
        return None
    if not (now.is_scaled and then.is_scaled):
        return None
    height, unseen = 1 / then.scale, time - then.time
    until = then.time if then.stands else then.time + min(unseen, _STEADY_TIME)
    off = plus(now.position(now.time), then.position(until), -1.0)
    first, second = now.covariance(now.time), then.covariance(until)
    total = [first[index] + second[index] for index in range(9)]
    way = norm(plus(now.origin, then.origin, -1.0))
    roamed = 0.0 if then.stands else min(_ROAMING * unseen, _WIDEST)
    for axis in range(3):
        total[4 * axis] += square(height) * (square(_OTHER_SIDE) + square(roamed))
        total[4 * axis] += square(_ODOMETRY_ERROR * way)
    # The sum of the principal minors is about the product of the two largest variances.
    minors = total[0] * total[4] + total[0] * total[8] + total[4] * total[8]
    minors -= square(total[1]) + square(total[2]) + square(total[5])
    squared, spread = mahalanobis(off, total), math.sqrt(max(minors / 3, 1e-12)) / square(height)
    if not (0 <= squared < math.inf and spread < math.inf):
        return None
    return Misfit(squared, spread, abs(math.log(now.scale / then.scale)))


def was_left_standing(lost: Track, new: Track) -> bool:
    """Whether it stood, and the camera has since turned or moved away from it."""
    then, now = lost.metres, new.metres
    if then is None or now is None or not then.stands:
        return False
    return lost.drift.was_out_of_view or lost.drift.is_out_of_view or _has_moved(then, now)


def _has_moved(then: MetricState, now: MetricState) -> bool:
    return norm(plus(now.origin, then.origin, -1.0)) * then.scale > _ELSEWHERE * norm(then.offset)


def was_seen_leaving(lost: LostObject, view: View) -> bool:
    """Whether it went over the border by itself. A track that coasts there may only be hidden."""
    track = lost.track
    has_just_left = (
        view.has_left(track.state.box) and lost.time - track.history.detected_at < _LEAVING
    )
    return (has_just_left or track.history.is_truncated) and not track.drift.was_out_of_view


def follows_behind(new: Track, lost: LostObject, has_left: bool) -> bool:
    """Whether the new track began behind where the other was last seen, and goes the same way."""
    state, history, first = lost.track.state, lost.track.history, new.history.first_box
    vx, vy, last = state.x.velocity, state.y.velocity, history.detected_box
    speed, unseen = length(vx, vy), lost.time - history.detected_at
    if speed < MOVING * last.side:
        return False
    x, y = vx / speed, vy / speed
    last_x, last_y = state.x.centre - unseen * vx, state.y.centre - unseen * vy
    behind = (last_x - first.x) * x + (last_y - first.y) * y
    if behind < _BEHIND * (abs(x) * last.width + abs(y) * last.height):
        return False
    if has_left or -(new.history.entry[0] * x + new.history.entry[1] * y) > _SAME_WAY:
        return True
    own_x, own_y = new.state.x.velocity, new.state.y.velocity
    return own_x * x + own_y * y > _SAME_WAY * max(length(own_x, own_y), speed)
