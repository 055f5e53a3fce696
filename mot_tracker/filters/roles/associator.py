"""Data association: which detection is whose, and what it measures of that track."""

from __future__ import annotations

from collections.abc import Callable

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
from mot_tracker.core.association.splits import join_at_seams, join_parts
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.lifecycle.strangers import refuse_strangers
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import AssociationSettings
from mot_tracker.core.track import Track
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.core.world.place_odds import weigh_pairs
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.roles.camera_motion import CameraMotion

Matcher = Callable[[Observation, Scan], list[Pair]]


class Associator:
    def __init__(
        self, calibration: Calibration, world: Estimator, camera_motion: CameraMotion
    ) -> None:
        self._calibration, self._world, self._camera_motion = calibration, world, camera_motion
        self._merges = Merges(calibration.merge_share)

    def configure(self, settings: AssociationSettings, weights: dict[str, float]) -> None:
        self._settings = settings
        self.odds = PairOdds(weights, self._calibration)

    def associate(
        self,
        tracks: list[Track],
        observation: Observation,
        scan: Scan,
        matcher: Matcher,
        locked: int,
    ) -> list[Pair]:
        """Set each track's `match`, and return all pairs that were considered.

        `matcher` is `match`, as the filter has extended it.
        """
        pairs, scan.cut_at = [], self._camera_motion.cut_at
        join_at_seams(tracks, scan, self._calibration.seams, locked)
        if tracks and scan.detections:
            pairs = matcher(observation, scan)
            if self._camera_motion.follow_shared_innovation(tracks, pairs, scan):
                unmatch(tracks, scan)
                pairs = matcher(observation, scan)
            measurements.measure(tracks, scan)
            measurements.allow_for_hidden_neighbours(tracks, scan)
            measurements.allow_for_fast_starts(tracks, scan)
            measurements.allow_for_manoeuvres(tracks, scan)
        return pairs

    def match(
        self, tracks: list[Track], observation: Observation, scan: Scan, locked: int
    ) -> list[Pair]:
        settings, pairs = self._settings, gate(tracks, scan, locked)
        if spare := join_parts(pairs, scan):
            scan.drop(spare)
            pairs = gate(tracks, scan, locked)
        pairs = refuse_other_classes(pairs, self._calibration.class_relations)
        self.odds.weigh(pairs, scan)
        weigh_pairs(pairs, self._world, scan.time)
        if observation.frame is not None:
            pairs = refuse_strangers(pairs, scan)
        match(pairs, settings.min_odds, settings.confident_score)
        match_tentative(pairs, settings.min_odds)
        if settings.merges:
            self._merges.find(tracks, scan)
        match_fast_starts(tracks, scan)
        return pairs
