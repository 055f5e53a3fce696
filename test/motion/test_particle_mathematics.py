"""The sampled steps against exact answers."""

import itertools

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from mot_tracker.filters.simm import JointSamples
from mot_tracker.motion import gaussian, particles
from mot_tracker.motion.boxes import area, connected_groups, overlap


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


@pytest.fixture
def step():
    """A belief, its prediction with flow, and a detection."""
    box, noise = np.array([[50.0, 60, 20, 40]]), np.array([[4.0, 9, 1, 2]])
    start = gaussian.first_belief(gaussian.MotionSettings(), box, noise)
    start.mean[:, 4:] = 30, -10
    prior, transition = gaussian.predict(start, 0.1, 0.9, np.array([[1.0, 2, 0.5, 0.5, 50, 80]]))
    gaussian.follow_flow(prior, transition, np.array([[5.0, 1]]), np.array([[3.0, 6]]))
    return start, prior, transition, gaussian.measure(prior, np.array([0]), box + 3, noise)


def test_the_gaussian_step_is_the_kalman_filter(step):
    """Along x, with the state (centre, velocity, displacement) in plain matrices."""
    start, prior, _, found = step
    carry = np.array([[1, 0.09], [0, 0.9], [0, 0.09]])
    shake = np.array([[1, 0.1], [0, 1], [1, 0.1]])
    mean = carry @ start.mean[0, [0, 4]]
    spread = carry * start.variance[0, [0, 4]] @ carry.T + shake * [1, 50] @ shake.T
    for seen, value, noise in ((2, 5, 3), (0, 53, 4)):
        gain = spread[seen] / (spread[seen, seen] + noise)
        mean, spread = mean + gain * (value - mean[seen]), spread - np.outer(gain, spread[seen])
    after = gaussian.correct(prior, found)
    assert after.mean[0, [0, 4]] == pytest.approx(mean[:2])
    assert [*after.variance[0, [0, 4]], after.cross[0, 0]] == pytest.approx(
        spread[[0, 1, 0], [0, 1, 1]]
    )


def test_moved_particles_have_the_kalman_filter_s_moments(step):
    start, prior, transition, found = step
    rng, count = np.random.default_rng(0), 40_000
    states = particles.move(particles.draw(start, count, rng), transition, rng, found)
    sampled = particles.summarise(states, np.full((1, count), 1 / count), np.array([False]))
    exact = gaussian.correct(prior, found)
    assert sampled.mean == pytest.approx(exact.mean)
    assert sampled.variance == pytest.approx(exact.variance, rel=0.05)
    assert sampled.cross == pytest.approx(exact.cross, rel=0.1)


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
