"""The contextual observation model: features weighted by mutual information (eq. 11 to 17)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import entr

from mot_tracker.arrays.boxes import BOX
from mot_tracker.values import Array
from mot_tracker.vision.colour import histograms
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer, stacked, store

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
_OUTLIERS = 1e-2  # a floor under the mixture, so that a hidden target vetoes no place


@dataclass
class Samples:
    """A track's decayed history of feature values."""

    mean: Array  # (F,)
    variance: Array  # (F,)
    buckets: Array  # (F, _BUCKETS): a distribution for each feature
    weights: Array  # (F,): they sum to 1, or to 0 until the track is seen


_ZEROS, _NO_BUCKETS = np.zeros(FEATURES, np.float32), np.zeros((FEATURES, _BUCKETS), np.float32)


class Features(ImageModel):
    def new_template(self) -> Samples:
        return Samples(_ZEROS, _ZEROS, _NO_BUCKETS, _ZEROS)

    def learn(self, frame: Frame, templates: list[Samples], cxwh: Array, share: Array) -> None:
        """Eq. 15 and 16: older samples fade as a new one is added."""
        share = np.where([samples.mean.any() for samples in templates], share, 1)
        rows = np.flatnonzero(share > 0)
        if not len(rows):
            return
        samples, share = stacked(templates, rows), share[rows, None]
        values = feature_values(frame, cxwh[rows])
        news = values - samples.mean
        samples.mean += share * news
        samples.variance[:] = (1 - share) * (samples.variance + share * news**2)
        bucket = np.minimum(values * _BUCKETS, _BUCKETS - 1).astype(int)
        samples.buckets += share[..., None] * (np.eye(_BUCKETS)[bucket] - samples.buckets)
        store(samples, templates, rows)

    def weigh_equally(self, templates: list[Samples]) -> None:
        """The observation model without context."""
        for samples in templates:
            samples.weights = _ZEROS + samples.mean.any() / FEATURES

    def rank(self, templates: list[Samples], pairs: Array) -> None:
        """Eq. 14: weigh each track's features by how they tell it from its neighbours.

        `pairs` (P, 2) are the rows of neighbours, in either order or both.
        """
        samples = stacked(templates, np.arange(len(templates)))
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
        for own_samples, own_weights in zip(templates, weights, strict=True):
            own_samples.weights = own_weights

    def scorer(self, frame: Frame, templates: list[Samples], cxwh: Array, wanted: Array) -> Scorer:
        def score(states: Array, rows: Array) -> Array:
            fit, step = np.empty(states.shape[:2]), max(_BOXES_AT_ONCE // states.shape[1], 1)
            for start in range(0, len(rows), step):
                some = slice(start, start + step)
                values = feature_values(frame, states[some, :, BOX].reshape(-1, 4))
                samples = stacked(templates, rows[some])
                fit[some] = log_likelihood(samples, values.reshape(*fit[some].shape, -1))
            return fit

        return score


def log_likelihood(samples: Samples, values: Array) -> Array:
    """Eq. 11 for values (R, N, F) of R tracks' stacked samples: a mixture of Gaussian observers."""
    precision = 1 / (samples.variance[:, None] + _LEAST_SPREAD**2)
    observers = np.exp(-0.5 * precision * (values - samples.mean[:, None]) ** 2)
    mixture = (observers @ samples.weights[..., None])[..., 0]
    return np.asarray(_SHARPNESS * np.log(mixture + _OUTLIERS) * samples.weights.any(1)[:, None])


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
