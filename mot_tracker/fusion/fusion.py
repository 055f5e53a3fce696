"""The facade: checks the sources' lists, keeps the time, and calls each step of an update."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from mot_tracker.core.world.classes import Classes
from mot_tracker.core.world.settings import ClassSettings
from mot_tracker.declare import Settings
from mot_tracker.fusion.association import associate
from mot_tracker.fusion.existence import learn_detections, note_misses, should_list, weigh_evidence
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.lists import Objects, Places
from mot_tracker.fusion.merging import Duplicates, Pair, collisions, successions
from mot_tracker.fusion.output import as_objects
from mot_tracker.fusion.owners import owners_of
from mot_tracker.fusion.plane import product
from mot_tracker.fusion.predictions import without_predictions
from mot_tracker.fusion.reports import Report, read_reports
from mot_tracker.fusion.settings import FUSION_GROUPS, FusionSettings
from mot_tracker.fusion.source import Source
from mot_tracker.fusion.visibility import Cylinders, sights_of
from mot_tracker.settings import TimeSettings
from mot_tracker.values import Tracks

_DECIMALS = 5  # of a time; float error in stamps near 1.7e9 s must not change a result
_SAME_TIME = 0.02  # s, within which lists are associated together
_WITNESSES = 3  # other sources against which a report's range is checked
_LONGEST_GAP = 1e5  # s; a step of the clock beyond this starts afresh


class Fusion:
    """Joins the lists of several sensors into one list of objects.

    `settings` maps dotted names to values. All metres are in one fixed frame with z up.
    """

    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self._all_settings = Settings(FUSION_GROUPS)
        self.configure(settings or {})
        self.counts: Counter[str] = Counter()  # of late lists, merges and resets
        self._locked: int | None = None
        self._now = 0.0  # the newest time, in seconds since the first stamp
        self.reset()

    def update(self, stamp: float, sources: Mapping[str, Tracks | Places]) -> Objects:
        """Take the new lists of any of the sources, and return the objects at `stamp`.

        Each list counts at its own stamp. Input that raises ValueError changes nothing.
        """
        stamp = float(stamp)
        if not math.isfinite(stamp):
            raise ValueError(f"the stamp must be a finite number of seconds, not {stamp}")
        lists = _checked(sources)
        gap = self._advance(stamp, lists)
        for batch in self._batches(lists):
            self._take(batch)
        self._drop_silent()
        for one in self._objects:
            one.summarise(self._now)
        self._merge(self._duplicates.find(self._objects, self._now))
        self._merge(successions(list(filter(self._is_sought, self._objects)), self._now))
        self._look_for_new_objects()
        self._list_and_forget(gap)
        self._stamp = stamp
        return self._as_objects([one for one in self._objects if one.is_listed])

    def hidden(self) -> Objects:
        """Where the objects that were listed and are lost are predicted to be, the target too."""
        return self._as_objects(
            [one for one in self._objects if one.id and not one.is_listed and not one.reports]
        )

    def lock(self, id: int | None) -> None:
        """Make that object the target, which is never forgotten. None releases it."""
        if id is not None and (isinstance(id, bool) or not isinstance(id, numbers.Integral)):
            raise ValueError(f"lock takes an object's id or None, not {id!r}")
        if id is not None and not (id and any(one.id == id for one in self._objects)):
            raise ValueError(f"no object that is listed or remembered has the id {id}")
        self._locked = None if id is None else int(id)

    @property
    def locked(self) -> int | None:
        """The target's id."""
        return self._locked

    @property
    def silent(self) -> tuple[str, ...]:
        """The sources that have given a list, but none of late."""
        timeout = self._settings.timeout
        return tuple(name for name, s in self._sources.items() if s.is_silent(self._now, timeout))

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change some settings. The objects go on."""
        self._all_settings = Settings(FUSION_GROUPS, {**self._all_settings.values, **settings})
        self._settings = self._all_settings.group(FusionSettings)
        self._classes = Classes(self._all_settings.group(ClassSettings).by_label())

    def reset(self) -> None:
        """Forget everything, as a new Fusion with the same settings; ids start at 1 again."""
        self._next_id = 1
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._objects: list[FusedObject] = []
        self._sources: dict[str, Source] = {}
        self._duplicates = Duplicates()
        self._locked = None
        self._origin: float | None = None  # the first stamp, from which its own times count
        self._now = self._stamp = 0.0
        self._behind_since: float | None = None

    def _time_of(self, stamp: float) -> float:
        return round(stamp - (self._origin or 0.0), _DECIMALS)

    def _advance(self, stamp: float, lists: dict[str, Places]) -> float:
        """The seconds by which the newest time has moved on."""
        if self._origin is not None and self._has_jumped(self._time_of(stamp), lists):
            self.counts["resets"] += 1
            self._start_afresh()
        if self._origin is None:
            self._origin = stamp
        gap = max(self._time_of(stamp) - self._now, 0.0)
        self._now = max(self._time_of(stamp), self._now)
        return gap

    def _has_jumped(self, time: float, lists: dict[str, Places]) -> bool:
        """A late source may lag for good. The clock has gone back if a source's own stamps have,
        as when a bag loops, or if nothing has been on time for a while.
        """
        reset_gap = self._all_settings.group(TimeSettings).reset_gap
        if time >= self._now - reset_gap:
            self._behind_since = None
            return time > self._now + _LONGEST_GAP
        if self._behind_since is None or time < self._behind_since:
            self._behind_since = time
        newest = [self._sources[name].time for name in lists if name in self._sources]
        has_looped = any(own >= self._now - self._settings.timeout for own in newest)
        return has_looped or time > self._behind_since + max(reset_gap, self._settings.max_delay)

    def _accept(self, name: str, places: Places) -> Source | None:
        """The source, unless its list is too far from now, or no newer than its last one."""
        source, time = self._sources.setdefault(name, Source(name)), self._time_of(places.stamp)
        if abs(self._now - time) > self._settings.max_delay:
            self.counts["late_lists" if time < self._now else "early_lists"] += 1
        elif time < source.time:
            self.counts["lists_out_of_order"] += 1
        elif time > source.time:
            if source.is_silent(self._now, self._settings.timeout):
                source.resumed_at = time
            source.advance(time, self._now, places.field_of_view)
            return source
        return None

    def _batches(self, lists: dict[str, Places]) -> list[dict[Source, list[Report]]]:
        """The reports of the lists that are accepted, by their time."""
        batches: list[dict[Source, list[Report]]] = []
        start = -math.inf
        for name, places in sorted(lists.items(), key=lambda item: (item[1].stamp, item[0])):
            if source := self._accept(name, places):
                if source.time > start + _SAME_TIME:
                    start = source.time
                    batches.append({})
                batches[-1][source] = read_reports(
                    places, name, source.time, source.range_bias, self._settings, self._classes
                )
        return batches

    def _take(self, batch: dict[Source, list[Report]]) -> None:
        time = max(source.time for source in batch)
        owners = owners_of(batch, self._objects, self._settings.memory, self._locked)
        owned = {owner.object for owner in owners.values()}
        sought = [one for one in self._objects if one in owned or self._is_sought(one)]
        predicted = [one.place_at(time) for one in sought]
        cylinders = Cylinders(sought, predicted)
        for source, reports in batch.items():
            source.sights = sights_of(source.view, cylinders)
            source.kinds.update(report.kind for report in reports)
        watching = self._watching()
        batch = {s: without_predictions(s, own, owners, watching) for s, own in batch.items()}
        groups = associate(batch, sought, predicted, owners, time)
        taken = {(one, report.source) for reports, one in groups for report in reports}
        for source, reports in batch.items():
            name, ids = source.name, {report.id for report in reports}
            for one in self._objects:
                one.misses.pop(name, None)
                if (one, name) not in taken:
                    one.reports.pop(name, None)
                    if name in one.tracks and one.tracks[name].id in ids:
                        del one.tracks[name]
        for reports, known in groups:
            if known is None:
                self._objects.append(FusedObject(reports))
            else:
                known.take(reports)
                self._learn_range(reports)
        for source in batch:
            note_misses(source, source.sights)
            learn_detections(source)

    def _watching(self) -> list[Source]:
        timeout = self._settings.timeout
        return [s for s in self._sources.values() if not s.is_silent(self._now, timeout)]

    def _is_sought(self, one: FusedObject) -> bool:
        """The target outlasts the memory, but by then anybody would fit its place."""
        is_recent = self._now - one.seen_at <= self._settings.memory
        return one.id != self._locked or one.is_listed or bool(one.reports) or is_recent

    def _learn_range(self, reports: list[Report]) -> None:
        """Each report is set against a few others of its time, so the cost stays linear."""
        for index, report in enumerate(reports if len(reports) > 1 else ()):
            others = [
                reports[index - step].weighed
                for step in range(1, min(len(reports), _WITNESSES + 1))
            ]
            self._sources[report.source].learn_range(report, product(others))

    def _drop_silent(self) -> None:
        for name in self.silent:
            for one in self._objects:
                one.reports.pop(name, None)
                one.misses.pop(name, None)

    def _merge(self, pairs: Iterable[Pair]) -> None:
        gone: set[FusedObject] = set()
        for pair in pairs:
            kept, other = sorted(pair, key=self._seniority)
            if gone.isdisjoint(pair) and kept.reports.keys().isdisjoint(other.reports):
                kept.absorb(other)
                kept.summarise(self._now)
                gone.add(other)
                if other.id:
                    self.counts["merges"] += 1
        self._objects = [one for one in self._objects if one not in gone]

    def _weakness(self, one: FusedObject) -> tuple[bool, bool, int, float]:
        return one.id != self._locked, not one.id, -len(one.reports), one.born_at

    def _seniority(self, one: FusedObject) -> tuple[bool, bool, float]:
        return one.id != self._locked, not one.id, one.born_at

    def _look_for_new_objects(self) -> None:
        """In the newest list of each source, so that a ghost is never listed."""
        new = [one for one in self._objects if not one.is_weighed]
        if not new:
            return
        cylinders = Cylinders(self._objects, [one.place for one in self._objects])
        for source in self._watching():
            sights = sights_of(source.view, cylinders)
            note_misses(source, {one: sights[one] for one in new if one in sights})

    def _list_and_forget(self, gap: float) -> None:
        doubles = {max(pair, key=self._weakness) for pair in collisions(self._objects)}
        kept = []
        for one in self._objects:
            weigh_evidence(one, gap, one in doubles)
            unseen_for = self._now - one.seen_at
            one.is_listed = should_list(one, self._now, self._settings)
            if one.is_listed and not one.id:
                one.id, self._next_id = self._next_id, self._next_id + 1
            memory = self._settings.memory if one.id else self._settings.timeout
            if one.reports or one.is_listed or unseen_for <= memory or one.id == self._locked:
                kept.append(one)
        self._objects = kept

    def _as_objects(self, chosen: list[FusedObject]) -> Objects:
        return as_objects(chosen, self._stamp, self._time_of(self._stamp), self._now, self._locked)


def _checked(sources: Mapping[str, Tracks | Places]) -> dict[str, Places]:
    if not isinstance(sources, Mapping):
        raise ValueError(f"sources must map names to lists, but is a {type(sources).__name__}")
    lists = {}
    for name, given in sources.items():
        if not isinstance(name, str):
            raise ValueError(f"a source's name must be text, not {name!r}")
        if not isinstance(given, Tracks | Places):
            raise ValueError(f"{name}: must be Tracks or Places, not {type(given).__name__}")
        try:
            lists[name] = given if isinstance(given, Places) else Places.of_tracks(given)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return lists
