"""The camera's pose for each message, from TF: the code that the node and bags share."""

from __future__ import annotations

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mot_tracker.streams.axes import OPTICAL_IN_BODY, AxesCheck
from mot_tracker.streams.messages import stamp_of
from mot_tracker.streams.pairing_steps import Pose, Problems
from mot_tracker.streams.settings import PairingSettings
from mot_tracker.streams.transforms import NoTransform, TransformBuffer
from mot_tracker.values import Array

Item = TypeVar("Item")

_ALIVE = 1.0  # s that TF may lag behind a stamp and still be waited for


class _Held(NamedTuple):
    topic: str
    header: Any
    arrival: float
    item: Any
    nbytes: int


class PoseGate(Generic[Item]):
    """Holds each message until the transforms for its stamp come, for `pairing.wait` at most.

    With no `world_frame` nothing is held. `camera_frame` is None until camera_info has come, and
    empty if that names none. Messages do not wait for a TF that has stopped or was never connected.
    """

    def __init__(self, problems: Problems) -> None:
        self.world_frame, self.settings = "", PairingSettings()
        self.camera_frame: str | None = None
        self._problems, self._buffer = problems, TransformBuffer()
        self._held: list[_Held] = []
        self._failing = False
        self.axes, self._axes_check = "auto", AxesCheck()

    @property
    def is_waiting(self) -> bool:
        return bool(self._held)

    def add_transforms(self, message: Any, static: bool) -> None:
        """A tf2_msgs/TFMessage. Each bad transform is counted, and the others are kept."""
        for entry in message.transforms:
            shift, turn = entry.transform.translation, entry.transform.rotation
            try:
                self._buffer.add(
                    *(entry.header.frame_id, entry.child_frame_id, stamp_of(entry.header)),
                    *((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w), static),
                )
            except ValueError as error:
                self._problems.report("transforms_rejected", f"transform skipped: {error}")

    def hold(self, topic: str, header: Any, arrival: float, item: Item, nbytes: int = 0) -> None:
        self._held.append(_Held(topic, header, arrival, item, nbytes))

    def release(self, now: float) -> list[tuple[Item, Pose | None]]:
        """The items that need wait no longer, each topic's in order of arrival.

        Pass them on as arriving `now`: the wait was not the filter's, so they are not backlogged.
        """
        released: list[tuple[Item, Pose | None]] = []
        held, self._held = self._held, []
        wait, excess = self.settings.wait, sum(e.nbytes for e in held) - 1e6 * self.settings.buffer
        for entry in held:
            if any(earlier.topic == entry.topic for earlier in self._held):
                self._held.append(entry)
                continue
            try:
                released.append((entry.item, self._pose_of(entry.header)))
                self._failing = False
            except NoTransform as error:
                may_come = error.lag < max(_ALIVE, wait) or not self._failing
                if may_come and now - entry.arrival < wait and excess <= 0:
                    self._held.append(entry)
                else:
                    self._failing, excess = True, excess - entry.nbytes
                    self._problems.report("poses_missing", str(error))
                    released.append((entry.item, None))
        return released

    def lookup(self, target: str, source: str, header: Any) -> Array:
        """The 4x4 matrix from `source` to `target` at the header's stamp, or NoTransform."""
        return self._buffer.lookup(target, source, stamp_of(header))

    def clear(self) -> None:
        """Forget the messages held. The transforms stay: static ones are not sent again."""
        self._held = []

    def _pose_of(self, header: Any) -> Pose | None:
        world, camera = self.world_frame, self.camera_frame or header.frame_id
        if not world:
            return None
        try:
            if self.camera_frame is None:
                raise NoTransform("no usable camera_info has come")
            return Pose(world, self._optical(camera, self.lookup(world, camera, header)))
        except NoTransform as error:
            raise NoTransform(f"no pose of {camera!r} in {world!r}: {error}", error.lag) from None

    def _optical(self, frame: str, pose: Array) -> Array:
        """From the pose of the camera's frame, that of its optical axes."""
        if self.axes == "body":
            return np.asarray(pose @ OPTICAL_IN_BODY)
        is_checked = self.axes == "auto" and frame.removeprefix("/") != self.world_frame
        if is_checked and self._axes_check.is_body_frame(frame, pose):
            raise NoTransform(
                "it seems to have x forward, so it is no optical frame; "
                "set camera.axes to body, or to optical if the camera does look along z"
            )
        return pose
