"""Reads a ROS 2 bag, a message at a time."""

from __future__ import annotations

import contextlib
import itertools
import logging
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.bags.definitions import embedded_types, foxy_types, known_types, rosbags
from mot_tracker.bags.mcap_file import open_mcap
from mot_tracker.bags.paths import find_parts, unpacked_name
from mot_tracker.bags.sqlite_file import SqliteFile
from mot_tracker.bags.storage import ZSTD_MAGIC, Storage, unpacked, unpacked_pieces
from mot_tracker.streams.detectors import DEPTHAI, DETECTION_TYPES, VISION_2D
from mot_tracker.streams.messages import stamp_of

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
ROLES = {
    "image": (IMAGE, COMPRESSED),
    "detections": DETECTION_TYPES,
    "follow": (VISION_2D,),
    "places": (DEPTHAI,),  # in metres, for a Fusion
    "camera_info": ("sensor_msgs/msg/CameraInfo",),
    "depth": (IMAGE, COMPRESSED),
    "tf": ("tf2_msgs/msg/TFMessage",),
    "tf_static": ("tf2_msgs/msg/TFMessage",),
}
_RATE_SAMPLES = 12

_log = logging.getLogger("mot_tracker")


class Record(NamedTuple):
    role: str
    arrival: float  # when it was recorded
    topic: str
    type: str
    data: bytes


class BagReader(contextlib.ExitStack):
    """An open bag: a folder, or one storage file. ValueError names any fault.

    All that a killed recorder left is read, and a warning names what is missing.
    """

    def __init__(self, path: str | Path, is_quiet: bool = False) -> None:
        """`is_quiet` is for a look at a bag that will be opened again."""
        super().__init__()
        self._level = logging.DEBUG if is_quiet else logging.WARNING
        self.path = Path(path)
        parts, stated = find_parts(self.path)
        rosbags("rosbag2")
        is_bare = parts == [self.path]
        self.files = tuple(parts) if is_bare else tuple(parts[0].parent.iterdir())
        self._storages: list[Storage] = []
        self._stores: dict[tuple[str, str], list[Any]] = {}
        try:
            self._open(parts)
        except BaseException:
            self.close()
            raise
        self._channels = [c for storage in self._storages for c in storage.channels if c.messages]
        for topic, count in stated.items():
            self._warn_if_fewer(topic, self.count(topic), count)

    def count(self, topic: str) -> int:
        return sum(c.messages for c in self._channels if c.topic == topic)

    def rate(self, role: str, topic: str) -> float | None:
        """A topic's rate by its first stamps, or else by when those messages were recorded."""
        stamps, arrivals = [], []
        for record in itertools.islice(self.records({role: topic}), _RATE_SAMPLES):
            arrivals.append(record.arrival)
            with contextlib.suppress(ValueError):
                stamps.append(stamp_of(self.message(record).header))
        for times in (stamps, arrivals):
            if len(times) > 1 and (gap := float(np.median(np.diff(times)))) >= 1e-3:
                return 1 / gap
        return None

    def topics(self, types: Iterable[str] | None = None) -> list[str]:
        """The topics that have messages, of these types or of any."""
        return sorted({c.topic for c in self._channels if types is None or c.type in types})

    def types(self, topic: str) -> list[str]:
        return sorted({c.type for c in self._channels if c.topic == topic})

    def records(self, topics: Mapping[str, str]) -> Iterator[Record]:
        """The messages of some topics, given by role, in the order of their recording."""
        kinds = {(topic, kind) for role, topic in topics.items() for kind in ROLES[role]}
        missing: Counter[str] = Counter()
        for storage in self._storages:
            wanted = {c.id: c for c in storage.channels if (c.topic, c.type) in kinds}
            for channel in wanted.values():
                missing[channel.topic] += channel.messages
            with _naming_faults(self.path):
                for key, time, data in storage.read(wanted) if wanted else ():
                    channel = wanted[key]
                    missing[channel.topic] -= 1
                    for role in (role for role, topic in topics.items() if topic == channel.topic):
                        yield Record(role, time * 1e-9, channel.topic, channel.type, data)
        for topic, count in missing.items():
            self._warn_if_fewer(topic, self.count(topic) - count, self.count(topic))

    def message(self, record: Record) -> Any:
        """Unpack a record by the bag's own definitions, or else by those of each ROS 2 release."""
        if (key := (record.topic, record.type)) not in self._stores:
            texts = (c.definition for c in self._channels if (c.topic, c.type) == key)
            own = embedded_types(record.type, max(texts))
            self._stores[key] = [own] if own else [known_types(), foxy_types()]
        causes = []
        for store in self._stores[key]:
            try:
                # A recorder may compress each message. Only metadata.yaml would say so.
                data = unpacked(record.data, "zstd" if record.data[:4] == ZSTD_MAGIC else "")
                return store.deserialize_cdr(data, record.type)
            except Exception as error:  # which error depends on the release of rosbags
                causes.append(error)
        raise ValueError(f"a message on {record.topic} is corrupt: {causes[0]}")

    def _open(self, parts: list[Path]) -> None:
        """A part that cannot be opened is left out, unless no other can."""
        faults = []
        for part in parts:
            try:
                with _naming_faults(part):
                    storage = self._open_part(part)
            except ValueError as error:
                faults.append(error)
                continue
            self.callback(storage.close)
            self._storages.append(storage)
            count = sum(channel.messages for channel in storage.channels)
            if storage.is_cut and not count:
                faults.append(ValueError(f"{part}: was cut off before its first message"))
                self._storages.pop()
            elif storage.is_cut:
                _log.log(
                    self._level, "%s: was cut off; reading the %d messages before that", part, count
                )
        if not self._storages:
            raise faults[0]
        for fault in faults:
            _log.log(self._level, "%s; going on without it", fault)

    def _open_part(self, path: Path) -> Storage:
        if path.suffix == ".zstd":
            copy = Path(self.enter_context(tempfile.TemporaryDirectory()), unpacked_name(path))
            with path.open("rb") as packed, copy.open("wb") as file:
                file.writelines(unpacked_pieces(packed, "zstd"))
            path = copy
        return open_mcap(path) if path.suffix == ".mcap" else SqliteFile(path)

    def _warn_if_fewer(self, topic: str, found: int, stated: int) -> None:
        if found < stated:
            _log.log(
                self._level,
                "%s: has only %d of the %d messages that it states for %s",
                *(self.path, found, stated, topic),
            )


@contextlib.contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError:
        raise  # the fault is the machine's, as with a full temporary folder
    except Exception as error:  # a damaged file raises whatever its reader or a codec meets
        raise ValueError(f"{path}: cannot be read as a bag: {str(error) or repr(error)}") from None
