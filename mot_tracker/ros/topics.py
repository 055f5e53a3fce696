"""The nodes' interface, declared once for them and for the reference page."""

from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, PoseStamped
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, MultiDOFJointState, PointCloud2
from std_msgs.msg import String
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2DArray, Detection3DArray
from visualization_msgs.msg import MarkerArray

from mot_tracker.streams.detectors import DEPTHAI, YOLO_ROS


class Topic(NamedTuple):
    name: str
    type: Any
    depth: int
    help: str
    other_types: tuple[str, ...] = ()  # that are read if the publisher has one
    dropped_count: str = ""  # that rises when the node's queue has no room for a message


IMAGE = Topic(
    "image",
    Image,
    5,
    "The camera. Optional, unless `detector` is `foreground`.",
    dropped_count="images_dropped",
)
COMPRESSED = Topic(
    "image/compressed",
    CompressedImage,
    10,
    "The camera as JPEG or PNG; see `image_transport`. It follows a remapping of `image`.",
    dropped_count="images_dropped",
)
DETECTIONS = Topic(
    "detections",
    Detection2DArray,
    200,
    "Boxes with the stamp of their image. The best result gives score and label; `id` is not read. "
    "Also the types of [depthai-ros and yolo_ros](recipes.md#ros-detectors).",
    (DEPTHAI, YOLO_ROS),
    dropped_count="detections_dropped",
)
FOLLOW = Topic(
    "follow",
    Detection2DArray,
    10,
    "Boxes to [start following](filters.md#following-without-a-detector), in pixels, with the "
    "stamp of their image. Optional.",
    dropped_count="follow_rejected",
)
CAMERA_INFO = Topic(
    "camera_info",
    CameraInfo,
    2,
    "Intrinsics, for output in metres. May be latched.",
    dropped_count="camera_info_dropped",
)
DEPTH = Topic(
    "depth",
    Image,
    5,
    "Depth aligned to `image`: 16UC1 in mm, or 32FC1 in m.",
    dropped_count="depth_dropped",
)
COMPRESSED_DEPTH = Topic(
    "depth/compressedDepth",
    CompressedImage,
    5,
    "The same as PNG, read while no raw depth comes. It follows a remapping of `depth`.",
)
TF = Topic("/tf", TFMessage, 400, "The camera's motion. Read only if `world.frame` is set.")
TF_STATIC = Topic("/tf_static", TFMessage, 100, "The camera's mounting. Latched; read as `/tf` is.")
CLICKED_POINT = Topic(
    "clicked_point", PointStamped, 5, "RViz's Publish Point. The object there becomes the target."
)
SOURCE = Topic(
    "SOURCE",
    Detection3DArray,
    50,
    "Each topic in `sources`: objects in metres, in any frame that TF reaches. Ids and covariances "
    "are optional.",
    dropped_count="lists_dropped",
)
SOURCE_CAMERA = CAMERA_INFO._replace(
    name="CAMERA/camera_info",
    help="For each source named `CAMERA/tracks_3d`. It tells what that camera can see.",
)

TRACKS = Topic(
    "tracks",
    Detection2DArray,
    200,
    "Boxes in pixels, with the input's header. `id` is the track id; the one result holds label "
    "and score.",
)
TRACKED_DETECTIONS = Topic(
    "tracked_detections",
    Detection2DArray,
    200,
    "Each detection message as it came, in its own type, with `id` set to the track's, or empty.",
)
TRACKS_3D = Topic(
    "tracks_3d",
    Detection3DArray,
    30,
    "The tracks that have a position, in [metres](metres.md), with covariance.",
)
TRACK_STATES = Topic(
    "track_states",
    MultiDOFJointState,
    30,
    "The same tracks: id in `joint_names`, pose in `transforms`, velocity in `twist`, "
    "and its [covariance](metres.md#the-messages) in `wrench`.",
)
OBSTACLES = Topic(
    "obstacles",
    PointCloud2,
    5,
    "Each object's footprint, now and along its course, for [Nav2](nav2.md).",
)
CLEARING = Topic(
    "obstacles/clearing",
    PointCloud2,
    2,
    "A wide ring around the robot, twice a second, by which a costmap wipes its old marks.",
)
TARGET_POSE = Topic(
    "target/pose",
    PoseStamped,
    30,
    "The centre and heading of the [target](following.md), while it is `tracked` or `hidden`.",
)
TARGET_STATE = Topic(
    "target/state",
    String,
    30,
    "`none`, `tracked`, `hidden` or `lost`, with each answer, or else once a second.",
)
MARKERS = Topic("markers", MarkerArray, 5, "The tracks and the camera, for [RViz](ros.md#rviz).")
DEBUG_IMAGE = Topic("debug_image", Image, 2, "The image with tracks and the filter's reasoning.")
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, 5, "The node's health, once a second.")

RESET = Topic("~/reset", Trigger, 0, "Forget all tracks. Ids start at 1 again.")
LOCK_NEAREST = Topic("~/lock_nearest", Trigger, 0, "Make the nearest person the target.")
RELEASE = Topic("~/release", Trigger, 0, "Release the target.")

# Images stand before detections: what arrives together is read in this order.
INPUTS = (CAMERA_INFO, DEPTH, COMPRESSED_DEPTH, IMAGE, COMPRESSED, DETECTIONS, FOLLOW)
TRANSFORMS = (TF_STATIC, TF)
METRIC_OUTPUTS = (TRACKS_3D, TRACK_STATES, OBSTACLES, CLEARING, TARGET_POSE, TARGET_STATE, MARKERS)
OUTPUTS = (TRACKS, TRACKED_DETECTIONS, *METRIC_OUTPUTS, DEBUG_IMAGE)
SERVICES = (RESET, LOCK_NEAREST, RELEASE)
