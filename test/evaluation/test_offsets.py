import numpy as np
import pytest

from benchmarks import offsets
from benchmarks.peers.cases import find_cases
from mot_tracker.core.fitted import OFFSETS, WEIGHTS
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.writing import write_sequence


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sequences")
    write_sequence(folder / "cross", make_scene("cross", 0))
    return find_cases(folder)


def test_a_slope_is_found_in_noise_and_the_other_offsets_stay(cases):
    rng, trials = np.random.default_rng(0), offsets.plan(cases, 1_000_000, seed=0)
    scored = [(t, 60 + 0.6 * t.steps[3] + rng.normal(0, 0.3)) for t in trials]
    moves = np.divide(list(offsets.changes(scored, {}).values()), list(offsets.STEPS.values()))
    assert moves[3] > 1
    assert not np.delete(moves, 3).any()


def test_an_offset_that_the_trials_lead_back_to_zero_is_deleted(cases):
    trials = offsets.plan(cases, 1_000_000, seed=0)
    scored = [(t, 60 - 0.4 * t.steps[0]) for t in trials]
    before = {"pair.bias": 1.3, "coast.bias": 1.0}
    after = offsets.added(before, offsets.changes(scored, before))
    assert (after["pair.bias"], after["coast.bias"]) == (0, 1)


def test_a_sequence_played_backwards_is_scored_against_its_own_frames(cases):
    assert offsets.hota(cases[0], list(cases[0].open().frames()), WEIGHTS, backwards=True) > 60


def test_every_offset_belongs_to_a_weight_and_has_a_step():
    assert set(OFFSETS) <= set(offsets.STEPS) <= set(WEIGHTS)
