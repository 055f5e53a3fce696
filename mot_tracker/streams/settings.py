"""Settings for live topics and bags, on top of the Tracker's own."""

from __future__ import annotations

from mot_tracker.declare import setting, settings_group
from mot_tracker.world.geometry import CameraSettings, GroundSettings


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
        "How long detections wait for their image, and both for their transforms.",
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
