"""The log odds that a detection belongs to a track, against birth or clutter.

Each feature is a log-likelihood ratio that the stream has calibrated, or a plain measure of fit.
They are not independent, so fitted weights say how far each is trusted.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import Box
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.colours import Colours
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.numbers import TAILS, clamp
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import EDGE_ERROR

_DOUBTFUL: Final = 0.25  # scores between which a box left over would soon get an id of its own
_CONFIDENT: Final = 0.55
_WITH_COLOURS: Final = 0.3  # how much it counts that a track was lost, where its colours are known
_LIKE_COLOURS: Final = 0.05  # distances between signatures below this are all the same
_MOST_ALIKE: Final = -0.4  # bounds, since a change of light must not outweigh a good fit
_MOST_UNLIKE: Final = 1.0


class PairWeights(Immutable):
    """A `Classifier` looks its weights up by name, which would be too slow for every pair."""

    def __init__(self, weights: dict[str, float]) -> None:
        self.bias = weights["pair.bias"]
        self.score = weights["pair.score"]
        self.clutter_density = weights["pair.clutter_density"]
        self.birth_density = weights["pair.birth_density"]
        self.distance = weights["pair.distance"]
        self.appearance = weights["pair.appearance"]
        self.iou = weights["pair.iou"]
        self.better_iou = weights["pair.better_iou"]
        self.steady_shape = weights["pair.steady_shape"]
        self.steady_edges = weights["pair.steady_edges"]
        self.score_change = weights["pair.score_change"]
        self.colour_distance = weights["pair.colour_distance"]
        self.uncertainty = weights["pair.uncertainty"]
        self.tentative = weights["pair.tentative"]
        self.confident = weights["pair.confident"]
        self.merged = weights["pair.merged"]
        self.missed = weights["pair.missed"]
        self.misses = weights["pair.misses"]
        self.outside = weights["pair.outside"]
        self.was_out_of_view = weights["pair.was_out_of_view"]
        self.birth_rarity = weights["pair.birth_rarity"]


class PairOdds(Mutable):
    def __init__(self, weights: dict[str, float], calibration: Calibration) -> None:
        self._weights = PairWeights(weights)
        self._edge_rivalry = weights["rival.steady_edges"]
        self._colour_rivalry = weights["rival.colour_distance"]
        self._rates = calibration.rates
        self._shapes = calibration.shapes
        self._view = calibration.view
        self._similarities = calibration.similarities

    def weigh(self, pairs: list[Pair], scan: Scan) -> None:
        """Set each pair's log odds."""
        alone = [self.of_detection(one, scan, self._weights) for one in scan.detections]
        best = [-math.inf] * len(alone)
        for pair in pairs:
            colours, signature = pair.track.appearance.colours, pair.detection.colours
            if colours is not None and signature is not None:
                pair.similarity = colours.similarity(signature)
                pair.colour_distance = _colour_distance(colours, pair.similarity)
            pair.edge_change = self._edge_change(pair.expected.box, pair.box)
            pair.appearance, index = self._appearance(pair), pair.detection.index
            pair.log_odds = alone[index] + self.of_pair(pair, self._weights)
            pair.resemblance = (
                self._edge_rivalry * pair.edge_change + self._colour_rivalry * pair.colour_distance
            )
            if pair.log_odds > 0 and pair.resemblance > best[index]:
                best[index] = pair.resemblance
        # Edges and colours count more among the tracks that want a box than against a birth.
        for pair in pairs:
            behind = pair.resemblance - best[pair.detection.index]
            if behind < 0:
                pair.log_odds += behind

    def of_detection(self, detection: Detection, scan: Scan, weight: PairWeights) -> float:
        """The part that is the same for every track: how unlike a birth or clutter the box is."""
        rates, box = self._rates, detection.box
        return (
            weight.bias
            + weight.score * detection.score
            + weight.clutter_density * math.log(rates.clutter_density(box, scan.interval))
            + weight.birth_density * rates.birth_map.log_density(box)
        )

    def of_pair(self, pair: Pair, weight: PairWeights) -> float:
        """The rest: how well the box fits, and what the track's past says."""
        track, score, expected = pair.track, pair.detection.score, pair.expected
        weight_without_colours = 1.0 if track.appearance.colours is None else _WITH_COLOURS
        spread = math.sqrt(expected.x_noise * expected.y_noise) / expected.box.area
        odds = (
            weight.distance * math.log(1 + pair.distance / TAILS)
            + weight.uncertainty * weight_without_colours * math.log(spread)
            + weight.iou * pair.iou
            + weight.appearance * pair.appearance
            + weight.better_iou * (pair.best_iou - pair.iou)  # it may rather be behind that box
            + weight.steady_shape * self._shape_change(expected.box, pair.box)
            + weight.steady_edges * pair.edge_change
            + weight.score_change * abs(score - track.history.score)
            + weight.colour_distance * pair.colour_distance
        )
        confident = clamp((score - _DOUBTFUL) / (_CONFIDENT - _DOUBTFUL), 0.0, 1.0)
        odds += weight.confident * confident if track.id else weight.tentative
        if track.history.is_merged:
            odds += weight.merged
        if track.history.misses:
            odds += weight.misses * weight_without_colours * math.log(float(track.history.misses))
            odds += weight.outside * (1 - self._view.share_within(expected.box))
            if track.appearance.colours is None:
                odds += weight.missed
            if track.drift.was_out_of_view:
                odds += weight.was_out_of_view
            if track.id:  # where births are rare, as in a tank, a poor fit is still the fish
                odds += (
                    weight.birth_rarity
                    * weight_without_colours
                    * confident
                    * self._rates.birth_rarity
                )
        return odds

    def _appearance(self, pair: Pair) -> float:
        """From one scan to the next, a track's running colours say more than its views."""
        track, detection = pair.track, pair.detection
        colours = detection.colours if track.history.misses > 1 else None
        if colours is None and detection.embedding is None:
            return 0.0
        vectors = [colours, detection.embedding]
        log_ratio, cleanness = self._similarities.log_ratio(vectors, track.appearance.views)
        return math.sqrt(min(cleanness, detection.cleanness)) * log_ratio

    def _shape_change(self, box: Box, found: Box) -> float:
        """Of width, height and diagonal, by how steady each is in this stream."""
        width, height, diagonal = self._shapes.size_weights
        return (
            width * abs(math.log(found.width / box.width))
            + height * abs(math.log(found.height / box.height))
            + diagonal * abs(math.log(found.diagonal / box.diagonal))
        )

    def _edge_change(self, box: Box, found: Box) -> float:
        left, top, right, bottom = self._shapes.edge_weights
        across, down = EDGE_ERROR * box.width, EDGE_ERROR * box.height
        return (
            left * math.log(1 + abs(found.left - box.left) / across)
            + top * math.log(1 + abs(found.top - box.top) / down)
            + right * math.log(1 + abs(found.right - box.right) / across)
            + bottom * math.log(1 + abs(found.bottom - box.bottom) / down)
        )


def _colour_distance(colours: Colours, similarity: float) -> float:
    """How much less than usual a track looks like a detection."""
    distance, usual = 1 - similarity, colours.variability
    return clamp((distance - usual) / math.sqrt(usual + _LIKE_COLOURS), _MOST_ALIKE, _MOST_UNLIKE)
