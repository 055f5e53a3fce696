"""Writes tracks, or a generated scene, as a ROS 2 bag in one .mcap or .db3 file."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import Any

from mot_tracker.bags.definitions import blank_message, in_todays_layout, known_types, rosbags
from mot_tracker.bags.paths import names_a_bag
from mot_tracker.bags.reader import IMAGE
from mot_tracker.streams.messages import boxes_3d_message, boxes_message, identify, states_message
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.values import Array, Tracks

# A stamp of 0 means "not stamped" in ROS, so recordings with no time of their own start here.
FIRST_STAMP = 1.0
_VERSION = 8  # Humble cannot parse the metadata of version 9
_URI_CHARACTERS = frozenset("?#%")  # rosbags puts a path into an SQLite URI as it is


class BagWriter(contextlib.ExitStack):
    """Closing it, also on an error, leaves a whole bag of what was written."""

    def __init__(self, path: str | Path) -> None:
        super().__init__()
        path, rosbag2 = Path(path), rosbags("rosbag2")
        if not names_a_bag(path) or path.is_dir():
            raise ValueError(f"{path}: a bag's name must be that of a file ending in .mcap or .db3")
        if not path.parent.is_dir():
            raise ValueError(f"{path}: cannot be written: there is no folder {path.parent}")
        # rosbags writes a folder; its one storage file is a bag by itself.
        is_plain = not _URI_CHARACTERS & set(str(path.absolute()))
        beside = path.parent if is_plain else None
        scratch = self.enter_context(tempfile.TemporaryDirectory(dir=beside, prefix=".bag"))
        folder = Path(scratch, path.stem if is_plain else "bag")
        storage = rosbag2.StoragePlugin["MCAP" if path.suffix == ".mcap" else "SQLITE3"]
        self._writer = rosbag2.Writer(folder, version=_VERSION, storage_plugin=storage)
        self._writer.open()
        self.callback(shutil.move, folder / (folder.name + path.suffix), path)
        self.callback(self._writer.close)
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, time: float, message: Any) -> None:
        """Record a message of `known_types` at a time in seconds."""
        store, kind = known_types(), message.__msgtype__
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(topic, kind, typestore=store)
        data = store.serialize_cdr(message, kind)
        self._writer.write(self._connections[topic], max(round(time * 1e9), 0), data)

    def write_tracks(self, time: float, header: Any, tracks: Tracks) -> None:
        self.write("/tracks", time, boxes_message(blank_message, header, tracks))

    def write_detections(self, time: float, message: Any, tracks: Tracks) -> None:
        self.write("/tracked_detections", time, identify(in_todays_layout(message), tracks))

    def write_metres(self, time: float, header: Any, tracks: MetricTracks) -> None:
        self.write("/tracks_3d", time, boxes_3d_message(blank_message, header, tracks))
        self.write("/track_states", time, states_message(blank_message, header, tracks))


def header_at(stamp: float, frame_id: str = "camera") -> Any:
    header = blank_message("std_msgs/msg/Header")
    nanoseconds = int(stamp) * 10**9 + round(stamp % 1 * 1e9)
    header.stamp.sec, header.stamp.nanosec = divmod(nanoseconds, 10**9)
    header.frame_id = frame_id
    return header


def image_message(header: Any, image: Array) -> Any:
    """A sensor_msgs/Image of BGR or grey pixels."""
    message = blank_message(IMAGE)
    message.header, message.encoding = header, "bgr8" if image.ndim == 3 else "mono8"
    message.height, message.width = image.shape[:2]
    message.step, message.data = image[0].size, image.ravel()
    return message
