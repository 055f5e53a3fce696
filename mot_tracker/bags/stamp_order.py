"""A bag's messages in the order of their stamps, whenever each topic was recorded.

Each topic is read by a cursor of its own, so only a few messages are held at a time.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mot_tracker.bags.reader import BagReader, Record
from mot_tracker.clock import RESET_GAP, Clock
from mot_tracker.streams.messages import stamp_of

# At one stamp, what describes a frame comes before it.
_ORDER = ("tf", "camera_info", "depth", "follow", "image", "detections")
_SORTED_TOGETHER = {"image": 2, "depth": 2, "detections": 8}  # messages after the one that is due
_FIRST_MESSAGES = 5  # that show a topic's clock
_COMPARED_MESSAGES = 100
_LIVE_DELAY = 2.0  # s that a detector may take
_REPEAT = 1e-5  # s between messages with one stamp, so that the topics take turns
_TF_DELAYS = 32  # messages
_TF_SPREAD = 2.0  # s; stamps further from the usual are stale, or of another pass


class Entry(NamedTuple):
    time: float  # its stamp, but going on through loops and faulty stamps
    record: Record
    message: Any


class _Span(NamedTuple):
    """A topic's first and last stamp, as its first messages suggest."""

    start: float
    end: float
    delay: float  # from stamp to recording


Read = Callable[[Iterable[Record]], Iterator[tuple[Record, Any]]]


class StampOrder:
    """`read` unpacks records, and leaves out those that are not to be used.

    If the images and the detections do not share a clock, the order is that of the recording.
    """

    def __init__(self, bag: BagReader, topics: Mapping[str, str], read: Read) -> None:
        self._bag, self._topics, self._read = bag, topics, read
        self.leader = "image" if "image" in topics else "detections"
        spans = {role: self._span(role) for role in _ORDER if role in topics}
        self._stamped = [role for role in spans if _overlap(spans[role], spans[self.leader])]
        self.is_by_stamp = {"image", "detections"} & set(topics) <= set(self._stamped)
        image, detections = spans.get("image"), spans.get("detections")
        if self.is_by_stamp and image and detections:
            # A topic that seems to be recorded very late may only be on another clock.
            is_live = abs(image.delay - detections.delay) <= _LIVE_DELAY
            self.is_by_stamp = is_live or self._share_a_stamp(max(image.start, detections.start))

    def __iter__(self) -> Iterator[Entry]:
        if not self.is_by_stamp:
            return self._recorded(self._topics)
        return heapq.merge(*map(self._entries, self._stamped), key=_rank)

    def _stamps(self, role: str) -> Iterator[tuple[float, float]]:
        """Each message's stamp, and when it was recorded."""
        for record in self._bag.records({role: self._topics[role]}):
            with contextlib.suppress(ValueError, AttributeError):
                yield _stamp(role, self._bag.message(record)), record.arrival

    def _span(self, role: str) -> _Span | None:
        """None if the topic has no stamps."""
        first = list(itertools.islice(self._stamps(role), _FIRST_MESSAGES))
        if not any(stamp for stamp, _ in first):
            return None
        stamps = sorted(stamp for stamp, _ in first)
        steps = [later - earlier for earlier, later in itertools.pairwise(stamps)]
        waited = (first[-1][1] - first[0][1]) / len(first)
        interval = max(statistics.median_high(steps or [0.0]), waited)
        start = statistics.median_high(stamps) - len(first) // 2 * interval
        end = start + self._bag.count(self._topics[role]) * interval
        return _Span(start, end, statistics.median(recorded - stamp for stamp, recorded in first))

    def _share_a_stamp(self, start: float) -> bool:
        """Whether the detector copies the images' stamps, as one that is run afterwards does."""

        def sample(role: str) -> set[float]:
            stamps = (stamp for stamp, _ in self._stamps(role) if stamp >= start)
            return set(itertools.islice(stamps, _COMPARED_MESSAGES))

        return bool(sample("image") & sample("detections"))

    def _entries(self, role: str) -> Iterator[Entry]:
        entries = self._recorded([role])
        entries = _without_faults(_tf_stamps(entries) if role == "tf" else _own_stamps(entries))
        if role == self.leader:
            entries = _beside(entries, self._recorded(self._topics.keys() - self._stamped))
        return _sorted_nearby(entries, _SORTED_TOGETHER.get(role, 0))

    def _recorded(self, roles: Iterable[str]) -> Iterator[Entry]:
        records = self._bag.records({role: self._topics[role] for role in sorted(roles)})
        return (Entry(record.arrival, record, message) for record, message in self._read(records))


def _overlap(span: _Span | None, other: _Span | None) -> bool:
    if span is None or other is None:
        return False
    return span.start <= other.end + RESET_GAP and other.start <= span.end + RESET_GAP


def _stamp(role: str, message: Any) -> float:
    if role == "tf":
        return min((stamp_of(entry.header) for entry in message.transforms), default=0.0)
    return stamp_of(message.header)


def _rank(entry: Entry) -> float:
    """Rounding must not put detections before their image."""
    return entry.time + _REPEAT / 2 * (entry.record.role == "detections")


def _own_stamps(entries: Iterable[Entry]) -> Iterator[Entry]:
    return (entry._replace(time=stamp_of(entry.message.header)) for entry in entries)


def _tf_stamps(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Publishers on /tf stamp early or late, so all go by the one that lags most."""
    delays: deque[float] = deque(maxlen=_TF_DELAYS)
    for recorded, record, message in entries:
        if stamp := _stamp("tf", message):
            delays.append(recorded - stamp)
        usual = statistics.median_low(delays or [recorded])
        delay = max((delay for delay in delays if delay < usual + _TF_SPREAD), default=usual)
        yield Entry(recorded - delay, record, message)


class _Verdict(NamedTuple):
    """What a topic's clock made of one stamp."""

    has_looped: bool = False
    has_gone_back: bool = False
    follows_a_stray: bool = False
    is_missing: bool = False  # 0, or stuck


def _judged(entries: Iterable[Entry]) -> Iterator[tuple[Entry | None, _Verdict]]:
    clock = Clock()
    for entry in entries:
        if not entry.time:
            yield entry, _Verdict(is_missing=True)
            continue
        clock.advance(entry.time)
        back, stray = clock.has_gone_back, clock.follows_a_stray
        yield entry, _Verdict(clock.has_looped, back, stray, clock.is_stuck)
    yield None, _Verdict()


def _without_faults(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Where a stamp is 0, stuck or stray, or loops, time goes on as the recording does."""
    last, last_stamp, step, offset = None, 0.0, 0.0, 0.0
    for (entry, verdict), (_, next_verdict) in itertools.pairwise(_judged(entries)):
        assert entry is not None
        time = entry.time + offset
        if last is not None:
            by_recording = last.time + entry.record.arrival - last.record.arrival
            is_another_pass = verdict.has_looped or (
                verdict.has_gone_back and next_verdict.has_looped
            )
            if is_another_pass and time < last.time:
                time, offset = by_recording, by_recording - entry.time
            elif (verdict.has_gone_back and not is_another_pass) or next_verdict.follows_a_stray:
                time = last.time + step
            elif verdict.is_missing:
                time = by_recording
            elif entry.time == last_stamp:
                time = last.time + _REPEAT
            step = time - last.time
        last, last_stamp = entry._replace(time=time), entry.time
        yield last


def _beside(leaders: Iterable[Entry], others: Iterable[Entry]) -> Iterator[Entry]:
    """Topics with no stamps on the leader's clock stay where they were recorded."""
    time = 0.0
    marked = ((entry, True) for entry in leaders), ((entry, False) for entry in others)
    for entry, is_leader in heapq.merge(*marked, key=lambda pair: pair[0].record.arrival):
        time = entry.time if is_leader else time
        yield entry._replace(time=time)


def _sorted_nearby(entries: Iterable[Entry], ahead: int) -> Iterator[Entry]:
    """Sorted, but for those that are more than `ahead` places late. Times never decrease."""
    heap: list[tuple[float, int, Entry]] = []
    time = -math.inf
    for index, entry in enumerate(itertools.chain(entries, [None] * ahead)):
        if entry is not None:
            heapq.heappush(heap, (entry.time, index, entry))
        if heap and index >= ahead:
            due = heapq.heappop(heap)[2]
            time = max(time, due.time)
            yield due._replace(time=time)
