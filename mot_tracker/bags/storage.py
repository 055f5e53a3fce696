"""What the readers of a bag's storage files have in common."""

from __future__ import annotations

import contextlib
import importlib
import io
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO, NamedTuple, Protocol

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# rosbags brings one of each codec's modules, depending on its release and on Python's.
_CODECS = {"zstd": ("compression.zstd", "backports.zstd", "zstandard"), "lz4": ("lz4.frame",)}
_PIECE = 2**20


class Channel(NamedTuple):
    """A topic in one storage file."""

    id: int
    topic: str
    type: str
    definition: str  # as .msg text; empty if there is none
    messages: int


Stored = tuple[int, int, bytes]  # channel id, time in ns, data


class Storage(Protocol):
    """An open storage file. Opening and reading raise any error that a damaged file causes."""

    channels: list[Channel]
    is_cut: bool  # its end is missing

    def read(self, channels: Collection[int]) -> Iterator[Stored]:
        """In the order of their times."""

    def close(self) -> None: ...


def unpacked_pieces(file: BinaryIO, codec: str) -> Iterator[bytes]:
    """As much of a compressed stream as is there: a killed recorder leaves it unfinished."""
    with _module_for(codec).open(file, "rb") as stream, contextlib.suppress(EOFError):
        while piece := stream.read1(_PIECE):
            yield piece


def unpacked(data: bytes, codec: str) -> bytes:
    return b"".join(unpacked_pieces(io.BytesIO(data), codec)) if codec else data


def _module_for(codec: str) -> Any:
    for name in _CODECS.get(codec, ()):
        with contextlib.suppress(ImportError):
            return importlib.import_module(name)
    raise ValueError(f"its compression {codec!r} is not supported")
