"""The papers' image likelihoods."""

import numpy as np
import pytest

from mot_tracker.declare import Settings
from mot_tracker.filters.cmt.features import Features
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.histogram import Histogram
from mot_tracker.vision.pca import Pca

RED, GREEN, BLUE = (0, 0, 220), (0, 220, 0), (220, 0, 0)
BOX = np.array([[24.0, 24, 24, 24]])


def figure(top=RED, bottom=BLUE, band=None):
    image = np.full((48, 48, 3), 90, np.uint8)
    image[12:24, 12:36], image[24:36, 12:36] = top, bottom
    if band is not None:
        image[15:18, 12:36] = band
    return Frame(image)


def taught(kind, frames, settings=None):
    model = kind(Settings(TRACKER_GROUPS, settings))
    templates = [model.new_template()]
    for count, frame in enumerate(frames, 1):
        model.learn(frame, templates, BOX, np.array([1 / count]))
    return model, templates


def score(learned, frame, shifts=(0,)):
    model, templates = learned
    states = np.array([[[24.0 + shift, 24, 24, 24, 0, 0] for shift in shifts]])
    return model.scorer(frame, templates, BOX, np.array([True]))(states, np.array([0]))[0]


@pytest.mark.parametrize("kind", [Histogram, Pca])
def test_the_likelihood_falls_away_from_the_target(kind):
    assert (np.diff(score(taught(kind, [figure()]), figure(), [0, 4, 8, 12])) < 0).all()


@pytest.mark.parametrize("kind", [Histogram, Pca, Features])
def test_a_track_that_was_never_seen_scores_nothing(kind):
    assert not score(taught(kind, []), figure(), [0, 8]).any()


def test_the_histogram_likelihood_is_lambda_times_the_squared_bhattacharyya_distance():
    model = taught(Histogram, [figure()], {"histogram.sharpness": 30.0})
    assert score(model, figure(), [0, 12]) == pytest.approx([0, -30 * (1 - 0.5**0.5)], abs=1e-4)


@pytest.mark.parametrize(("parts", "expected"), [(1, 0), (2, -20)])
def test_only_spatial_histograms_notice_a_figure_upside_down(parts, expected):
    model = taught(Histogram, [figure()], {"histogram.parts": parts})
    assert score(model, figure(BLUE, RED))[0] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("outline", "minds_corners"), [("box", True), ("ellipse", False)])
def test_an_elliptic_histogram_ignores_the_corners(outline, minds_corners):
    model, cornered = taught(Histogram, [figure()], {"histogram.outline": outline}), figure()
    cornered.image[12:15, 12:15] = GREEN
    assert (score(model, cornered)[0] < -1e-3) == minds_corners
    assert score(model, figure(), [0, 12]) == pytest.approx([0, -20 * (1 - 0.5**0.5)], abs=1e-4)


def test_pca_forgives_the_changes_that_it_has_seen():
    model = taught(Pca, [figure(top=(0, 0, level)) for level in (60, 140, 220)])
    familiar, novel = (score(model, figure(top=top))[0] for top in [(0, 0, 220), (0, 80, 140)])
    assert novel < 3 * familiar < 0


def test_context_widens_the_gap_between_similar_neighbours():
    own, other = figure(band=GREEN), figure(band=BLUE)
    learned = model, templates = taught(Features, [own])
    templates.append(model.new_template())
    model.learn(other, templates, BOX.repeat(2, 0), np.array([0, 1.0]))
    gaps = []
    for weigh in (
        lambda: model.weigh_equally(templates),
        lambda: model.rank(templates, np.empty((0, 2), int)),
        lambda: model.rank(templates, np.array([[0, 1]])),
    ):
        weigh()
        gaps.append(score(learned, own)[0] - score(learned, other)[0])
    assert 0 < gaps[0] < gaps[1] < gaps[2] / 2
