"""The contextual observation model: features weighted by mutual information (eq. 11 to 17)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import entr

from mot_tracker.declare import Settings
from mot_tracker.motion.gaussian import BOX
from mot_tracker.motion.table import Table
from mot_tracker.values import Array
from mot_tracker.vision.colour import histograms
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer

_COLUMNS, _ROWS = 8, 16  # samples over a box
_BOXES_AT_ONCE = 2000  # bounds the memory
_STEP = 64  # of the RGB histograms
_COLOURS = (256 // _STEP) ** 3
FEATURES = 2 * _COLOURS + 1  # each bin of the top half and of the bottom half, and the shape
_BUCKETS, _RESOLUTIONS = 8, 3  # of the histograms of feature values, at their finest

_PRESENT = 0.15  # the least mean value of a feature that a track can be said to have
_LEAST_INFORMATION = 0.5  # of the best feature's; weaker ones are left out
_EQUAL_WEIGHT = 0.5  # nats, spread evenly over the features that the track has
_LEAST_SPREAD = 0.12  # of an observer's Gaussian
_SHARPNESS = 6.0  # the mixture's exponent: a mean over features is too flat to locate a target


@dataclass
class Samples(Table):
    """Each track's decayed history of feature values."""

    mean: Array  # (T, F)
    variance: Array  # (T, F)
    buckets: Array  # (T, F, _BUCKETS): a distribution for each feature
    weights: Array  # (T, F): they sum to 1, or to 0 until the track is seen


class Features(ImageModel):
    def __init__(self, settings: Settings) -> None:
        self._samples = _unseen(0)

    def add(self, count: int) -> None:
        self._samples = self._samples.join(_unseen(count))

    def keep(self, rows: Array) -> None:
        self._samples = self._samples.take(rows)

    def learn(self, frame: Frame, cxwh: Array, share: Array) -> None:
        """Eq. 15 and 16: older samples fade as a new one is added."""
        samples = self._samples
        share = np.where(samples.mean.any(1), share, 1)
        rows = np.flatnonzero(share > 0)
        values, share = feature_values(frame, cxwh[rows]), share[rows, None]
        news = values - samples.mean[rows]
        samples.mean[rows] += share * news
        samples.variance[rows] = (1 - share) * (samples.variance[rows] + share * news**2)
        bucket = np.minimum(values * _BUCKETS, _BUCKETS - 1).astype(int)
        samples.buckets[rows] += share[..., None] * (
            np.eye(_BUCKETS)[bucket] - samples.buckets[rows]
        )

    def weigh_equally(self) -> None:
        """The observation model without context."""
        self._samples.weights[self._samples.mean.any(1)] = 1 / FEATURES

    def rank(self, pairs: Array) -> None:
        """Eq. 14: weigh each track's features by how they tell it from its neighbours.

        `pairs` (P, 2) are the rows of neighbours, in either order or both.
        """
        samples = self._samples
        seen = samples.mean.any(1)
        # An empty bin would match any background, so it counts only where a neighbour fills it.
        present = samples.mean > _PRESENT
        weights = present / np.maximum(present.sum(1, keepdims=True), 1)
        pairs = pairs[seen[pairs].all(1) & (pairs[:, 0] != pairs[:, 1])]
        rows = np.unique(pairs)
        if len(rows):
            own, (first, second) = np.arange(len(rows)), np.searchsorted(rows, pairs.T)
            cells = np.concatenate([own, first, second]), np.concatenate([own, second, first])
            field = csr_matrix((np.ones(len(cells[0]), np.float32), cells)).sign()
            information = pyramid_information(samples.buckets[rows], field)
            information[information < _LEAST_INFORMATION * information.max(1, keepdims=True)] = 0
            # Between identical targets nothing is informative, and the equal weights remain.
            weights[rows] = _EQUAL_WEIGHT * weights[rows] + information
            weights[rows] /= weights[rows].sum(1, keepdims=True)
        samples.weights = weights

    def scorer(self, frame: Frame, cxwh: Array, wanted: Array) -> Scorer:
        def score(states: Array, rows: Array) -> Array:
            fit, step = np.empty(states.shape[:2]), max(_BOXES_AT_ONCE // states.shape[1], 1)
            for start in range(0, len(rows), step):
                some = slice(start, start + step)
                values = feature_values(frame, states[some, :, BOX].reshape(-1, 4))
                fit[some] = self.log_likelihood(values.reshape(*fit[some].shape, -1), rows[some])
            return fit

        return score

    def log_likelihood(self, values: Array, rows: Array) -> Array:
        """Eq. 11 for values (R, N, F) of the tracks in `rows`: a mixture of Gaussian observers."""
        samples = self._samples
        precision = 1 / (samples.variance[rows, None] + _LEAST_SPREAD**2)
        observers = np.exp(-0.5 * precision * (values - samples.mean[rows, None]) ** 2)
        weights = samples.weights[rows]
        mixture = (observers @ weights[..., None])[..., 0]
        return np.asarray(_SHARPNESS * np.log(mixture + 1e-2) * weights.any(1)[:, None])


def feature_values(frame: Frame, cxwh: Array) -> Array:
    """The features (B, F) of boxes, each from 0 to 1.

    A colour feature is the root of a bin's share, so that small and large bins are equally noisy.
    """
    levels = frame.sample(cxwh, _COLUMNS, _ROWS) // _STEP
    bins = (levels[..., 0] * (256 // _STEP) + levels[..., 1]) * (256 // _STEP) + levels[..., 2]
    half = (np.arange(_ROWS) * 2 // _ROWS * _COLOURS)[:, None]
    shares = histograms(bins + half, np.array(2 / (_ROWS * _COLUMNS)), 2 * _COLOURS)
    shape = cxwh[:, 2:3] / (cxwh[:, 2:3] + cxwh[:, 3:])
    return np.hstack([np.sqrt(shares), shape.astype(np.float32)])


def mutual_information(buckets: Array, field: csr_matrix) -> Array:
    """Eq. 13 (T, F), in nats, between a feature's value and which track of a field showed it.

    `buckets` (T, F, B) holds each track's distributions. Row t of `field` (T, T) marks the classes,
    t among them, which are equally likely: I = H(their mixture) - their mean H.
    """
    average = field.copy()
    sizes = np.diff(field.indptr)
    average.data /= sizes.repeat(sizes)
    mixtures = (average @ buckets.reshape(len(buckets), -1)).reshape(buckets.shape)
    return np.asarray(np.maximum(entr(mixtures).sum(2) - average @ entr(buckets).sum(2), 0))


def pyramid_information(buckets: Array, field: csr_matrix) -> Array:
    """Eq. 17: the mean over resolutions, so that values far apart count more than near ones."""
    total = np.zeros(buckets.shape[:2])
    for _ in range(_RESOLUTIONS):
        total += mutual_information(buckets, field)
        buckets = buckets[..., ::2] + buckets[..., 1::2]
    return total / _RESOLUTIONS


def _unseen(count: int) -> Samples:
    mean, variance, weights = np.zeros((3, count, FEATURES), np.float32)
    return Samples(mean, variance, np.zeros((count, FEATURES, _BUCKETS), np.float32), weights)
