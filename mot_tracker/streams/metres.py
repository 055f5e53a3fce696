"""Tracks in metres from the topics camera_info and depth: the code that the node and bags share."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections import deque
from typing import Any

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.streams.encodings import decode_depth
from mot_tracker.streams.messages import read_camera, stamp_of
from mot_tracker.streams.pairing_steps import Answer
from mot_tracker.values import Array
from mot_tracker.world.geometry import Camera, CameraSettings, GroundSettings, MetricTracks
from mot_tracker.world.locator import Locator

_DEPTH_WIDTH = 640  # px; depth is kept no finer than this
_MOST_DEPTHS = 256
_DEPTH_HISTORY = 1.0  # s before the last answer
_DEPTH_REACH = 0.1  # s between an answer and the depth image that serves it


class MetreStream:
    """Pass it camera_info and depth messages as they come, and every answer to `locate`.

    A message that cannot be used raises ValueError with the cause, and changes nothing.
    `depth_memory` is the bytes for depth images that wait for late answers.
    """

    def __init__(self, settings: Settings, depth_memory: float = 24e6) -> None:
        self._settings, self._depth_memory = settings, depth_memory
        self._info: Any = None
        self._camera: Camera | None = None
        self._image_size: tuple[int, int] | None = None
        self.reset()

    def add_camera_info(self, message: Any) -> None:
        self._camera = read_camera(message, self._settings.group(CameraSettings))
        self._info = message

    def add_depth(self, message: Any) -> None:
        depth = decode_depth(message, stride=max(1, math.ceil(message.width / _DEPTH_WIDTH)))
        self._depths.append((stamp_of(message.header), depth))
        while len(self._depths) > min(max(self._depth_memory // depth.nbytes, 1), _MOST_DEPTHS):
            self._depths.popleft()

    def locate(self, answer: Answer) -> tuple[Any, MetricTracks] | None:
        """The header and the tracks to publish; None without a camera and depth or a ground plane.

        The header is the answer's, in the frame of camera_info where that names one.
        """
        if answer.image is not None:
            self._image_size = answer.image.shape[1], answer.image.shape[0]
        camera = self._camera
        if camera is None or not (self._depths or self._locator.ground.height > 0):
            return None
        if self._image_size not in (None, camera.size):
            scale = np.divide(self._image_size, camera.size)
            camera = dataclasses.replace(
                camera,
                focal=camera.focal * scale,
                centre=camera.centre * scale,
                size=self._image_size,
            )
        header = copy.copy(answer.header)
        header.frame_id = self._info.header.frame_id or header.frame_id
        depth = self._depth_at(stamp_of(answer.header))
        return header, self._locator.locate(answer.tracks, camera, depth)

    def reset(self) -> None:
        """Forget the tracks and the depth images. The calibration may have been sent only once."""
        self._locator = Locator(self._settings.group(GroundSettings))
        self._depths: deque[tuple[float, Array]] = deque()

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._locator.ground = settings.group(GroundSettings)
        if self._info is not None:
            try:
                self.add_camera_info(self._info)
            except ValueError:
                self._camera = None  # the next camera_info reports the cause

    def _depth_at(self, stamp: float) -> Array | None:
        while len(self._depths) > 1 and self._depths[0][0] < stamp - _DEPTH_HISTORY:
            self._depths.popleft()
        if not self._depths:
            return None
        if stamp == 0 or self._depths[-1][0] == 0:
            return self._depths[-1][1]
        taken, depth = min(reversed(self._depths), key=lambda held: abs(held[0] - stamp))
        return depth if abs(taken - stamp) <= _DEPTH_REACH else None
