"""The chain in a sliding window: it answers for the newest frame, and settles the oldest."""

from __future__ import annotations

import itertools
from random import Random

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter
from mot_tracker.filters.ddmcmc import answers, chain, greedy
from mot_tracker.filters.ddmcmc.answers import Identities, Moment
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.filters.ddmcmc.track import Track
from mot_tracker.motion.boxes import to_cxwh, to_xyxy
from mot_tracker.tracks.observation import Observation
from mot_tracker.values import Detections, Explanation, Tracks
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

_FOUNDER_SCORE = 0.5  # the least score with which a box of the first frame starts a track
_FOUNDER_PATIENCE = 0.3  # s for which that track waits for its second box
_FEWEST_FRAMES, _MOST_UPDATES = 5, 600  # in the window, whatever its length in seconds
_FOLLOWED_NOISE = 2.0  # of a box that optical flow carried, in units of R
_LONGEST_MISS = 0.5  # s that one frame of a slow detector counts towards `max_gap`


class Ddmcmc(Filter):
    GROUPS = (DdmcmcSettings,)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self._settings = settings.group(DdmcmcSettings)
        self._cover = Cover(self._settings)
        self._trails: list[Track] = []
        self._flow = Flow()
        self._ids = Identities()
        self._unsettled: list[Moment] = []
        self._clock = self._last_seen = 0.0

    def update(self, observation: Observation) -> Tracks:
        if observation.detections is not None:
            self._associate(observation, observation.detections)
        elif observation.frame is not None and self._cover.newest >= 0:
            self._follow(observation, observation.frame)
        self.next_id = self._ids.assign(self._cover, self.next_id)
        now = Moment(observation.stamp, observation.time, self._cover.newest)
        answer = answers.newest(self._cover, self._ids, now, self._clock)
        self._slide(now)
        return answer

    def adopt(self, tracks: Tracks, time: float) -> None:
        self._last_seen = time
        regions = Regions(0, time, 0.0, Detections(tracks.xyxy, tracks.scores, tracks.labels))
        self._cover.add_frame(regions)
        nodes, first = regions.rectangles, self._cover.links.first
        self._ids.of_node = dict(zip(nodes, tracks.ids.tolist(), strict=True))
        moving = zip(nodes, tracks.velocities.tolist(), strict=True)
        self._found([Track((node,), (first(node, complex(*speed)),)) for node, speed in moving])

    def flush(self) -> list[Tracks]:
        return [answers.decided(self._cover, self._ids, moment) for moment in self._unsettled]

    def explain(self) -> Explanation:
        """Links join each track's rectangles in the window; "drawn" marks a spatial move's."""
        tracks = self._ids.of_track
        pairs = [(a.centre, b.centre) for t in tracks for a, b in itertools.pairwise(t.nodes)]
        ends = np.array(pairs, complex).reshape(-1, 2)
        notes = {id_: "drawn" for track, id_ in tracks.items() if track.nodes[-1].drawn}
        return Explanation(links=np.stack([ends.real, ends.imag], axis=2), notes=notes)

    def _associate(self, observation: Observation, found: Detections) -> None:
        """Start from the last best cover, carried into the new frame, and run the chain."""
        cover, regions = self._cover, self._add_frame(observation, found)
        if regions.tick == 0:
            founders = [node for node in regions.rectangles if node.score >= _FOUNDER_SCORE]
            self._found([cover.links.track([node]) for node in founders])
        else:
            self._trails = greedy.start(cover, self._trails)
            moves = chain.ALL_MOVES if self._settings.spatial_moves else chain.TEMPORAL_MOVES
            chain.search(cover, Random(int(self.rng.integers(2**63))), self._settings.moves, moves)
        if observation.frame is None:
            self._flow.forget()
        else:  # with no boxes, this only remembers the image
            self._flow.measure(observation.frame, np.empty((0, 4)), np.empty((0, 2)))

    def _follow(self, observation: Observation, frame: Frame) -> None:
        """With no detections, optical flow carries each newest rectangle on: nothing to decide."""
        cover = self._cover
        trails = [trail for trail in self._trails if greedy.is_open(cover, trail)]
        alive = [track for track in cover.tracks + trails if track.nodes[-1].tick == cover.newest]
        ends = [track.nodes[-1] for track in alive]
        boxes = to_cxwh(np.reshape([node.box for node in ends], (-1, 4)))
        speeds = np.array([track.steps[-1].state.centre.rate for track in alive])
        expected = np.c_[speeds.real, speeds.imag] * (observation.time - self._last_seen)
        shift, variance = self._flow.measure(frame, boxes, expected)
        boxes[:, :2] += np.where(np.isfinite(variance), shift, expected)
        in_view = (np.abs(2 * boxes[:, :2] - frame.size) < frame.size + boxes[:, 2:]).all(1)

        ends = list(itertools.compress(ends, in_view))
        found = Detections(to_xyxy(boxes[in_view]), [node.score for node in ends])
        regions = self._add_frame(observation, found, _FOLLOWED_NOISE)
        self._trails, waiting = [], set(trails)
        for track, node in zip(itertools.compress(alive, in_view), regions.rectangles, strict=True):
            longer = cover.links.track([node], track, len(track))
            if track in waiting:
                self._trails.append(longer)
            elif cover.links.neighbours(track.nodes[-1], node):
                cover.replace([track], [longer])

    def _add_frame(self, seen: Observation, found: Detections, noise: float = 1.0) -> Regions:
        self._clock += max(seen.gap, min(seen.time - self._last_seen, _LONGEST_MISS))
        self._last_seen = seen.time
        tick = self._cover.newest + 1
        regions = Regions(tick, seen.time, self._clock, found, seen.frame, seen.mask, noise)
        self._cover.add_frame(regions)
        return regions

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
