"""The defining steps of MFMC, DPS and CMT on small cases, against brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_matrix
from scipy.special import softmax

from mot_tracker.filters.cmt.features import mutual_information, pyramid_information
from mot_tracker.filters.dps import capped_groups, deal, weighted_resampling
from mot_tracker.filters.mfmc import log_competition, mean_field


def test_the_competition_potential_is_an_upside_down_gaussian():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1e4, 9, (4, 2)), rng.normal(1e4, 9, (3, 2))
    inverse = np.diag([1 / 10**2, 1 / 20**2])
    expected = [[1 - np.exp(-(a - b) @ inverse @ (a - b)) for b in second] for a in first]
    found = np.exp(log_competition(first, second, np.array([10.0, 20.0])))
    assert found == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_mean_field_minimises_the_divergence_from_the_joint_posterior(seed):
    rng = np.random.default_rng(seed)
    links = np.array([[0, 1], [1, 2], [0, 2]])
    local, tables = rng.normal(size=(3, 4)), -rng.uniform(0, 2, (3, 4, 4))
    configurations = np.array(list(itertools.product(range(4), repeat=3)))
    log_joint = local[range(3), configurations].sum(1)
    for (a, b), table in zip(links, tables, strict=True):
        log_joint += table[configurations[:, a], configurations[:, b]]

    def divergence(logits):
        product = softmax(logits.reshape(3, 4), axis=1)[range(3), configurations].prod(1)
        return product @ (np.log(product) - log_joint)

    best = softmax(minimize(divergence, np.zeros(12)).x.reshape(3, 4), axis=1)
    found = np.exp(mean_field(local, links, tables.__getitem__, iterations=5))
    assert found == pytest.approx(best, abs=0.005)
    assert np.abs(found - softmax(local, axis=1)).max() > 0.03


def test_competition_gives_two_tracks_a_peak_each():
    places = np.array([[0.0, 0], [10, 0]])
    table = log_competition(places, places, np.array([5.0, 5]))
    both_prefer_the_first = np.log([[0.7, 0.3], [0.6, 0.4], [0.8, 0.2]])
    weights = np.exp(mean_field(both_prefer_the_first, np.array([[0, 1]]), lambda _: table, 5))
    assert sorted(weights[:2].argmax(1)) == [0, 1]
    assert weights[2] == pytest.approx([0.8, 0.2])  # it has no link


def test_weighted_resampling_moves_the_particles_but_not_the_distribution():
    weights, importance = np.array([0.4, 0.3, 0.2, 0.1]), np.array([1.0, 2, 3, 14])
    repeats = 40000
    picks, log_weights = weighted_resampling(
        *(np.tile(np.log(row), (repeats, 1)) for row in (weights, importance)),
        np.random.default_rng(0),
    )
    assert np.bincount(picks.ravel()) / picks.size == pytest.approx(importance / 20, abs=0.005)
    mass = np.bincount(picks.ravel(), np.exp(log_weights).ravel()) / repeats
    assert mass == pytest.approx(weights, abs=0.01)


def test_every_particle_is_dealt_once():
    hands = deal(300, 7)
    assert sorted(hands[hands < 300]) == list(range(300))
    assert set((hands < 300).sum(1)) == {42, 43}


def test_a_chain_of_tracks_is_cut_into_small_groups():
    chain = np.array([[row, row + 1] for row in range(8)])
    assert capped_groups(10, chain).tolist() == [0] * 6 + [6] * 3 + [9]


def test_mutual_information_matches_its_definition():
    buckets = np.random.default_rng(0).dirichlet(np.ones(8), (4, 3))
    field = np.array([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 1, 0], [0, 0, 0, 1]], bool)
    found = mutual_information(buckets, csr_matrix(field, dtype=float))
    for track, feature in np.ndindex(4, 3):
        joint = buckets[field[track], feature] / field[track].sum()
        independent = np.outer(joint.sum(1), joint.sum(0))
        assert found[track, feature] == pytest.approx((joint * np.log(joint / independent)).sum())


def test_values_far_apart_inform_more_than_near_ones():
    same_near_and_far = np.eye(8)[np.array([[0, 0, 0], [0, 1, 7]])]
    found = pyramid_information(same_near_and_far, csr_matrix(np.ones((2, 2))))
    assert found[0] == pytest.approx(np.log(2) * np.array([0, 1 / 3, 1]))
