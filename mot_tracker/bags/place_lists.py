"""A bag's topic of objects in metres, as a source of a Fusion."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from mot_tracker.bags.reader import BagReader
from mot_tracker.fusion.lists import Places
from mot_tracker.streams.places import PlaceStream


def read_place_lists(
    bag: BagReader, topics: Mapping[str, str], stream: PlaceStream
) -> Iterator[Places]:
    """`topics` has the role `places`, and may have `camera_info`, `tf` and `tf_static`."""
    name, problems = topics["places"], stream.problems
    # A recorder may find /tf_static only after the first lists.
    static = {role: topic for role, topic in topics.items() if role == "tf_static"}
    for part in (static, {role: topics[role] for role in topics.keys() - static.keys()}):
        for record in bag.records(part):
            problems.now = record.arrival
            try:
                message = bag.message(record)
            except ValueError as error:
                problems.report("messages_rejected", f"message skipped: {error}")
                continue
            if record.role == "places":
                stream.add_list(name, message, record.arrival)
            elif record.role == "camera_info":
                stream.add_camera_info(name, message)
            else:
                stream.add_transforms(message, static=record.role == "tf_static")
            yield from (lists[name] for _, lists, _ in stream.release(record.arrival))
    yield from (lists[name] for _, lists, _ in stream.release(math.inf))
