"""The pixels of sensor_msgs images, from rclpy or from rosbags. Bad ones raise ValueError."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from mot_tracker.streams.contrast import Contrast
from mot_tracker.values import MAX_PIXELS, Array

# OpenCV names a Bayer pattern by the second row's second and third pixel; ROS by the first four.
_BAYER = {
    "rggb": cv2.COLOR_BayerBG2BGR,
    "bggr": cv2.COLOR_BayerRG2BGR,
    "gbrg": cv2.COLOR_BayerGR2BGR,
    "grbg": cv2.COLOR_BayerGB2BGR,
}
_CHANNEL_ORDERS = {
    "mono": (1, None),
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    **{f"bayer_{pattern}": (1, code) for pattern, code in _BAYER.items()},
}
# encoding: (bytes per sample, samples per pixel, conversion to BGR)
_LAYOUTS: dict[str, tuple[int, int, int | None]] = {
    **{f"{name}{8 * n}": (n, *rest) for name, rest in _CHANNEL_ORDERS.items() for n in (1, 2)},
    **{
        f"{8 * n}uc{channels}": (n, *_CHANNEL_ORDERS[name])
        for channels, name in ((1, "mono"), (3, "bgr"), (4, "bgra"))
        for n in (1, 2)
    },
    **dict.fromkeys(("uyvy", "yuv422"), (1, 2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(("yuyv", "yuv422_yuy2"), (1, 2, cv2.COLOR_YUV2BGR_YUY2)),
}
_PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}
_DEPTHS = {"16uc1": ("u2", 0.001), "mono16": ("u2", 0.001), "32fc1": ("f4", 1.0)}  # to metres
_SATURATED = 65535  # some cameras mark a hole so
_DEPTH_HEADER = struct.Struct("<iff")  # compressedDepth's: a format, and two numbers for 32FC1
_PNG = b"\x89PNG"


def decode_image(message: Any, contrast: Contrast | None = None) -> Array:
    """A sensor_msgs/Image as BGR or grey uint8. The result may share the message's memory.

    Give all of a camera's frames one `contrast`, which keeps 16-bit ones equally bright.
    """
    encoding = message.encoding.lower()
    if encoding in _PLANAR:
        return _convert(_planes(message), _PLANAR[encoding], encoding)
    if encoding not in _LAYOUTS:
        raise ValueError(f"the encoding {message.encoding!r} is not supported")
    sample_bytes, channels, conversion = _LAYOUTS[encoding]
    if channels == 2 and message.width % 2:
        raise ValueError(f"{encoding} needs an even width, not {message.width}")
    samples = _samples(message, message.height, f"u{sample_bytes}", channels)
    return _convert((contrast or Contrast())(samples, conversion is not None), conversion, encoding)


def decode_compressed(message: Any, contrast: Contrast | None = None) -> Array:
    """A sensor_msgs/CompressedImage (JPEG, PNG, or what else OpenCV reads) as BGR or grey uint8."""
    data = _bytes(message)
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    image = None if _is_cut_jpeg(data.tobytes()) else decode_file(data, flags)
    if image is None or image.dtype.kind != "u":
        raise ValueError(f"the {message.format!r} data ({data.size} bytes) is corrupt or no image")
    conversion = _stored_conversion(message.format.lower(), is_grey=image.ndim == 2)
    samples = (contrast or Contrast())(image, conversion is not None)
    return _convert(samples, conversion, message.format)


def decode_depth(message: Any, max_width: int = MAX_PIXELS) -> Array:
    """A depth Image, or its `compressedDepth`, as float32 metres with NaN in the holes.

    An image wider than `max_width` is thinned to every nth pixel.
    """
    read = _compressed_depth if hasattr(message, "format") else _raw_depth
    samples, to_metres = read(message)
    stride = math.ceil(samples.shape[1] / max_width)
    samples = samples[::stride, ::stride]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        metres = to_metres(samples.astype(np.float32))
        holes = ~np.isfinite(metres) | (metres <= 0) | (samples == 0)
    metres[holes | (samples == _SATURATED)] = np.nan
    return metres


def _raw_depth(message: Any) -> tuple[Array, Callable[[Array], Array]]:
    if message.encoding.lower() not in _DEPTHS:
        raise ValueError(f"depth must be 16UC1 (mm) or 32FC1 (m), not {message.encoding!r}")
    kind, scale = _DEPTHS[message.encoding.lower()]
    return _samples(message, message.height, kind, 1), lambda raw: raw * np.float32(scale)


def _compressed_depth(message: Any) -> tuple[Array, Callable[[Array], Array]]:
    """A 16-bit PNG: millimetres, or for 32FC1 the inverse depth, scaled as its header says."""
    data, name = _bytes(message), message.format.lower()
    if "rvl" in name:
        raise ValueError("compressedDepth is read as PNG, not as RVL; set its format to png")
    is_inverse = name.startswith("32f")
    has_header = is_inverse or data[:4].tobytes() != _PNG
    samples = decode_file(data[has_header * _DEPTH_HEADER.size :], cv2.IMREAD_UNCHANGED)
    if samples is None or (samples.dtype, samples.ndim) != (np.uint16, 2):
        raise ValueError(f"the {message.format!r} data ({data.size} bytes) is corrupt or no depth")
    if not is_inverse:
        return samples, lambda raw: raw * np.float32(0.001)
    _, gain, offset = _DEPTH_HEADER.unpack_from(data.data)
    return samples, lambda raw: np.float32(gain) / (raw - np.float32(offset))


def decode_file(data: Array, flags: int) -> Array | None:
    """The pixels in an image file's bytes; None if it is corrupt, ValueError if it is too large."""
    if size := _stated_size(data):
        _check_size(*size)
    try:
        image: Array | None = cv2.imdecode(data, flags)
    except cv2.error:
        return None
    return image


def _stored_conversion(name: str, is_grey: bool) -> int | None:
    """image_transport's format is "<the camera's encoding>; <codec> compressed <stored encoding>".

    It names the stored encoding if it converted the pixels, as it does for a Bayer camera's JPEG.
    """
    original, _, rest = (part.strip() for part in name.partition(";"))
    stored = rest.partition("compressed")[2].strip()
    if not stored and (is_grey or rest.startswith("tiff")):
        stored = original
    if is_grey:
        return _LAYOUTS[stored][2] if stored.startswith("bayer_") and stored in _LAYOUTS else None
    return cv2.COLOR_RGB2BGR if stored.startswith("rgb") else None


def _bytes(message: Any) -> Array:
    return np.frombuffer(message.data, np.uint8) if len(message.data) else np.empty(0, np.uint8)


def _check_size(width: int, height: int) -> None:
    if width * height == 0:
        raise ValueError(f"the image is empty ({width}x{height})")
    if width * height > MAX_PIXELS:
        raise ValueError(f"the image is {width}x{height}; the limit is {MAX_PIXELS} pixels")


def _samples(message: Any, rows: int, kind: str, channels: int) -> Array:
    """(rows, width) or (rows, width, channels), without the padding of the rows."""
    _check_size(message.width, message.height)
    dtype = np.dtype((">" if message.is_bigendian else "<") + kind)
    data, row_bytes = _bytes(message), message.width * channels * dtype.itemsize
    step = message.step or row_bytes  # hand-written publishers often leave it unset
    if step < row_bytes:
        raise ValueError(
            f"step is {step}, but a row of {message.width} {message.encoding} takes {row_bytes}"
        )
    if data.size < rows * step:
        raise ValueError(
            f"the data has {data.size} bytes, but {rows} rows of step {step} take {rows * step}"
        )
    packed = np.ascontiguousarray(data[: rows * step].reshape(rows, step)[:, :row_bytes])
    samples = packed.view(dtype).astype(dtype.newbyteorder("="), copy=False)
    return samples.reshape(rows, message.width, channels) if channels > 1 else samples


def _planes(message: Any) -> Array:
    """NV12 and NV21: the rows of brightness, then half as many rows of colour."""
    rows = message.height * 3 // 2
    if len(message.data) == message.height * (message.step or message.width):
        # Some drivers count the colour rows in `height`; others spread them over `step`.
        if message.step * 2 == message.width * 3:
            _check_size(message.width, message.height)
            if message.height % 2 == 0:
                return _bytes(message).reshape(rows, message.width)
        elif message.height % 3 == 0:
            rows = message.height
    if message.width % 2 or rows % 3:
        size = f"{message.width}x{message.height}"
        raise ValueError(f"{message.encoding} needs an even width and height, not {size}")
    return _samples(message, rows, "u1", 1)


def _convert(samples: Array, conversion: int | None, encoding: str) -> Array:
    try:
        return samples if conversion is None else cv2.cvtColor(samples, conversion)
    except cv2.error:
        raise ValueError(
            f"{samples.shape[1]}x{samples.shape[0]} is no size for {encoding}"
        ) from None


def _is_cut_jpeg(data: bytes) -> bool:
    """Whether the end marker is missing, where OpenCV would make up the rest of the image."""
    return data.startswith(b"\xff\xd8") and data.rfind(b"\xff\xd9") < data.find(b"\xff\xda")


def _stated_size(data: Array) -> tuple[int, int] | None:
    """The size in a PNG or JPEG header, so that a huge image is refused before it is unpacked."""
    if data[:4].tobytes() == _PNG and data.size >= 24:
        width, height = struct.unpack_from(">II", data.data, 16)
        return width, height
    at = 2 if data[:2].tobytes() == b"\xff\xd8" else data.size
    while at + 9 <= data.size:
        marker, length, _, height, width = struct.unpack_from(">HHBHH", data.data, at)
        if marker in (0xFFC0, 0xFFC1, 0xFFC2):
            return width, height
        at += 2 + length
    return None
