"""Settings for live topics and bags, on top of the Tracker's own."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.declare import setting, settings_group
from mot_tracker.values import Array


@settings_group("")
class OutputSettings:
    output: str = setting(
        "detections",
        "Answer once per detection message, or once per image without waiting for the detector.",
        choices=("detections", "images"),
    )


@settings_group("pairing")
class PairingSettings:
    wait: float = setting(
        0.25,
        "The longest that detections wait for their image, and both for their transforms.",
        range=(0, 10),
        unit="s",
    )
    max_delay: float = setting(
        2.0, "How long an image is kept for its detections.", range=(0.01, 60), unit="s"
    )
    buffer: int = setting(
        96, "Memory for images that wait for their detections.", range=(1, 100_000), unit="MB"
    )
    timeout: float = setting(
        1.5,
        "A topic is silent after this long, or after three of its usual gaps if that is longer.",
        range=(0.01, 3600),
        unit="s",
    )
    max_backlog: float = setting(
        0.5,
        "Input that has queued this long behind a slow filter is skipped.",
        range=(0.01, 3600),
        unit="s",
    )


@settings_group("camera")
class CameraSettings:
    rectified: bool = setting(
        False, "The boxes are on a rectified image, so use camera_info's P and not its K and D."
    )


@settings_group("ground")
class GroundSettings:
    height: float = setting(
        0.0,
        "The camera's height over flat ground; 0 for no ground plane.",
        range=(0, 1e4),
        unit="m",
    )
    pitch: float = setting(
        0.0, "How far the camera looks down from level.", range=(-1.571, 1.571), unit="rad"
    )
    roll: float = setting(
        0.0, "How far the camera's right side dips.", range=(-0.786, 0.786), unit="rad"
    )

    @property
    def rotation(self) -> Rotation:
        """From a level frame (x right, y down, z along the ground) to the optical frame."""
        return Rotation.from_euler("xz", [self.pitch, -self.roll])

    @property
    def up(self) -> Array:
        """In the optical frame."""
        level = math.cos(self.pitch)
        return -np.array(
            [math.sin(self.roll) * level, math.cos(self.roll) * level, math.sin(self.pitch)]
        )


@settings_group("camera")
class FrameSettings:
    axes: str = setting(
        "auto",
        "The axes of the camera's frame: `optical` has z forward, `body` has x forward and z up. "
        "`auto` is optical, but gives no metres if TF shows the axes of a body.",
        choices=("auto", "optical", "body"),
    )
    check_frames: bool = setting(
        True,
        "Refuse depth and camera_info that name another frame than the image. Turn it off if "
        "they are aligned and only the names differ.",
    )


@settings_group("world")
class WorldSettings:
    frame: str = setting(
        "",
        "A fixed frame with z up, such as `odom`. If set, TF gives the camera's motion, and "
        "metres are in this frame.",
    )


STREAM_GROUPS: tuple[type, ...] = (
    OutputSettings,
    PairingSettings,
    CameraSettings,
    FrameSettings,
    GroundSettings,
    WorldSettings,
)
