"""Between rclpy's messages and arrays, where streams/ cannot do it without ROS."""

import array
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Image, PointCloud2, PointField
from std_msgs.msg import Header

from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_image
from mot_tracker.values import Array

_BRIDGED_CHANNELS = {"bgr8": 3, "mono8": 1}


def new_message(name: str) -> Any:
    """A message with default fields, from a name such as "std_msgs/msg/Header"."""
    return message_class(name)()


def type_name(message_type: Any) -> str:
    """A message class's name in the ROS graph, such as "std_msgs/msg/Header"."""
    return f"{message_type.__module__.partition('.')[0]}/msg/{message_type.__name__}"


def header_at(nanoseconds: int, frame_id: str) -> Header:
    sec, nanosec = divmod(nanoseconds, 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame_id)


def image_message(header: Header, pixels: Array) -> Image:
    height, width = pixels.shape[:2]
    encoding = "mono8" if pixels.ndim == 2 else "bgr8"
    message = Image(header=header, height=height, width=width, encoding=encoding)
    message.step = width * _BRIDGED_CHANNELS[encoding]
    message.data = array.array("B", pixels.tobytes())  # any other type is checked byte by byte
    return message


def cloud_message(header: Header, points: Array) -> PointCloud2:
    """Of a structured array whose fields are little-endian float32 or uint32."""
    message = PointCloud2(header=header, height=1, width=len(points), is_dense=True)
    message.point_step, message.row_step = points.itemsize, points.nbytes
    for name, (kind, offset, *_) in (points.dtype.fields or {}).items():
        datatype = PointField.FLOAT32 if kind.kind == "f" else PointField.UINT32
        message.fields.append(PointField(name=name, offset=offset, datatype=datatype, count=1))
    message.data = array.array("B", points.tobytes())
    return message


def read_image(message: Image, contrast: Contrast | None = None) -> Array:
    """BGR or grey pixels, or ValueError.

    Some releases of cv_bridge garble padded rows and 16-bit samples without an error, so it gets
    only the images that all of them read rightly.
    """
    row_bytes = message.width * _BRIDGED_CHANNELS.get(message.encoding, 0)
    is_plain = message.step == row_bytes and 0 < len(message.data) == message.height * row_bytes
    if is_plain and not message.is_bigendian and BRIDGE is not None:
        pixels: Array = BRIDGE.imgmsg_to_cv2(message)
        return pixels
    return decode_image(message, contrast)


@cache
def message_class(name: str) -> Callable[[], Any]:
    """ImportError says that the type's package is not installed."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    found: Callable[[], Any] = getattr(import_module(module), kind)
    return found


def _working_bridge() -> Any:
    try:
        bridge = import_module("cv_bridge").CvBridge()
        bridge.imgmsg_to_cv2(Image(height=1, width=1, step=3, encoding="bgr8", data=[0, 0, 0]))
    except Exception:  # it fails in several ways beside a NumPy or OpenCV newer than its own
        return None
    return bridge


BRIDGE = _working_bridge()
