"""The settings that only the nodes read. They need no ROS, so that one file serves everything."""

from mot_tracker.declare import setting, settings_group
from mot_tracker.fusion.settings import FUSION_GROUPS
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.places import PLACE_GROUPS
from mot_tracker.streams.settings import STREAM_GROUPS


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


@settings_group("target")
class TargetSettings:
    id: int = setting(
        0,
        "The id of the object to [follow](following.md), or 0 for none. It shows what a service "
        "or a click has chosen, and a reset puts it back to 0.",
        range=(0, 2**31 - 1),
    )
    frame: str = setting(
        "", "If set, the target is also a frame of this name on `/tf`. Read at the start."
    )
    max_error: float = setting(
        1.0,
        "A hidden target's predicted pose is published while it is expected to be off by no more "
        "than this.",
        range=(0, 1000),
        unit="m",
    )


@settings_group("obstacles")
class ObstacleSettings:
    horizon: float = setting(
        1.0,
        "How far ahead [`obstacles`](nav2.md) follows each object's course.",
        range=(0, 60),
        unit="s",
    )
    memory: float = setting(
        2.0, "How long after it was last seen a hidden object stays there.", range=(0, 60), unit="s"
    )
    spacing: float = setting(
        0.1, "The distance between the points of a footprint.", range=(0.01, 10), unit="m"
    )


@settings_group("")
class SourceSettings:
    sources: tuple[str, ...] = setting(
        (),
        "The topics of vision_msgs/Detection3DArray that `fusion_node` joins, such as "
        "`[front/tracks_3d, lidar/detections]`. Read at the start.",
    )
    base_frame: str = setting(
        "base_link",
        "The robot's frame, from which `fusion_node` finds the nearest person, and which RViz "
        "follows. If TF has no such frame, the origin of `world.frame` serves.",
    )


_SHARED = (LifecycleSettings, ViewSettings, TargetSettings, ObstacleSettings)
NODE_GROUPS: tuple[type, ...] = (*_SHARED, NodeSettings, SourceSettings)
TRACKER_NODE_GROUPS: tuple[type, ...] = (*TRACKER_GROUPS, *STREAM_GROUPS, *_SHARED, NodeSettings)
FUSION_NODE_GROUPS: tuple[type, ...] = (*FUSION_GROUPS, *PLACE_GROUPS, *_SHARED, SourceSettings)
