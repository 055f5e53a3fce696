"""The update loop, which every filter shares."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.association.measurements import count_hits
from mot_tracker.core.lifecycle.deletion import keep_alive
from mot_tracker.core.lifecycle.image_only import detectable
from mot_tracker.core.motion.prediction import correct
from mot_tracker.core.report import Report
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.core.track_parts import Sampling
from mot_tracker.declare import Settings
from mot_tracker.filters.base import Filter
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.output import as_arrays
from mot_tracker.filters.roles.roles import ROLE_GROUPS, Roles
from mot_tracker.values import Tracks
from mot_tracker.vision.following import read_colours, still_in_sight
from mot_tracker.vision.frame import Frame


class RecursiveFilter(Filter):
    """Predict, associate, take the filter's own `step`, then start and end tracks."""

    GROUPS: ClassVar[tuple[type, ...]] = ROLE_GROUPS

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        super().__init__(settings, rng, roles)
        self.tracks, self.calibration = roles.tracks, roles.calibration
        self.scan: Scan | None = None  # of this update
        self.configure(settings)
        for track in self.tracks:
            track.sampling = Sampling()
        if self.tracks:
            self.start(self.tracks)

    def update(self, observation: Observation) -> Tracks:
        roles, tracks, calibration = self.roles, self.tracks, self.calibration
        lifecycle, identifier = roles.lifecycle, roles.identifier
        roles.time = time = observation.time

        calibration.advance(observation.gap)
        identifier.remember(
            lifecycle.delete_after_outage(tracks, observation.gap), time - observation.gap
        )
        self.scan = scan = roles.scan_reader.read(observation)
        roles.predictor.predict(tracks, observation, scan)
        if scan is not None:
            if observation.embed is not None:
                observation.embed(scan)
            pairs = roles.associator.associate(tracks, observation, scan, self.match, self.locked)
            if calibration.forget_if_scene_changed(scan):
                lifecycle.delete_tentative(tracks)
            scanned = detectable(tracks)
            identifier.swap_check.note(scanned, pairs, time)
            calibration.learn_from_matches(scanned, scan)
            count_hits(scanned, scan)
        correct(tracks)
        if tracks:
            self.step(observation)
        if scan is not None:
            calibration.learn_from_estimates(tracks, scan)
            identifier.check_swaps(scan)
            self._add(lifecycle.initiate(tracks, scan))
        roles.locator.locate(tracks, observation, scan)
        identifier.follow_jump()
        if scan is not None:
            identifier.identify(lifecycle.confirm(tracks, pairs, scan), tracks, scan)
        if observation.frame is not None:
            keep_alive(self.still_in_sight(observation.frame, time), time)
        identifier.remember(lifecycle.delete(tracks, time), time)
        self.learn_appearance(observation)
        self.show(time)
        if scan is not None:
            lifecycle.resolve_duplicates(tracks, scan, self.locked)
        self.settled = [self._report(observation)]
        return self.settled[0]

    def follow(self, given: Observation) -> Tracks:
        boxes, frame = given.detections or [], given.frame
        if frame is not None:
            read_colours(frame, boxes)
            self.roles.predictor.follower.remember(frame)
        if born := self.roles.lifecycle.initiate_given(self.tracks, boxes, given.time):
            self.scan = None
            self.roles.identifier.number(born)
            self._add(born)
            self.learn_appearance(given)
        return self._report(given)

    @property
    def locked(self) -> int:
        return self.roles.identifier.gallery.locked

    def lock(self, id_: int) -> bool:
        gallery = self.roles.identifier.gallery
        gallery.forget_old(self.roles.time)
        if id_ and all(track.id != id_ for track in self.tracks + gallery.deleted_tracks()):
            return False
        gallery.locked = id_
        return True

    def hidden(self, stamp: float) -> Tracks:
        deleted, time = self.roles.identifier.gallery.deleted_tracks(), self.roles.time
        tracks = self.tracks + [track for track in deleted if track.id == self.locked]
        report = Report(tracks, self.calibration.view, time, False)
        return as_arrays(report, stamp, time, self.roles.locator.world.camera is not None)

    # A filter extends some of the following.

    def configure(self, settings: Settings) -> None:
        pass

    def start(self, born: list[Track]) -> None:
        """Give the tracks that are new to this filter their `sampling`."""

    def match(self, observation: Observation, scan: Scan) -> list[Pair]:
        """Decide which detection is whose, and return all pairs that were considered."""
        return self.roles.associator.match(self.tracks, observation, scan, self.locked)

    def step(self, observation: Observation) -> None:
        """The filter's own method. It may replace each track's `state`, the Kalman update."""

    def still_in_sight(self, frame: Frame, time: float) -> list[Track]:
        """The tracks that the image shows to be on their targets."""
        return still_in_sight(frame, self.tracks, time)

    def learn_appearance(self, observation: Observation) -> None:
        """Called with the new tracks in place."""

    def show(self, time: float) -> None:
        self.roles.lifecycle.show(self.tracks, self.scan, time)

    def _add(self, born: list[Track]) -> None:
        if born:
            self.tracks += born
            self.start(born)

    def _report(self, observation: Observation) -> Tracks:
        report = Report(self.tracks, self.calibration.view, observation.time, True)
        return as_arrays(
            report, observation.stamp, observation.time, self.roles.locator.world.camera is not None
        )
