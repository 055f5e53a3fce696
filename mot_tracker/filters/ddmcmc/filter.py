"""The chain in a sliding window: it answers for the newest frame, and settles the oldest."""

from __future__ import annotations

import itertools
from random import Random

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter, Observation
from mot_tracker.filters.ddmcmc import answers, chain, greedy
from mot_tracker.filters.ddmcmc.answers import Identities, Moment
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.filters.ddmcmc.track import Track
from mot_tracker.models.boxes import to_cxwh, to_xyxy
from mot_tracker.models.flow import Flow
from mot_tracker.models.frame import Frame
from mot_tracker.values import Detections, Explanation, Tracks

_FOUNDER_SCORE = 0.5  # the least score with which a box of the first frame starts a track
_FOUNDER_PATIENCE = 0.3  # s
_FEWEST_FRAMES, _MOST_UPDATES = 5, 600  # in the window, whatever its length in seconds
_FOLLOWED_NOISE = 2.0  # in units of R
_LONGEST_MISS = 0.5  # s that one frame of a slow detector counts towards `max_gap`


class Ddmcmc(Filter):
    GROUPS = (DdmcmcSettings,)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self._settings = settings.group(DdmcmcSettings)
        self._cover = Cover(self._settings)
        self._trails: tuple[Track, ...] = ()
        self._flow = Flow()
        self._ids = Identities()
        self._unsettled: list[Moment] = []
        self._clock = self._last_seen = 0.0

    def update(self, observation: Observation) -> Tracks:
        cover = self._cover
        if (regions := self._regions(observation)) is not None:
            cover.add_frame(regions)
            if regions.tick == 0:
                founders = [r for r in regions.rectangles if r.score >= _FOUNDER_SCORE]
                self._found([cover.links.track([node]) for node in founders])
            else:
                self._trails = tuple(greedy.start(cover, list(self._trails)))
                moves = chain.ALL_MOVES if self._settings.spatial_moves else chain.TEMPORAL_MOVES
                rng = Random(int(self.rng.integers(2**63)))
                chain.search(cover, rng, self._settings.moves, moves)
            self.next_id = self._ids.assign(cover, self.next_id)
        now = Moment(observation.stamp, observation.time, cover.newest)
        answer = answers.newest(cover, self._ids, now, self._clock)
        self._slide(now)
        return answer

    def adopt(self, tracks: Tracks, time: float) -> None:
        self._last_seen = time
        regions = Regions(0, time, 0.0, Detections(tracks.xyxy, tracks.scores, tracks.labels))
        self._cover.add_frame(regions)
        adopted = []
        for node, id_, (x, y) in zip(
            regions.rectangles, tracks.ids, tracks.velocities, strict=True
        ):
            adopted.append(Track((node,), (self._cover.links.first(node, complex(x, y)),)))
            self._ids.of_node[node] = int(id_)
        self._found(adopted)
        self.next_id = self._ids.assign(self._cover, self.next_id)

    def flush(self) -> list[Tracks]:
        return [answers.decided(self._cover, self._ids, moment) for moment in self._unsettled]

    def explain(self) -> Explanation:
        """Links join each track's rectangles in the window; "drawn" marks a spatial move's."""
        tracks = self._ids.of_track
        pairs = [(a.centre, b.centre) for t in tracks for a, b in itertools.pairwise(t.nodes)]
        ends = np.array(pairs, complex).reshape(-1, 2)
        notes = {id_: "drawn" for track, id_ in tracks.items() if track.nodes[-1].drawn}
        return Explanation(links=np.stack([ends.real, ends.imag], axis=2), notes=notes)

    def _regions(self, observation: Observation) -> Regions | None:
        """The frame's regions: the detections, or else the last ones followed through the image."""
        found, frame, time, noise = observation.detections, observation.frame, observation.time, 1.0
        if found is None:
            if frame is None or self._cover.newest < 0:
                return None
            found, noise = self._follow(frame, time), _FOLLOWED_NOISE
        elif frame is not None:
            self._flow.measure(frame, np.empty((0, 4)), np.empty((0, 2)))  # remembers the image
        else:
            self._flow.forget()
        self._clock += max(observation.gap, min(time - self._last_seen, _LONGEST_MISS))
        self._last_seen = time
        tick = self._cover.newest + 1
        return Regions(tick, time, self._clock, found, frame, observation.mask, noise)

    def _follow(self, frame: Frame, time: float) -> Detections:
        """The newest rectangles moved by optical flow, or by their velocity where that fails."""
        cover = self._cover
        alive = [t for t in (*cover.tracks, *self._trails) if t.nodes[-1].tick == cover.newest]
        if self._trails:  # a region that the chain has since put on a track is followed only once
            alive = list({t.nodes[-1]: t for t in reversed(alive)}.values())
        nodes = [track.nodes[-1] for track in alive]
        boxes = to_cxwh(np.reshape([node.box for node in nodes], (-1, 4)))
        moves = np.array([t.steps[-1].state.centre.rate * (time - t.nodes[-1].time) for t in alive])
        expected = np.c_[moves.real, moves.imag]
        shift, variance = self._flow.measure(frame, boxes, expected)
        boxes[:, :2] += np.where(np.isfinite(variance), shift, expected)
        shown = ((boxes[:, :2] > 0) & (boxes[:, :2] < frame.size)).all(1)
        nodes = list(itertools.compress(nodes, shown))
        return Detections(to_xyxy(boxes[shown]), [n.score for n in nodes], [n.label for n in nodes])

    def _found(self, tracks: list[Track]) -> None:
        """Tracks that are there from the start need no birth: their frame is final at once."""
        self._cover.replace([], tracks)
        self._cover.seal_oldest()

    def _slide(self, now: Moment) -> None:
        cover, waiting = self._cover, self._unsettled
        waiting.append(now)
        self.settled = []
        while waiting[0].time < now.time - self._settings.window or len(waiting) > _MOST_UPDATES:
            self.settled.append(answers.decided(cover, self._ids, waiting.pop(0)))
        while cover.sealed + 1 < waiting[0].tick and len(cover.frames) > _FEWEST_FRAMES:
            cover.seal_oldest()
            self.next_id = self._ids.assign(cover, self.next_id)
        cover.replace([track for track in cover.tracks if self._has_ended(track)], [])

    def _has_ended(self, track: Track) -> bool:
        """Whether nothing is left of a track but its anchor, and no new region may follow that."""
        last, patience = track.nodes[-1], self._settings.max_gap
        if last.tick == 0:  # a founder has paid nothing for its birth, and may be a false alarm
            patience = min(patience, _FOUNDER_PATIENCE)
        return last.tick <= self._cover.sealed and self._clock - last.clock > patience
