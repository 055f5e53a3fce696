"""Where the field of view ends, and whether the detector truncates its boxes there."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box, overlap
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import Detection
from mot_tracker.core.tolerances import EDGE_ERROR
from mot_tracker.core.world.camera import Camera

_FAR: Final = 1e7  # px; stands for a border that is not known
_ON_BORDER: Final = 3e-3  # of the view's length
_ON_SAME_LINE: Final = 2e-5  # of the view's length; a wall stops boxes less exactly
_PROOF: Final = 3  # boxes that must end on one line to show a border
_VARIED: Final = 1.15  # the least ratio of their lengths, which shows that they were cut
_STALE: Final = 0.135  # the weight at which the boxes of a period give way to those of the next


class _Border(Mutable):
    """One side of the view. Its coordinates count outwards, so left and top are negated."""

    def __init__(self, stated: float) -> None:
        self.stated = stated  # by the image's size
        self.cut_at = _FAR  # where the detector truncates boxes
        self.farthest = -_FAR  # the farthest that boxes have reached in this period
        self.farthest_before = -_FAR  # the same in the period before
        self._boxes_on_line = 0
        self._shortest = _FAR
        self._longest = 0.0

    @property
    def reached(self) -> float:
        return max(self.farthest, self.farthest_before)

    def begin_period(self) -> None:
        self.farthest_before, self.farthest = self.farthest, -_FAR

    def learn(self, edge: float, box_length: float, view_length: float) -> bool:
        """From a scan's outermost box. Returns whether it reached as far as any."""
        line, margin = _ON_SAME_LINE * view_length, _ON_BORDER * view_length
        if edge < self.farthest - line:
            return False
        if edge > self.farthest + line:
            self._boxes_on_line, self._shortest, self._longest = 0, _FAR, 0.0
        self.farthest = max(edge, self.farthest)
        if edge > self.cut_at + margin:
            self.cut_at = _FAR
        elif edge > self.cut_at - margin:
            return True
        self._boxes_on_line += 1
        self._shortest = min(self._shortest, box_length)
        self._longest = max(self._longest, box_length)
        is_proven = self._boxes_on_line >= _PROOF and self._longest > _VARIED * self._shortest
        if abs(edge - self.stated) <= margin or (is_proven and self.stated == _FAR):
            self.cut_at = edge
        return True

    def place(self, otherwise: float) -> float:
        return self.cut_at if self.cut_at < _FAR else otherwise


class View(Mutable):
    """Without an image, the right and bottom borders are lines on which unlike boxes end."""

    def __init__(self, memory: Memory) -> None:
        self.size: tuple[int, int] | None = None  # of the images, once that is known
        self.bounds = Box(0.0, 0.0, _FAR, _FAR)
        self.area = 0.0  # px^2 in which objects were seen or can be
        self._left = _Border(0.0)
        self._top = _Border(0.0)
        self._right = _Border(_FAR)
        self._bottom = _Border(_FAR)
        self._length = 0.0
        self._period_weight = memory.count()

    def forget(self) -> None:
        """All but the image's size."""
        self._left, self._top, self._length = _Border(0.0), _Border(0.0), 0.0
        self._right, self._bottom = _Border(self._right.stated), _Border(self._bottom.stated)
        self._update_bounds(None)

    def set_size(self, width: int, height: int) -> None:
        self.size = (width, height)
        self._right.stated, self._bottom.stated = float(width), float(height)
        self._update_bounds(None)

    def learn(self, detections: list[Detection], camera: Camera | None) -> None:
        if self._period_weight.value < _STALE * _STALE:
            self.forget()
        if self._period_weight.value < _STALE:
            self._period_weight.value = 1.0
            for border in (self._left, self._top, self._right, self._bottom):
                border.begin_period()
        if not detections:
            return
        left = top = right = bottom = detections[0].box
        for detection in detections:
            box = detection.box
            left = box if box.left < left.left else left
            top = box if box.top < top.top else top
            right = box if box.right > right.right else right
            bottom = box if box.bottom > bottom.bottom else bottom
        self._length = max(self._length, max(right.right, bottom.bottom))
        has_changed = self._left.learn(-left.left, left.width, self._length)
        has_changed |= self._top.learn(-top.top, top.height, self._length)
        has_changed |= self._right.learn(right.right, right.width, self._length)
        has_changed |= self._bottom.learn(bottom.bottom, bottom.height, self._length)
        if has_changed:
            self._update_bounds(camera)

    def edges_on_border(self, box: Box) -> tuple[bool, bool, bool, bool]:
        """Left, right, top and bottom."""
        bounds, margin = self.bounds, _ON_BORDER * self._length
        across, down = margin + EDGE_ERROR * box.width, margin + EDGE_ERROR * box.height
        return (
            abs(box.left - bounds.left) < across,
            abs(box.right - bounds.right) < across,
            abs(box.top - bounds.top) < down,
            abs(box.bottom - bounds.bottom) < down,
        )

    def mark_truncated(self, detections: list[Detection]) -> None:
        """A box that spans the view says nothing of which side is cut."""
        for detection in detections:
            left, right, top, bottom = self.edges_on_border(detection.box)
            detection.is_truncated = left != right or top != bottom
            detection.cut_left, detection.cut_right = left and not right, right and not left
            detection.cut_top, detection.cut_bottom = top and not bottom, bottom and not top

    def as_detected(self, box: Box, is_truncated: bool) -> Box:
        """The box as the detector would truncate it. One that is wholly outside stays as it is."""
        bounds = self.bounds
        if (
            box.left >= bounds.left
            and box.top >= bounds.top
            and box.right <= bounds.right
            and box.bottom <= bounds.bottom
        ):
            return box
        left = max(box.left, bounds.left if is_truncated else -self._left.cut_at)
        top = max(box.top, bounds.top if is_truncated else -self._top.cut_at)
        right = min(box.right, bounds.right if is_truncated else self._right.cut_at)
        bottom = min(box.bottom, bounds.bottom if is_truncated else self._bottom.cut_at)
        return Box(left, top, right, bottom) if right > left and bottom > top else box

    def share_within(self, box: Box) -> float:
        return overlap(box, self.bounds) / box.area

    def has_left(self, box: Box) -> bool:
        """Whether the box lies wholly beyond a border that is certain."""
        if self.size is not None:
            return overlap(box, self.bounds) == 0
        return (
            -box.right >= self._left.cut_at
            or -box.bottom >= self._top.cut_at
            or box.left >= self._right.cut_at
            or box.top >= self._bottom.cut_at
        )

    def _update_bounds(self, camera: Camera | None) -> None:
        left, top, right, bottom = self._left, self._top, self._right, self._bottom
        width, height = right.stated, bottom.stated
        self.area = width * height
        if self.size is None:
            across, down = left.reached + right.reached, top.reached + bottom.reached
            self.area = max(across, 0.0) * max(down, 0.0)
            if camera is not None:  # the principal point is near the middle
                width = min(max(2 * camera.centre_x, right.reached), _FAR)
                height = min(max(2 * camera.centre_y, bottom.reached), _FAR)
        self.bounds = Box(
            -left.place(0.0), -top.place(0.0), right.place(width), bottom.place(height)
        )
