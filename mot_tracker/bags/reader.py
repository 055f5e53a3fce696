"""Reads a ROS 2 bag, a message at a time, and finds the topics that the tracker needs."""

from __future__ import annotations

import contextlib
import itertools
import logging
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.bags.definitions import embedded_types, foxy_types, known_types, rosbags
from mot_tracker.bags.paths import storage_files
from mot_tracker.streams.messages import stamp_of

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
ROLES = {
    "image": (IMAGE, COMPRESSED),
    "detections": ("vision_msgs/msg/Detection2DArray",),
    "camera_info": ("sensor_msgs/msg/CameraInfo",),
    "depth": (IMAGE,),
    "tf": ("tf2_msgs/msg/TFMessage",),
    "tf_static": ("tf2_msgs/msg/TFMessage",),
}
URI_CHARACTERS = frozenset("?#%")  # rosbags puts a path into an SQLite URI as it is
_RATE_SAMPLES = 12
_OUR_OUTPUTS = ("tracks", "tracked_detections", "debug_image")

_log = logging.getLogger("mot_tracker")


class Record(NamedTuple):
    role: str
    arrival: float  # when it was recorded
    topic: str
    type: str
    data: bytes


class BagReader(contextlib.ExitStack):
    """An open bag: a folder, or a bare .mcap or .db3 file. ValueError names any fault."""

    def __init__(self, path: str | Path) -> None:
        super().__init__()
        self.path = Path(path)
        source, self._rosbag2 = _source(self.path), rosbags("rosbag2")
        self.files = tuple(source.iterdir()) if source.is_dir() else (source,)
        if URI_CHARACTERS & set(str(source)):
            link = Path(self.enter_context(tempfile.TemporaryDirectory()), "bag")
            link = link if source.is_dir() else link.with_suffix(source.suffix)
            link.symlink_to(source.absolute())
            source = link
        with self._naming_faults():
            self._reader = self.enter_context(self._rosbag2.Reader(source))
        self._connections = [c for c in self._reader.connections if c.msgcount]
        self._stores: dict[str, list[Any]] = {}

    def count(self, topic: str) -> int:
        return sum(c.msgcount for c in self._connections if c.topic == topic)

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
        return sorted({c.topic for c in self._connections if types is None or c.msgtype in types})

    def choose_topics(self, given: Mapping[str, str], roles: Iterable[str]) -> dict[str, str]:
        """The topic for each of `roles` that has one. A role given as "" is left out."""
        chosen: dict[str, str] = {}
        for role in roles:
            if role in given:
                fitting = [self._named(role, given[role])] if given[role] else []
            else:
                fitting = self._fitting(role, chosen.get("image"))
            if len(fitting) == 1:
                chosen[role] = fitting[0]
            elif fitting:
                choice = f"{self.path}: choose with --topic {role}=NAME from {', '.join(fitting)}"
                if role in ("image", "detections"):
                    raise ValueError(choice)
                _log.warning("%s; going on without", choice)
        return chosen

    def records(self, topics: Mapping[str, str]) -> Iterator[Record]:
        """The messages of some topics, given by role, in the order of their recording."""
        kinds = {(topic, kind) for role, topic in topics.items() for kind in ROLES[role]}
        wanted = [c for c in self._connections if (c.topic, c.msgtype) in kinds]
        with self._naming_faults():
            for connection, time, data in self._reader.messages(wanted) if wanted else ():
                for role, topic in topics.items():
                    if topic == connection.topic:
                        yield Record(role, time * 1e-9, topic, connection.msgtype, data)

    def message(self, record: Record) -> Any:
        """Unpack a record by the bag's own definitions, or else by those of each ROS 2 release."""
        if record.topic not in self._stores:
            own = embedded_types(next(c for c in self._connections if c.topic == record.topic))
            self._stores[record.topic] = [own] if own else [known_types(), foxy_types()]
        causes = []
        for store in self._stores[record.topic]:
            try:
                return store.deserialize_cdr(record.data, record.type)
            except Exception as error:  # which error depends on the release of rosbags
                causes.append(error)
        raise ValueError(f"a message on {record.topic} is corrupt: {causes[0]}")

    def _named(self, role: str, name: str) -> str:
        fitting = self.topics(ROLES[role])
        for topic in (name, f"/{name}"):
            if topic in fitting:
                return topic
        raise ValueError(
            f"{self.path}: has no {' or '.join(ROLES[role])} messages on {name}; "
            f"topics of that type: {', '.join(fitting) or 'none'}"
        )

    def _fitting(self, role: str, image: str | None) -> list[str]:
        topics = self.topics(ROLES[role])
        if role in ("tf", "tf_static"):
            topics = [topic for topic in topics if topic.rpartition("/")[2] == role]
            return [f"/{role}"] if f"/{role}" in topics else topics
        topics = (
            [topic for topic in topics if topic.rpartition("/")[2] not in _OUR_OUTPUTS]
            or [topic for topic in topics if not topic.endswith("/tracked_detections")]
            or topics
        )
        if role == "image":
            topics = [topic for topic in topics if not self._is_depth(topic)]
            copies = {f"{topic}/compressed" for topic in topics}
            return [topic for topic in topics if topic not in copies]
        if role == "depth":
            # Depth in another frame is not aligned, and would give wrong metres without a sign.
            frame = self._frame(image) if image else None
            return [t for t in topics if self._is_depth(t) and frame in (None, self._frame(t))]
        if role == "camera_info" and image:
            beside = image.removesuffix("/compressed").rpartition("/")[0] + "/camera_info"
            return [beside] if beside in topics else topics
        return topics

    def _first(self, topic: str) -> Any | None:
        try:
            return self.message(next(self.records({"image": topic})))
        except (ValueError, StopIteration):
            return None

    def _frame(self, topic: str) -> str | None:
        first = self._first(topic)
        return first.header.frame_id if first else None

    def _is_depth(self, topic: str) -> bool:
        first = self._first(topic)
        kind = getattr(first, "encoding", getattr(first, "format", "")).lower()
        sixteen_bits = kind.startswith(("16uc1", "mono16"))
        return kind.startswith("32fc1") or (sixteen_bits and "depth" in topic.lower() + kind)

    @contextlib.contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a damaged file raises whatever rosbags or its codecs meet
            cause = f"{error}" if isinstance(error, self._rosbag2.ReaderError) else f"{error!r}"
            if "end magic" in cause:
                cause = "the recording was cut off; `mcap recover` can mend it"
            raise ValueError(f"{self.path}: cannot be read as a bag: {cause}") from None


def _source(path: Path) -> Path:
    """The folder or file to give to rosbags."""
    if not path.exists():
        raise ValueError(f"{path}: no such file or folder")
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_file() and path.suffix == ".bag":
        raise ValueError(f"{path}: is a ROS 1 bag; convert it with rosbags-convert")
    if path.is_file() and path.suffix == ".zstd":
        raise ValueError(f"{path}: is compressed; give the bag's folder, or unpack it with zstd -d")
    if path.is_file() or (path / "metadata.yaml").exists():
        return path
    files = storage_files(path)
    if len(files) != 1:
        raise ValueError(f"{path}: has no metadata.yaml; give one file, or run `ros2 bag reindex`")
    return files[0]
