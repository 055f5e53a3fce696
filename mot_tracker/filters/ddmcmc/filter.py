"""The chain in a sliding window: it answers for the newest frame, and settles the oldest."""

from __future__ import annotations

import copy
import dataclasses
import itertools
import math
from random import Random

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter
from mot_tracker.filters.ddmcmc import chain, outputs
from mot_tracker.filters.ddmcmc.annotation import AgesAndMetres
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.doubts import Doubts
from mot_tracker.filters.ddmcmc.guide import Guide, Lead
from mot_tracker.filters.ddmcmc.identities import Identities
from mot_tracker.filters.ddmcmc.outputs import Hindsight, Moment
from mot_tracker.filters.ddmcmc.regions import Rectangle, Regions
from mot_tracker.filters.ddmcmc.settings import NOISE_NAMES, WEIGHT_NAMES, DdmcmcSettings
from mot_tracker.filters.ddmcmc.start import Start, holders
from mot_tracker.filters.ddmcmc.track import CoverTrack
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.values import Detections, Explanation, Tracks

_FOUNDER_SCORE = 0.5  # the least score with which a box of the first frame starts a track
_FOUNDER_PATIENCE = 0.3  # s for which that track waits for its second box
_FEWEST_FRAMES, _MOST_UPDATES = 5, 600  # in the window, whatever its length in seconds
_MOST_REGIONS = 30_000  # in the window, which bounds its memory
_LONGEST_MISS = 0.5  # s that one frame of a slow detector counts towards `max_gap`
_MOST_SHARING = 8  # tracks in one region that get a rectangle each


class Ddmcmc(Filter):
    GROUPS = (*Guide.GROUPS, DdmcmcSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        super().__init__(settings, rng, roles)
        # With draws of its own, the guide answers exactly as the default filter does.
        self.guide = Guide(settings, copy.deepcopy(rng), roles)
        self._cover, self._start = Cover(settings.group(DdmcmcSettings)), Start()
        self._doubts, self._hindsight = Doubts(), Hindsight()
        self._ids = Identities(self.guide.lineages(), roles.identifier.next_id, roles.time)
        self._first, self._final = (AgesAndMetres(roles.known_tracks()) for _ in range(2))
        self._unsettled: list[Moment] = []
        self._locked = self.guide.locked
        self._clock, self._last_seen = 0.0, roles.time
        self.configure(settings)

    def can_take(self, settings: Settings) -> bool:
        """The cover holds the costs of its links, which other weights would make stale."""
        own, names = settings.group(DdmcmcSettings), (*WEIGHT_NAMES, *NOISE_NAMES, "max_gap")
        is_same = all(getattr(own, name) == getattr(self._settings, name) for name in names)
        return is_same and self.guide.can_take(settings)

    def configure(self, settings: Settings) -> None:
        self.guide.configure(settings)
        self._settings = settings.group(DdmcmcSettings)
        self._moves = chain.ALL_MOVES if self._settings.spatial_moves else chain.TEMPORAL_MOVES
        self._doubts.set_window(self._settings.window)
        self._ids.memory = self._first.memory = self._final.memory = self.guide.memory

    def update(self, observation: Observation) -> Tracks:
        cover, ids, lead = self._cover, self._ids, self.guide.lead(observation)
        if lead.found is not None:
            self._associate(observation, lead, lead.found)
            ids.assign(cover)
        self._keep_target(observation.time)
        output = outputs.newest(cover, ids, lead, observation.time)
        output = self._first.annotated(output, lead.output, observation.time)
        camera = lead.pan, lead.pan_speed, lead.bounds
        self._slide(Moment(observation.time, cover.newest, lead.found is not None, *camera, output))
        return output

    def follow(self, given: Observation) -> Tracks:
        """The guide follows them. They join the cover once they are detected."""
        ids = self._ids
        output, lineages = self.guide.follow_lineages(given)
        for lineage, row in zip(lineages, output.detection_index.tolist(), strict=True):
            if row >= 0 and lineage not in ids.of_lineage:
                ids.of_lineage[lineage] = ids.new()
        tracks = outputs.followed(ids, output, lineages, given.time)
        return self._first.annotated(tracks, output, given.time)

    def flush(self) -> list[Tracks]:
        """No more hindsight will come, so a copy of the chain visits what is still in doubt."""
        cover, doubts, ids = copy.deepcopy((self._cover, self._doubts, self._ids))
        hindsight, rng = copy.copy(self._hindsight), Random(0)
        while doubts:
            doubts.visit(cover, rng, math.inf, self._settings.moves, self._moves)
        ids.assign(cover)
        self._ids.next_id = ids.next_id
        final = copy.deepcopy(self._final)
        return [
            final.annotated(hindsight.settle(cover, ids, moment), moment.first, moment.time)
            for moment in self._unsettled
        ]

    def hand_over(self) -> list[Tracks]:
        unsettled, own_ids = self.flush(), self._own_ids()
        for track in self.roles.known_tracks():
            if track.id:
                track.id = own_ids.get(track.id) or self._ids.new()
        self.roles.identifier.next_id = self._ids.next_id
        self.roles.identifier.gallery.locked = self._locked
        return unsettled

    @property
    def locked(self) -> int:
        return self._locked

    def lock(self, id_: int) -> bool:
        guide_id = next((key for key, own in self._own_ids().items() if own == id_), 0)
        if (id_ and not guide_id) or not self.guide.lock(guide_id):
            return False
        self._locked = id_
        return True

    def hidden(self, stamp: float) -> Tracks:
        tracks, own_ids = self.guide.hidden(stamp), self._own_ids()
        shown = self._unsettled[-1].first.ids if self._unsettled else ()
        ids = np.array([own_ids.get(id_, 0) for id_ in tracks.ids.tolist()], int)
        return dataclasses.replace(tracks, ids=ids)[(ids > 0) & ~np.isin(ids, shown)]

    def explain(self) -> Explanation:
        """Links join each track's rectangles in the window; "drawn" marks a spatial move's."""
        tracks = self._ids.of_track
        pairs = [(a.centre, b.centre) for t in tracks for a, b in itertools.pairwise(t.nodes)]
        ends = np.array(pairs, complex).reshape(-1, 2)
        shown = set(self._unsettled[-1].first.ids.tolist()) if self._unsettled else set()
        notes = {i: "drawn" for t, i in tracks.items() if t.nodes[-1].is_redrawn and i in shown}
        return Explanation(links=np.stack([ends.real, ends.imag], axis=2), notes=notes)

    def _own_ids(self) -> dict[int, int]:
        """By each id of the guide, the one that users know. Of two claims, the later holds."""
        ids, held, claims = self._ids, holders(self._cover), {}
        for guide_id, lineage in self.guide.lineages().items():
            id_ = ids.of_track[held[lineage]] if lineage in held else ids.of_lineage.get(lineage, 0)
            claims[id_] = guide_id
        if self._locked:
            claims = {id_: key for id_, key in claims.items() if key != self.guide.locked}
            claims[self._locked] = self.guide.locked
        return {guide_id: id_ for id_, guide_id in claims.items() if id_}

    def _keep_target(self, time: float) -> None:
        """The guide decides who the target is, since the chain's window is too short for that."""
        if self._locked:
            lineage = self.guide.lineages()[self.guide.locked]
            self._ids.pin(self._locked, lineage, holders(self._cover).get(lineage), time)

    def _associate(self, observation: Observation, lead: Lead, found: Detections) -> None:
        """Start from the last best cover, carried into the new frame, and run the chain."""
        cover, settings = self._cover, self._settings
        self._start.rename(cover, lead.renamed)
        regions = self._add_frame(observation, lead, found)
        nodes = self._nodes_of(lead, regions)
        cover.links.lineages.update(zip(regions.rectangles, itertools.repeat(-1)))
        cover.links.lineages.update({node: lineage for lineage, node in nodes.items()})
        if regions.tick == 0:
            founders = [node for node in nodes.values() if node.score >= _FOUNDER_SCORE]
            self._found([cover.links.track([node]) for node in founders])
            return
        ends = {track.nodes[-1] for track in cover.tracks}
        grown = self._start.extend(cover, nodes)
        if settings.moves:
            self._doubts.note(cover, ends, grown)
            rng = Random(int(self.rng.integers(2**63)))
            self._doubts.visit(cover, rng, observation.time, settings.moves, self._moves)

    def _add_frame(self, seen: Observation, lead: Lead, found: Detections) -> Regions:
        self._clock += max(seen.gap, min(seen.time - self._last_seen, _LONGEST_MISS))
        self._last_seen, tick = seen.time, self._cover.newest + 1
        regions = Regions(tick, seen.time, self._clock, found, seen.frame, seen.mask, lead.contexts)
        self._cover.add_frame(regions)
        return regions

    def _nodes_of(self, lead: Lead, regions: Regions) -> dict[int, Rectangle]:
        """Each lineage's rectangle: its region's bounds, or its part of a region that it shares."""
        nodes = {lineage: regions.rectangles[region] for lineage, region in lead.own.items()}
        held = holders(self._cover) if lead.shares else {}
        for region, claimed in lead.shares.items():
            members = [member for member in claimed if member[0] in held]
            if len(members) == 1:  # the chain has found the others to be its pieces
                nodes[members[0][0]] = regions.rectangles[region]
            elif 0 < len(members) <= _MOST_SHARING and self._settings.spatial_moves:
                lineages, boxes, contexts = zip(*members, strict=True)
                nodes.update(zip(lineages, regions.share(region, boxes, contexts), strict=True))
        return nodes

    def _found(self, tracks: list[CoverTrack]) -> None:
        """Tracks that are there from the start need no birth: their frame is final at once."""
        self._cover.replace([], tracks)
        self._cover.seal_oldest()

    def _slide(self, now: Moment) -> None:
        cover, waiting = self._cover, self._unsettled
        waiting.append(now)
        self.settled = []
        crowd = sum(map(len, cover.frames.values())) / max(len(cover.frames), 1)
        longest = max(min(_MOST_UPDATES, _MOST_REGIONS / max(crowd, 1)), 1)
        while waiting[0].time < now.time - self._settings.window or len(waiting) > longest:
            tracks = self._hindsight.settle(cover, self._ids, moment := waiting.pop(0))
            self.settled.append(self._final.annotated(tracks, moment.first, moment.time))
        while cover.sealed + 1 < waiting[0].tick and len(cover.frames) > _FEWEST_FRAMES:
            cover.seal_oldest()
            self._ids.assign(cover)
        ended = [track for track in cover.tracks if self._has_ended(track, waiting[0].tick)]
        self._start.retire(cover, ended, now.time - self.guide.memory)

    def _has_ended(self, track: CoverTrack, unsettled: int) -> bool:
        """Whether nothing is left of a track but its anchor, and no new region may follow that."""
        last, patience = track.nodes[-1], self._settings.max_gap
        if last.tick == 0:  # a founder has paid nothing for its birth, and may be a false alarm
            patience = min(patience, _FOUNDER_PATIENCE)
        is_final = last.tick <= self._cover.sealed and (last.tick < unsettled or not last.tick)
        return is_final and self._clock - last.clock > patience
