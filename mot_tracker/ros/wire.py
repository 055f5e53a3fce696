"""Detection2DArray straight from and to its bytes.

rclpy makes a dozen Python objects for each box, which takes longer than tracking it. Other types,
bytes that are not plain little-endian CDR, and any changed layout go through rclpy.
"""

import struct
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header
from vision_msgs.msg import Detection2DArray

from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.streams.detectors import Box, IntoCamera
from mot_tracker.streams.messages import (
    boxes_message,
    check_count,
    detections_of,
    read_detections,
)
from mot_tracker.values import Detections, Tracks

_PLAIN_CDR = b"\x00\x01\x00\x00"  # alignment is counted from the end of these bytes
_COUNT, _STAMP = struct.Struct("<I"), struct.Struct("<iI")
_RESULT = struct.Struct("<4d320x")  # score and position, then orientation and covariance
_BOX = struct.Struct("<5d")  # x, y, angle, width, height
_NO_POSE = struct.pack("<43d", *[0] * 6, 1, *[0] * 36)


class PackedDetections:
    """A detector's message as it came. ValueError says that the bytes are not of this type."""

    def __init__(self, data: bytes, message_type: Any = Detection2DArray) -> None:
        self.data, self.type = data, message_type
        self._message: Any = None
        is_known = _LAYOUT_HOLDS and message_type is Detection2DArray
        self._is_plain = is_known and data[:2] == _PLAIN_CDR[:2]
        if not self._is_plain:
            self.header = self.unpacked().header
            return
        reader = _Reader(data)
        sec, nanosec = reader.numbers(_STAMP, 4)
        self.header = Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=reader.text())

    def unpacked(self) -> Any:
        try:
            self._message = self._message or deserialize_message(self.data, self.type)
        except (RuntimeError, MemoryError) as error:
            raise ValueError(f"the bytes are no {self.type.__name__}: {error}") from None
        return self._message

    def detections(self, ranged: bool = False, into_camera: IntoCamera | None = None) -> Detections:
        if not self._is_plain:
            return read_detections(self.unpacked(), ranged, into_camera)
        reader = _Reader(self.data)
        reader.skip_header()
        check_count(count := reader.count())
        boxes: list[Box] = []
        results: list[list[Any]] = []
        for _ in range(count):
            reader.skip_header()
            results.append(
                [(reader.text(), *reader.numbers(_RESULT, 8)) for _ in range(reader.count())]
            )
            boxes.append(reader.numbers(_BOX, 8))
            reader.text()
        return detections_of(boxes, results, ranged)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, len(_PLAIN_CDR)

    def numbers(self, layout: struct.Struct, alignment: int) -> Any:
        start = self._at + (len(_PLAIN_CDR) - self._at) % alignment
        self._advance_to(start + layout.size)
        return layout.unpack_from(self._data, start)

    def count(self) -> int:
        return int(self.numbers(_COUNT, 4)[0])

    def text(self) -> str:
        length, start = self.count(), self._at
        self._advance_to(start + length)
        return self._data[start : self._at].partition(b"\0")[0].decode(errors="replace")

    def skip_header(self) -> None:
        self.numbers(_STAMP, 4)
        self.text()

    def _advance_to(self, end: int) -> None:
        if end > len(self._data):
            raise ValueError(f"the {len(self._data)} bytes are cut short, or no Detection2DArray")
        self._at = end


def tracks_message(header: Header, tracks: Tracks) -> Any:
    """What to publish for `boxes_message`: its bytes, as a rule."""
    return _packed(header, tracks) if _LAYOUT_HOLDS else boxes_message(new_message, header, tracks)


def _packed(header: Header, tracks: Tracks) -> bytes:
    head = _STAMP.pack(header.stamp.sec, header.stamp.nanosec) + _text(header.frame_id)
    body = bytearray(head + _COUNT.pack(len(tracks)))
    rows = tracks.ids.tolist(), tracks.xyxy.tolist(), tracks.scores.tolist(), tracks.labels
    for track_id, (left, top, right, bottom), score, label in zip(*rows, strict=True):
        body += head + _COUNT.pack(1) + _text(label)
        body += bytes(-len(body) % 8) + struct.pack("<d", score) + _NO_POSE
        body += _BOX.pack((left + right) / 2, (top + bottom) / 2, 0, right - left, bottom - top)
        body += _text(str(track_id))
    return _PLAIN_CDR + body


def _text(text: str) -> bytes:
    """Padded for the 4-byte number that may follow."""
    data = text.encode() + b"\0"
    return _COUNT.pack(len(data)) + data + bytes(-len(data) % 4)


def _layout_holds() -> bool:
    header, boxes = header_at(10**9 + 2, "frame"), np.arange(8.0).reshape(2, 4) ** 2
    sample = Tracks(0, np.array([1, 20]), boxes, scores=np.array([0.5, 1]), labels=("a", "label"))
    expected = boxes_message(new_message, header, sample)
    try:
        found = deserialize_message(_packed(header, sample), Detection2DArray)
    except (RuntimeError, MemoryError):
        return False
    return bool(found == expected)


_LAYOUT_HOLDS = _layout_holds()
