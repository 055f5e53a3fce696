"""The one object that holds all that is learned from the stream. The other roles read it."""

from __future__ import annotations

import math

from mot_tracker.core.calibration.bounces import Bounces
from mot_tracker.core.calibration.camera_shake import CameraShake
from mot_tracker.core.calibration.class_relations import ClassRelations
from mot_tracker.core.calibration.fading import Memories
from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.initial_velocity import InitialVelocity
from mot_tracker.core.calibration.lag import Lag
from mot_tracker.core.calibration.metric_errors import MetricErrors
from mot_tracker.core.calibration.motion_noise import MotionNoise
from mot_tracker.core.calibration.rates import Rates
from mot_tracker.core.calibration.reliability import Reliability
from mot_tracker.core.calibration.scan_clock import ScanClock
from mot_tracker.core.calibration.scene_change import SceneChange
from mot_tracker.core.calibration.score_scale import ScoreScale
from mot_tracker.core.calibration.seams import Seams
from mot_tracker.core.calibration.shapes import ShapeStatistics
from mot_tracker.core.calibration.similarity import Similarities
from mot_tracker.core.calibration.view import View
from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.track import Track


class Calibration(Mutable):
    """It outlasts a change of settings, of the filter, and of the image's size."""

    def __init__(self, motion: MotionSettings) -> None:
        self._memories = memories = Memories()
        self._scene_change = SceneChange(memories.scene)
        self.scene_began_at = math.inf  # at its first box; infinite while that has yet to come
        # The objects
        self.noise = MotionNoise(motion, memories)
        self.initial_velocity = InitialVelocity(motion, memories.scene)
        self.shapes = ShapeStatistics(memories.scene)
        self.similarities = Similarities(memories.appearance)
        self.bounces = Bounces(memories.detector)
        # The detector
        self.scan_clock = ScanClock()
        self.view = View(memories.scene)
        self.rates = Rates(self.view, memories)
        self.score_scale = ScoreScale(memories)
        self.reliability = Reliability(memories.detector)
        self.class_relations = ClassRelations(memories.detector)
        self.merge_share = memories.detector.mean(0.0, 1.0)  # of tracks that meet in one box
        self.seams = Seams(memories.equipment)
        # The camera
        self.shake = CameraShake(memories)
        self.light_gains = [memories.camera.count() for _ in "bgr"]  # logs that undo a change
        self.lag = Lag(memories.camera)
        self.ground = Ground(memories.camera)
        self.metric_errors = MetricErrors(memories.camera)

    def configure(self, motion: MotionSettings, lag: float) -> None:
        """The settings are priors, so what was learned stays."""
        self.noise.configure(motion)
        self.initial_velocity.configure(motion)
        self.lag.configure(lag, motion.adaptive)

    def advance(self, gap: float) -> None:
        self._memories.advance(gap)

    def forget_if_scene_changed(self, scan: Scan) -> bool:
        """After the association. Returns whether the scan shows another scene."""
        if not self._scene_change.is_shown_by(scan):
            return False
        self._memories.forget_scene()
        self.scene_began_at = math.inf
        self.view.learn(scan.detections, None)
        self.view.mark_truncated(scan.detections)
        return True

    def learn_from_matches(self, tracks: list[Track], scan: Scan) -> None:
        """After the association, and before the tracks count their hits and misses."""
        if scan.detections:
            self.scene_began_at = min(self.scene_began_at, scan.time)
        # The first boxes are of objects that were there before, and so neither births nor clutter.
        if self.scene_began_at < scan.time:
            self._scene_change.learn(scan)
            self.rates.learn(tracks, scan)
            self.reliability.learn(tracks, scan)
            self.class_relations.learn(scan)
        self.noise.learn(tracks, scan)
        self.similarities.learn(tracks, scan)

    def learn_from_estimates(self, tracks: list[Track], scan: Scan) -> None:
        """After the filter's step."""
        self.initial_velocity.learn(tracks, scan)
        self.shapes.learn(tracks, scan)
        self.scan_clock.count(scan)

    def learn_from_births(self, born: list[Track]) -> None:
        """Of the tracks that have proved to be new objects."""
        began = self.scene_began_at
        self.rates.count_births(len([track for track in born if track.history.born_at > began]))

    def forget_image_layout(self) -> None:
        """For when the image's size changes. All else is in units of the objects' sizes."""
        self.view.forget()
        self.rates.birth_map.forget()
        self.seams.forget()

    def learned(self) -> dict[str, float | str]:
        found: dict[str, float | str] = {}
        for name, value in self.noise.learned().items():
            found[f"motion.{name}"] = value
        along_x, along_y = self.initial_velocity.variances()
        found["motion.initial_speed"] = math.sqrt((along_x + along_y) / 2)
        for name, value in self.rates.learned().items():
            found[name] = value
        confused = [f"{first}/{second}" for first, second in self.class_relations.confused()]
        found["share of contacts that merge"] = self.merge_share.value
        found["share of look-alikes that bounce"] = self.bounces.share.value
        found["classes that the detector confuses"] = ", ".join(confused)
        found["factor on scores"] = self.score_scale.stretch
        found["factor on light"] = math.exp(sum([gain.value for gain in self.light_gains]) / 3)
        return found
