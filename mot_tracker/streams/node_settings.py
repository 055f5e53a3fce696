"""The settings that only the nodes read. They need no ROS, so that one file serves everything."""

from mot_tracker.declare import setting, settings_group


@settings_group("")
class LifecycleSettings:
    autostart: bool = setting(
        True, "Configure and activate the node at once. Turn it off for a lifecycle manager."
    )


@settings_group("")
class NodeSettings:
    image_transport: str = setting(
        "auto",
        "Whether the node reads `image` or `image/compressed`. `auto` reads the compressed topic "
        "while no raw image comes.",
        choices=("auto", "raw", "compressed"),
    )
    debug_explain: bool = setting(True, "Draw what the filter thinks on `debug_image`.")


@settings_group("")
class ViewSettings:
    view_frame: str = setting(
        "",
        "If set, a frame of this name is published on `/tf_static`, on the floor below the camera, "
        "for RViz to follow. `rviz:=true` sets it. Read at the start.",
    )


NODE_GROUPS: tuple[type, ...] = (LifecycleSettings, NodeSettings, ViewSettings)
