"""A bag's .mcap file: by its index through rosbags, or else record by record."""

from __future__ import annotations

import contextlib
import heapq
import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from mot_tracker.bags.definitions import rosbags
from mot_tracker.bags.storage import Channel, Storage, Stored, unpacked

_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
_ENDS = (2, 15)  # the footer, and the end of the data
_RECORD = struct.Struct("<BQ")  # kind, length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, time of recording
_CHUNK_HEAD = 28  # bytes of times, size and checksum
_BLOCK = 2**20  # bytes of the file that are sorted together


def open_mcap(path: Path) -> Storage:
    with contextlib.suppress(Exception):  # the scan reads what it can, or names the fault
        return _IndexedMcap(path)
    return _ScannedMcap(path)


class _IndexedMcap:
    is_cut = False

    def __init__(self, path: Path) -> None:
        self._reader = rosbags("rosbag2").Reader(path)
        self._reader.open()
        chunks = self._reader.storage.chunks
        if not (chunks and all(chunk.message_index_offsets for chunk in chunks)):
            self.close()
            raise ValueError("it has no index")
        self.channels = [
            Channel(c.id, c.topic, c.msgtype, _text_of(c.msgdef), c.msgcount)
            for c in self._reader.connections
            if c.ext.serialization_format == "cdr"
        ]

    def read(self, channels: Collection[int]) -> Iterator[Stored]:
        wanted = [c for c in self._reader.connections if c.id in channels]
        return ((c.id, time, data) for c, time, data in self._reader.messages(wanted))

    def close(self) -> None:
        self._reader.close()


def _text_of(definition: Any) -> str:
    return str(definition.data) if definition.format.name == "MSG" else ""


@dataclass
class _Block:
    """A run of whole records in the file."""

    start: int
    end: int = 0
    earliest: int = 2**64
    channels: set[int] = field(default_factory=set)


class _ScannedMcap:
    """For a file that was cut off or has no index, or that rosbags refuses for one topic's sake."""

    def __init__(self, path: Path) -> None:
        self._path, self.is_cut = path, True
        self._schemas: dict[int, tuple[str, str]] = {}
        self._topics: dict[int, tuple[str, int]] = {}
        self._counts: Counter[int] = Counter()
        self._blocks = [_Block(len(_MAGIC))]
        with path.open("rb") as file:
            if (magic := file.read(len(_MAGIC))) != _MAGIC:
                raise ValueError("it is no MCAP file" if magic else "it is empty")
            self._scan(file, path.stat().st_size)
        self.channels = [
            Channel(key, topic, *self._schemas.get(schema, ("", "")), self._counts[key])
            for key, (topic, schema) in self._topics.items()
        ]

    def read(self, channels: Collection[int]) -> Iterator[Stored]:
        blocks = [self._sorted(b, channels) for b in self._blocks if b.channels & set(channels)]
        return (stored for _, stored in heapq.merge(*blocks, key=lambda pair: pair[0]) if stored)

    def close(self) -> None:
        """The file is open only while a block is read."""

    def _scan(self, file: BinaryIO, size: int) -> None:
        for kind, body in _records(file, size):
            if kind in _ENDS:
                self.is_cut = False
                return
            block = self._blocks[-1]
            try:
                for inner in _contents(kind, body):
                    self._note(block, *inner)
            except Exception:  # each codec has its own error
                if not self._counts:
                    raise
                return
            block.end = file.tell()
            if block.end - block.start > _BLOCK:
                self._blocks.append(_Block(block.end))

    def _note(self, block: _Block, kind: int, body: bytes) -> None:
        if kind == _MESSAGE:
            channel, time = _MESSAGE_HEAD.unpack_from(body)
            self._counts[channel] += 1
            block.channels.add(channel)
            block.earliest = min(block.earliest, time)
        elif kind == _SCHEMA:
            name, encoding, text = _texts(body, 2, 3)
            self._schemas[struct.unpack_from("<H", body)[0]] = name, text * (encoding == "ros2msg")
        elif kind == _CHANNEL:
            (key, schema), (topic, encoding) = struct.unpack_from("<HH", body), _texts(body, 4, 2)
            if encoding == "cdr":
                self._topics[key] = topic, schema

    def _sorted(
        self, block: _Block, channels: Collection[int]
    ) -> Iterator[tuple[int, Stored | None]]:
        yield block.earliest, None  # so that the block is not loaded before its turn
        found = []
        with self._path.open("rb") as file:
            file.seek(block.start)
            for record in _records(file, block.end):
                for body in (body for kind, body in _contents(*record) if kind == _MESSAGE):
                    channel, time = _MESSAGE_HEAD.unpack_from(body)
                    if channel in channels:
                        found.append((time, (channel, time, body[_MESSAGE_HEAD.size :])))
        found.sort(key=lambda pair: pair[0])
        yield from found


def _records(file: BinaryIO, end: int) -> Iterator[tuple[int, bytes]]:
    """Each kind and body. Of those that are cut short, only a chunk is of use."""
    while end - file.tell() >= _RECORD.size:
        kind, length = _RECORD.unpack(file.read(_RECORD.size))
        body = file.read(min(length, end - file.tell()))
        if not kind or (len(body) < length and kind != _CHUNK):  # a power cut may leave zeros
            return
        yield kind, body


def _contents(kind: int, body: bytes) -> Iterator[tuple[int, bytes]]:
    """The records in a chunk; any other record by itself."""
    if kind != _CHUNK:
        return iter([(kind, body)])
    (codec,) = _texts(body, _CHUNK_HEAD, 1)
    records = unpacked(body[_CHUNK_HEAD + 4 + len(codec) + 8 :], codec)
    return _records(io.BytesIO(records), len(records))


def _texts(body: bytes, at: int, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, at)
        texts.append(body[at + 4 : (at := at + 4 + length)].decode(errors="replace"))
    return texts
