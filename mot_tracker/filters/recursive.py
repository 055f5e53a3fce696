"""The way through an update that every filter shares."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from mot_tracker.core.association import measurements
from mot_tracker.core.association.fast_starts import match_fast_starts
from mot_tracker.core.association.gating import Pair, gate
from mot_tracker.core.association.matching import (
    match,
    match_tentative,
    refuse_other_classes,
    unmatch,
)
from mot_tracker.core.association.merges import Merges
from mot_tracker.core.association.pair_odds import PairOdds
from mot_tracker.core.association.swaps import SwapCheck
from mot_tracker.core.box import Box
from mot_tracker.core.lifecycle.coasting import Coasting
from mot_tracker.core.lifecycle.confirmation import Confirmation
from mot_tracker.core.lifecycle.deletion import Deleter, survivors
from mot_tracker.core.lifecycle.duplicates import resolve_twins
from mot_tracker.core.lifecycle.existence import Existence, confident_at_first
from mot_tracker.core.lifecycle.initiation import Initiator
from mot_tracker.core.lifecycle.reidentification import Gallery
from mot_tracker.core.lifecycle.stitching import Stitcher
from mot_tracker.core.lifecycle.strangers import refuse_strangers
from mot_tracker.core.motion import prediction
from mot_tracker.core.motion.adaptive_noise import AdaptiveNoise
from mot_tracker.core.motion.initial_velocity import InitialVelocity
from mot_tracker.core.report import Report
from mot_tracker.core.scan import QUICK_DETECTOR, Detection, Scan
from mot_tracker.core.settings import (
    AssociationSettings,
    LifetimeSettings,
    MotionSettings,
    TunedSettings,
)
from mot_tracker.core.statistics.class_relations import ClassRelations
from mot_tracker.core.statistics.rates import Rates
from mot_tracker.core.statistics.scan_clock import ScanClock
from mot_tracker.core.statistics.shapes import ShapeStatistics
from mot_tracker.core.statistics.view import View
from mot_tracker.core.track import Track, learn_shapes
from mot_tracker.core.world.classes import Classes
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.core.world.place_odds import weigh_pairs, weigh_stitches
from mot_tracker.core.world.places import Places
from mot_tracker.core.world.settings import ClassSettings, LagSettings
from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter
from mot_tracker.filters.camera_motion import CameraMotion
from mot_tracker.filters.given import hand_out
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.output import as_arrays
from mot_tracker.filters.scan_reader import ScanReader
from mot_tracker.values import Tracks
from mot_tracker.vision.depth import measure_depths
from mot_tracker.vision.following import Follower, note_followed, read_colours
from mot_tracker.vision.frame import Frame

_OUTAGE = 1.0  # s beyond `tracks.memory`; after so long a gap no track goes on


class RecursiveFilter(Filter):
    """Predict, associate, take the filter's own `step`, then start and end tracks."""

    GROUPS: ClassVar[tuple[type, ...]] = (
        MotionSettings,
        AssociationSettings,
        LifetimeSettings,
        TunedSettings,
        ClassSettings,
        LagSettings,
    )

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self._motion = motion = settings.group(MotionSettings)
        self._association = association = settings.group(AssociationSettings)
        self._limits = limits = settings.group(LifetimeSettings)
        weights = settings.group(TunedSettings).by_name()
        self.tracks: list[Track] = []
        self.scan: Scan | None = None  # of this update
        self._clock = ScanClock()
        self._given: list[Track] = []  # by `follow`, and not detected since

        self.view, self._shapes = View(), ShapeStatistics()
        self.rates, self._relations = Rates(self.view), ClassRelations()
        self._existence = Existence()
        self._reader = ScanReader(association, limits, self.view, self._clock)

        self.noise, self._velocity = AdaptiveNoise(motion), InitialVelocity(motion)
        self._follower = Follower()
        self._camera_motion = CameraMotion(self.view, self._follower, motion.camera)

        self.odds = PairOdds(weights, self.rates, self._shapes, self.view)
        self._merges, self.swaps = Merges(), SwapCheck(weights, self._shapes)

        self._initiator = Initiator(self.noise, self._velocity)
        self.confirmation = Confirmation(limits, weights, self.rates)
        self.stitcher = Stitcher(weights)
        self._gallery = Gallery(limits.longest)
        self.coasting = Coasting(limits.coast, weights, self.rates, self.view)
        self._deleter = Deleter(limits, self.rates, self.view)

        classes = Classes(settings.group(ClassSettings).by_label())
        self._world = Estimator(classes, settings.group(LagSettings).lag, motion.adaptive)
        self._places = Places(limits.longest)

    def update(self, observation: Observation) -> Tracks:
        if observation.gap > self._limits.memory + _OUTAGE:
            self._delete_all()
        self.scan = scan = self._reader.read(observation)
        self._predict(observation)
        pairs = [] if scan is None else self._associate(observation, scan)
        prediction.correct(self.tracks)
        if self.tracks:
            self.step(observation)
        if scan is not None:
            self._learn(scan)
            self.check_swaps(scan)
            self._initiate(scan)
        if observation.camera is not None:
            self._locate(observation)
        if scan is not None:
            self._identify(self.confirm(pairs, scan), scan)
            self._clock.count(scan)
        if observation.frame is not None:
            self.note_followed(observation.frame, observation.time)
        self.mark_ended(observation.time)
        self._delete_ended()
        self.learn_appearance(observation)
        self.show(observation.time)
        self.settled = [self._report(observation)]
        return self.settled[0]

    def step(self, observation: Observation) -> None:
        """The filter's own method. It may replace each track's `state`, the Kalman update."""

    def start(self, born: list[Track]) -> None:
        """Take in new tracks. A filter with state of its own for each extends this."""
        self.tracks += born

    def match(self, observation: Observation, scan: Scan) -> list[Pair]:
        """Decide which detection is whose, and return all pairs that were considered."""
        settings, pairs = self._association, gate(self.tracks, scan)
        pairs = refuse_other_classes(pairs, self._relations)
        self.odds.weigh(pairs, scan)
        weigh_pairs(pairs, self._world, scan.time)
        if observation.frame is not None:
            pairs = refuse_strangers(pairs, scan)
        match(pairs, settings.min_odds, settings.confident_score)
        match_tentative(pairs, settings.min_odds)
        if settings.merges:
            self._merges.find(self.tracks, scan)
        match_fast_starts(self.tracks, scan)
        return pairs

    def check_swaps(self, scan: Scan) -> None:
        for call in self.swaps.parted(scan.time):
            self.swaps.decide(call, self.swaps.features(call, scan.time))

    def confirm(self, pairs: list[Pair], scan: Scan) -> list[Track]:
        """The tentative tracks that get an id now. In the first scan the confident ones do."""
        if not self._clock.scans:
            return confident_at_first(self.tracks, scan)
        self._existence.update(self.tracks, scan)
        candidates = self.confirmation.candidates(self.tracks, pairs, scan)
        return self.confirmation.confirm(candidates, scan)

    def stitch(self, new: list[Track], scan: Scan) -> None:
        candidates = self.stitcher.candidates(new, self.tracks, scan)
        weigh_stitches(candidates, self._world, scan.time)
        self.stitcher.stitch(candidates)

    def note_followed(self, frame: Frame, time: float) -> None:
        note_followed(frame, self.tracks, time)

    def mark_ended(self, time: float) -> None:
        self._deleter.mark(self.tracks, time)

    def learn_appearance(self, observation: Observation) -> None:
        """Called with the new tracks in place."""

    def show(self, time: float) -> None:
        if self.scan is not None:
            self.coasting.judge(self.tracks, self.coasting.candidates(self.tracks, time))
        self.coasting.show(self.tracks, time)
        if self.scan is not None:
            resolve_twins(self.tracks, self.scan, self._relations)
            self._delete_ended()

    def adopt(self, tracks: Tracks, time: float) -> None:
        born = []
        for row, (vx, vy) in enumerate(tracks.velocities.tolist()):
            score, label = float(tracks.scores[row]), tracks.labels[row]
            detection = Detection(-1, Box(*tracks.xyxy[row].tolist()), score, label, math.nan)
            born.append(self._initiator.new_track(detection, vx, vy, time))
            born[-1].id, born[-1].is_shown = int(tracks.ids[row]), True
            born[-1].first_seen -= float(tracks.ages[row])
        self.start(born)
        self._clock.resume(time, len(tracks) > 0)

    def follow(self, given: Observation) -> Tracks:
        boxes, frame = given.detections or [], given.frame
        if frame is not None:
            read_colours(frame, boxes)
            self._follower.remember(frame)
        free = hand_out(boxes, self.tracks)
        born = [self._initiator.new_track(box, 0.0, 0.0, given.time) for box in free]
        self._number(born)
        for track in born:
            track.is_shown = True
        if born:
            self.scan, self._given = None, self._given + born
            self.start(born)
            self.learn_appearance(given)
        return self._report(given)

    def learned(self) -> dict[str, float | str]:
        motion = self.noise.learned()
        motion["initial_speed"] = math.sqrt(sum(self._velocity.variances()) / 2)
        return {
            **{f"motion.{name}": value for name, value in motion.items()},
            **self.rates.learned(),
            **self._world.learned(),
            "camera motion from": self._camera_motion.source,
            "share of contacts that merge": self._merges.merge_share,
            "classes that the detector confuses": ", ".join(
                map("/".join, self._relations.confused())
            ),
            "factor on scores": self._reader.scores.stretch,
            "factor on light": float(np.exp(self._reader.light.log_gain.mean())),
        }

    def _delete_all(self) -> None:
        for track in self.tracks:
            track.is_deleted = True
        self._delete_ended()

    def _predict(self, observation: Observation) -> None:
        tracks, scan, frame, gap = self.tracks, self.scan, observation.frame, observation.gap
        self._world.advance(observation.camera, observation.time)
        prediction.begin_update(tracks)
        if frame is not None and scan is None:
            prediction.mark_image_only(tracks, observation.time, self._clock.longest_silence)
        self._given = [t for t in self._given if t.detected_at == t.born_at and not t.is_deleted]
        for track in self._given:
            track.is_image_only = frame is not None and not track.misses
        prediction.predict(tracks, gap, self._motion, self.noise)
        self._camera_motion.compensate(tracks, observation, scan, self._world.camera)
        # Behind a quick detector, the boxes of slow targets say all that the costly flow would.
        needless = scan is not None and scan.interval < min(QUICK_DETECTOR, self.noise.pause)
        if frame is not None and self._motion.flow and (self._given or not needless):
            self._follower.follow(frame, tracks, observation.time, gap, scan is not None)
        elif gap > 0:
            self._follower.forget_image()
        self._camera_motion.ego.mark_out_of_view(tracks)

    def _associate(self, observation: Observation, scan: Scan) -> list[Pair]:
        tracks, pairs, scan.cut_at = self.tracks, [], self._camera_motion.cut_at
        if tracks and scan.detections:
            pairs = self.match(observation, scan)
            if self._camera_motion.follow_shared_innovation(tracks, pairs, scan):
                unmatch(tracks, scan)
                pairs = self.match(observation, scan)
        if self._given:  # the detector may not know their kind, so it cannot miss them
            for track in self._given:
                track.is_image_only &= track.detection is None
            tracks = [track for track in tracks if not track.is_image_only]
        if self._clock.scans:
            self.swaps.note(tracks, pairs, scan.time)
            self.rates.learn(tracks, scan)
            self._existence.learn(tracks, scan)
            self._relations.learn(scan)
        measurements.measure(tracks, scan)
        measurements.allow_for_hidden_neighbours(tracks, scan)
        measurements.allow_for_fast_starts(tracks, scan)
        measurements.allow_for_manoeuvres(tracks, scan)
        self.noise.learn(tracks, scan)
        measurements.count_hits(tracks, scan)
        return pairs

    def _learn(self, scan: Scan) -> None:
        self._velocity.learn(self.tracks, scan)
        learn_shapes(self.tracks, self._shapes, scan.time, scan.interval)

    def _initiate(self, scan: Scan) -> None:
        birth_score = self._limits.birth_score if self._clock.scans else -math.inf
        if born := self._initiator.initiate(self.tracks, scan, birth_score):
            self.start(born)

    def _locate(self, observation: Observation) -> None:
        """Update the tracks' states in metres."""
        world, depth, depths = self._world, observation.depth, {}
        if depth is not None and world.camera is not None:
            size, time = observation.size, observation.time
            depths = measure_depths(depth, size, self.tracks, world.camera, time)
        world.update(self.tracks, self.scan, observation.frame is not None, depths)
        self._places.move_with(world.jump)
        self._camera_motion.ego.take_ranges(self.tracks)

    def _identify(self, confirmed: list[Track], scan: Scan) -> None:
        """Give each a lost track's id, a deleted one's, or the next."""
        if not confirmed:
            return
        self._places.reidentify(confirmed, self.tracks, scan.time)
        self.stitch([track for track in confirmed if not track.id], scan)
        self._gallery.reidentify([t for t in confirmed if not t.id], self.tracks, scan.time)
        births = [track for track in confirmed if not track.id]
        if self.next_id > 1:  # the first ones were there before the stream began
            self.rates.count_births(len(births))
        self._number(births)

    def _number(self, tracks: list[Track]) -> None:
        for track in tracks:
            track.id, self.next_id = self.next_id, self.next_id + 1

    def _delete_ended(self) -> None:
        alive = survivors(self.tracks)
        if len(alive) < len(self.tracks):
            for track in self.tracks:
                if track.is_deleted:
                    self._gallery.remember(track)
                    self._places.remember(track, self._world.camera)
            self.tracks = alive

    def _report(self, observation: Observation) -> Tracks:
        report = Report(self.tracks, self.view, observation.time)
        return as_arrays(report, observation, self._world.camera is not None)
