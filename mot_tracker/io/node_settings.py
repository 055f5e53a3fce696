"""The settings that only the node reads. They need no ROS, so that one file serves everything."""

from mot_tracker.declare import setting, settings_group


@settings_group("")
class NodeSettings:
    autostart: bool = setting(
        True, "Configure and activate the node at once. Turn it off for a lifecycle manager."
    )
    image_transport: str = setting(
        "auto",
        "Whether the node reads `image` or `image/compressed`. `auto` reads the compressed topic "
        "while no raw image comes.",
        choices=("auto", "raw", "compressed"),
    )


@settings_group("node")
class OperationSettings:
    max_wait: float = setting(
        1.0,
        "When the filter falls behind, detections that have waited this long are dropped for "
        "newer ones. Images are dropped after a quarter of it.",
        range=(0.01, 3600.0),
        unit="s",
    )
    silence: float = setting(
        2.0,
        "Diagnostics call a topic silent after this long without a message.",
        range=(0.1, 3600.0),
        unit="s",
    )
    explain: bool = setting(True, "Draw what the filter thinks on `debug_image`.")


NODE_GROUPS: tuple[type, ...] = (NodeSettings, OperationSettings)
