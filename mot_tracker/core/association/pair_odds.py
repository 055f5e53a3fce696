"""The log odds that a detection belongs to a track, against birth or clutter.

Each feature is a log-likelihood ratio that the stream has calibrated, or a plain measure of fit.
They are not independent, so fitted weights say how far each is trusted.
"""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import Box
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.colours import Colours
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.statistics.rates import Rates
from mot_tracker.core.statistics.shapes import ShapeStatistics
from mot_tracker.core.statistics.view import View

_TAILS: Final = 3.0  # degrees of freedom of Student's t, so that no feature can veto alone
_SAME_EDGE: Final = 0.05  # of the box's side; an edge that moves less has stayed
_DOUBTFUL: Final = 0.25  # scores between which a box left over would soon get an id of its own
_CONFIDENT: Final = 0.55
_WITH_COLOURS: Final = 0.3  # how much it counts that a track was lost, if colours can vouch for it
_LIKE_COLOURS: Final = 0.05  # distances between signatures below this are all the same
_MOST_ALIKE: Final = -0.4  # bounds, since a change of light must not outweigh a good fit
_MOST_UNLIKE: Final = 1.0
_EDGE_MEMORY: Final = 10.0


class PairOdds(Mutable):
    def __init__(
        self, weights: dict[str, float], rates: Rates, shapes: ShapeStatistics, view: View
    ) -> None:
        self._pair = Classifier("pair", weights)
        self._edge_rivalry = weights["rival.steady_edges"]
        self._colour_rivalry = weights["rival.colour_distance"]
        self._rates = rates
        self._shapes = shapes
        self._view = view
        self._edge_trust = [1.0, 1.0, 1.0, 1.0]

    def weigh(self, pairs: list[Pair], scan: Scan) -> None:
        """Set each pair's log odds."""
        alone = {d: self._pair.log_odds(self.detection_features(d, scan)) for d in scan.detections}
        resemblances: list[float] = []
        best: dict[Detection, float] = {}
        for pair in pairs:
            features = self.pair_features(pair)
            pair.log_odds = alone[pair.detection] + self._pair.weighted_sum(features)
            resemblance = self._edge_rivalry * features["steady_edges"]
            resemblance += self._colour_rivalry * features.get("colour_distance", 0.0)
            resemblances.append(resemblance)
            if pair.log_odds > 0 and resemblance > best.get(pair.detection, -math.inf):
                best[pair.detection] = resemblance
        # Edges and colours count more among the tracks that want a box than against a birth.
        for index, pair in enumerate(pairs):
            behind = resemblances[index] - best.get(pair.detection, -math.inf)
            if behind < 0:
                pair.log_odds += behind

    def detection_features(self, detection: Detection, scan: Scan) -> Features:
        """Those that are the same for every track."""
        rates = self._rates
        return {
            "score": detection.score,
            "score_ratio": rates.scores.log_ratio(detection.score),
            "clutter_density": math.log(rates.clutter_density(detection.box, scan.interval)),
            "birth_density": rates.birth_map.log_density(detection.box),
            "occlusion": detection.occlusion,
        }

    def pair_features(self, pair: Pair) -> Features:
        """Those that are left out are 0."""
        track, detection, found, expected = pair.track, pair.detection, pair.box, pair.expected
        box, colours = expected.box, track.colours
        x, y = found.x - box.x, found.y - box.y
        width, height = found.width - box.width, found.height - box.height
        distance = x * x / expected.x_noise + y * y / expected.y_noise
        resizing = width * width / expected.width_noise + height * height / expected.height_noise
        spread = math.sqrt(expected.x_noise * expected.y_noise) / box.area
        unvouched = 1.0 if colours is None else _WITH_COLOURS
        confident = clamp((detection.score - _DOUBTFUL) / (_CONFIDENT - _DOUBTFUL), 0.0, 1.0)
        edges = 0.0
        for index, value in enumerate(_edge_squares(pair)):
            edges += math.log(1 + value * self._edge_trust[index])
        features = {
            "distance": math.log(1 + distance / _TAILS),
            "shape": math.log(1 + resizing / _TAILS),
            "edges": edges,
            "iou": pair.iou,
            "better_iou": pair.best_iou - pair.iou,  # it may rather be hidden behind that box
            "steady_shape": self._shape_change(box, found),
            "steady_edges": self._edge_change(box, found),
            "score_change": abs(detection.score - track.score),
            "uncertainty": unvouched * math.log(spread),
        }
        if track.id:
            features["confident"] = confident
        else:
            features["tentative"] = 1.0
        if track.is_merged:
            features["merged"] = 1.0
        if track.misses:
            features["missed"] = 1.0 if colours is None else 0.0
            features["misses"] = unvouched * math.log(track.misses)
            features["outside"] = 1 - self._view.share_within(box)
            features["was_out_of_view"] = 1.0 if track.was_out_of_view else 0.0
            if track.id:  # where births are rare, as in a tank, a poor fit is still the fish
                features["birth_rarity"] = unvouched * confident * self._rates.birth_rarity
        if colours is not None and detection.colours is not None:
            features["colour_distance"] = colour_distance(colours, detection.colours)
        return features

    def learn(self, pairs: list[Pair], interval: float) -> None:
        chosen = [_edge_squares(pair) for pair in pairs if pair.is_chosen]
        if chosen:
            logs = [sum([math.log(c[i] + 0.01) for c in chosen]) / len(chosen) for i in range(4)]
            share = min(interval, 1.0) / _EDGE_MEMORY * min(len(chosen), 5)
            for i in range(4):
                found = math.exp(sum(logs) / 4 - logs[i])
                self._edge_trust[i] *= math.pow(found / self._edge_trust[i], share)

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
        across, down = _SAME_EDGE * box.width, _SAME_EDGE * box.height
        return (
            left * math.log(1 + abs(found.left - box.left) / across)
            + top * math.log(1 + abs(found.top - box.top) / down)
            + right * math.log(1 + abs(found.right - box.right) / across)
            + bottom * math.log(1 + abs(found.bottom - box.bottom) / down)
        )


def _edge_squares(pair: Pair) -> list[float]:
    e, b, f = pair.expected, pair.expected.box, pair.box
    across, down = e.x_noise + e.width_noise / 4, e.y_noise + e.height_noise / 4
    left, top, right, bottom = (
        f.left - b.left,
        f.top - b.top,
        f.right - b.right,
        f.bottom - b.bottom,
    )
    return [left * left / across, top * top / down, right * right / across, bottom * bottom / down]


def colour_distance(colours: Colours, signature: Any) -> float:
    """How much less than usual a track looks like a detection."""
    distance, usual = 1 - colours.similarity(signature), colours.variability
    return clamp((distance - usual) / math.sqrt(usual + _LIKE_COLOURS), _MOST_ALIKE, _MOST_UNLIKE)
