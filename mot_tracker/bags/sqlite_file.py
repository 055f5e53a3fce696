"""A bag's .db3 file. rosbags would pass over a write-ahead log, and refuse an undefined type."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from mot_tracker.bags.storage import Channel, Stored

_LOGS = ("-wal", "-journal")


class SqliteFile(contextlib.ExitStack):
    """The file and those beside it are never changed."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        with contextlib.ExitStack() as opening:
            self._database = opening.enter_context(_connection(path.resolve()))
            self.is_cut = False
            counts = self._count()
            texts = self._definitions()
            topics = "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
            self.channels = [
                Channel(key, topic, kind, texts.get(kind, ""), counts[key])
                for key, topic, kind in self._database.execute(topics)
            ]
            self.push(opening.pop_all())

    def read(self, channels: Collection[int]) -> Iterator[Stored]:
        order = "id" if self.is_cut else "timestamp"  # the index may be among what is lost
        query = (
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(channels))}) ORDER BY {order}"
        )
        with contextlib.suppress(*[sqlite3.DatabaseError] * self.is_cut):
            # Not `yield from`, which would close the cursor, perhaps after its database.
            for row in self._database.execute(query, tuple(channels)):  # noqa: UP028
                yield row

    def _count(self) -> Counter[int]:
        try:
            query = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
            return Counter(dict(self._database.execute(query)))
        except sqlite3.DatabaseError:
            self.is_cut, counts = True, Counter[int]()
            self._database.execute("PRAGMA writable_schema = ON")  # lets a short file be read
            with contextlib.suppress(sqlite3.DatabaseError):
                for (key,) in self._database.execute("SELECT topic_id FROM messages ORDER BY id"):
                    counts[key] += 1
            if not counts:
                raise
            return counts

    def _definitions(self) -> dict[str, str]:
        query = (
            "SELECT topic_type, encoded_message_definition FROM message_definitions "
            "WHERE encoding = 'ros2msg'"
        )
        try:
            return dict(self._database.execute(query))
        except sqlite3.DatabaseError:  # there is no such table before Iron
            return {}


@contextlib.contextmanager
def _connection(path: Path) -> Iterator[sqlite3.Connection]:
    """A killed recorder leaves messages in a log. Applying it writes, so that is done to a copy."""
    logs = [log for end in _LOGS if (log := Path(f"{path}{end}")).is_file() and log.stat().st_size]
    with contextlib.ExitStack() as stack:
        address = f"{path.as_uri()}?immutable=1"
        if logs:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for file in (path, *logs):
                shutil.copyfile(file, folder / file.name)
            address = (folder / path.name).as_uri()
        yield stack.enter_context(contextlib.closing(sqlite3.connect(address, uri=True)))
