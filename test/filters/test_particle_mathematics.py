"""The sampled steps against exact answers."""

import itertools

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import area, connected_groups, overlap
from mot_tracker.core.box import around
from mot_tracker.core.motion import prediction
from mot_tracker.core.motion.kalman import Axis, Measurement, State
from mot_tracker.core.motion.transition import motion_step
from mot_tracker.filters import particles
from mot_tracker.filters.simm import JointSamples


@pytest.mark.parametrize("seed", range(3))
def test_simm_s_marginals_match_enumeration(seed):
    """Three linked tracks and a separate pair, against one sum over every joint state."""
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0, 10, (5, 4, 2)) + np.array([0, 0, 0, 99, 99])[:, None, None]
    xyxy = np.concatenate([corners, corners + rng.uniform(18, 22, corners.shape)], axis=2)
    weights = rng.dirichlet(np.full(4, 3), 5)
    exact = np.zeros((5, 4))
    for picks in itertools.product(range(4), repeat=5):
        boxes, weight = xyxy[range(5), picks], weights[range(5), picks].prod()
        for a, b in itertools.combinations(boxes, 2):
            weight *= np.exp(-16 * (overlap(a, b) ** 2 / (area(a) * area(b))) ** 2)
        exact[range(5), picks] += weight
    exact /= exact.sum(1, keepdims=True)

    pairs = np.array([[0, 1], [0, 2], [1, 2], [3, 4]])
    joint = JointSamples(weights, pairs, 100_000, rng)
    joint.repel(pairs, xyxy, np.full(4, 16.0))
    sampled = joint.marginals()
    assert np.abs(exact - weights).max() > 0.1
    assert np.allclose(sampled, exact, atol=0.015)


def test_systematic_resampling_is_within_one_copy_of_the_weights():
    rng = np.random.default_rng(0)
    weights = rng.dirichlet(np.full(7, 0.3), 50)
    copies = [np.bincount(row, minlength=7) for row in particles.systematic(weights, 40, rng)]
    assert np.abs(copies - 40 * weights).max() < 1


def moments(state):
    x, y = state.x, state.y
    means = [x.centre, y.centre, x.size, y.size, x.velocity, y.velocity]
    parts = ("centre_variance", "size_variance", "velocity_variance")
    variances = [getattr(axis, part) for part in parts for axis in (x, y)]
    return means, variances, [x.covariance, y.covariance]


@pytest.fixture
def track():
    """After a prediction, the flow, and a detection."""
    tracker = Tracker("kalman")
    tracker.update(0, Detections([40, 40, 60, 80]))
    track = tracker._filter.tracks[0]
    track.previous = State(Axis(50, 20, 30, 4, 1, 2300, 0), Axis(60, 40, -10, 9, 2, 4500, 0))
    track.state = State(
        track.previous.x.predicted(0.1, 0.9, 1, (1, 0.5, 50)),
        track.previous.y.predicted(0.1, 0.9, 1, (2, 0.5, 80)),
    )
    track.dynamics.decay, track.dynamics.wander = 0.9, (1, 2)
    prediction.correct_by_flow(track, (5, 1), (3, 6), 0.1)
    track.match.measurement = Measurement(around(53, 63, 11.5, 21.5), 4, 9, 1, 2)
    prediction.correct([track])
    return track


def test_the_gaussian_step_is_the_kalman_filter(track):
    """Along x, with the state (centre, velocity, displacement) in plain matrices."""
    carry = np.array([[1, 0.09], [0, 0.9], [0, 0.09]])
    shake = np.array([[1, 0.1], [0, 1], [1, 0.1]])
    mean = carry @ [50, 30]
    spread = carry * [4, 2300] @ carry.T + shake * [1, 50] @ shake.T
    for seen, value, noise in ((2, 5, 3), (0, 53, 4)):
        gain = spread[seen] / (spread[seen, seen] + noise)
        mean, spread = mean + gain * (value - mean[seen]), spread - np.outer(gain, spread[seen])
    x = track.state.x
    assert [x.centre, x.velocity] == pytest.approx(mean[:2])
    assert [x.centre_variance, x.velocity_variance, x.covariance] == pytest.approx(
        spread[[0, 1, 0], [0, 1, 1]]
    )


def test_moved_particles_have_the_kalman_filter_s_moments(track):
    rng, count = np.random.default_rng(0), 40_000
    steps = particles.step_matrices([motion_step(track, 0.1, True, True)])
    states = particles.move(particles.draw([track.previous], count, rng), steps, rng)
    sampled = particles.summarise(states, np.full((1, count), 1 / count), np.array([False]))
    for found, exact, tolerance in zip(
        moments(sampled[0]), moments(track.state), (None, 0.05, 0.1), strict=True
    ):
        assert found == pytest.approx(exact, rel=tolerance)


def test_a_particle_s_step_does_not_depend_on_where_the_gaussian_was(track):
    step, before = motion_step(track, 0.1, True, True), track.state.x
    track.previous = State(track.previous.x.shifted(2, 0, 7), track.previous.y)
    track.state = State(
        track.previous.x.predicted(0.1, 0.9, 1, (1, 0.5, 50)), track.match.flow.before.y
    )
    prediction.correct_by_flow(track, (5, 1), (3, 6), 0.1)
    prediction.correct([track])
    assert abs(track.state.x.centre - before.centre) > 0.5
    assert motion_step(track, 0.1, True, True) == pytest.approx(step)


def test_the_dominant_mode_is_reported_rather_than_the_mean_of_two():
    states = np.random.default_rng(0).normal([100, 50, 20, 20, 0, 0], 1, (1, 200, 6))
    states[0, :80, 0] += 20
    mode = particles.dominant_mode(states, np.full((1, 200), 1 / 200))
    assert mode[0, :2] == pytest.approx([100, 50], abs=0.5)


def test_connected_groups_match_scipy_s():
    rng = np.random.default_rng(0)
    for count, links in rng.integers(1, 60, (500, 2)):
        pairs = rng.integers(count, size=(links - 1, 2))
        graph = coo_matrix((np.ones(len(pairs)), pairs.T), (count, count))
        expected = connected_components(graph, directed=False)[1]
        assert connected_groups(count, pairs).tolist() == expected.tolist()
