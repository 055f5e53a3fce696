from random import Random

import numpy as np
import pytest
from covers import RATE, box

from benchmarks.papers.ddmcmc.training import train_defaults
from mot_tracker import Detections, Tracker
from mot_tracker.cli import main
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.evaluation.scenes.writing import write_sequence
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.parameters import read_parameters
from mot_tracker.filters.ddmcmc.labelled import label
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import NOISE_NAMES, WEIGHT_NAMES, DdmcmcSettings
from mot_tracker.filters.ddmcmc.training import fit_noise, solve


@pytest.mark.parametrize("reversed_count", [0, 20])
def test_known_weights_are_recovered_from_simulated_constraints(reversed_count):
    known = np.array([8.0, 30.0, 15.0, 5.0, 2.0])
    rows = np.random.default_rng(0).normal(size=(2000, 6)) * [1, 0.3, 1, 1, 3, 30]
    rows *= np.sign(rows @ np.append(known, 1))[:, None]
    rows[:reversed_count] *= -1  # first in line, where they could rule out all the rest
    weights, kept = solve(rows)
    assert np.linalg.norm(weights - known) < 0.05 * np.linalg.norm(known)
    assert kept[reversed_count:].mean() > 0.98
    assert kept[:reversed_count].sum() <= 2


def test_q_and_r_are_recovered_from_a_simulated_path():
    rng, count = np.random.default_rng(0), 600
    centres = np.cumsum(np.cumsum(rng.normal(0, 20 * 0.8 / RATE**0.5, (count, 2)), 0), 0) / RATE
    seen = np.c_[
        centres + rng.normal(0, 20 * 0.06, (count, 2)), rng.normal(20, 20 * 0.03, (count, 2))
    ]
    path = [
        Regions(t, t / RATE, t / RATE, Detections([box(*row)])).rectangles[0]
        for t, row in enumerate(seen)
    ]
    noise = fit_noise([path], DdmcmcSettings(), Random(0))
    # A t distribution's scale is a little under the spread of Gaussian errors.
    assert noise["centre_acceleration"] == pytest.approx(0.8, rel=0.25)
    assert noise["centre_noise"] == pytest.approx(0.06, rel=0.2)
    assert noise["size_noise"] == pytest.approx(0.03, rel=0.2)
    assert noise["size_acceleration"] < 0.1


def test_the_true_cover_redraws_only_what_was_cut_or_fused():
    truth = np.array([box(50), box(150), box(250), box(272), box(400)])
    found = [box(51), box(144, 100, 8), box(156, 100, 8), box(261, 100, 42)]
    nodes = label(Regions(0, 0.0, 0.0, Detections(found)), np.arange(5), truth).nodes
    assert {id_: node.drawn for id_, node in nodes.items()} == {0: False, 1: True, 2: True, 3: True}
    np.testing.assert_allclose([nodes[id_].box for id_ in (1, 2, 3)], truth[1:4])


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("discs")
    for seed in range(3):
        write_sequence(
            root / str(seed), discs(np.random.default_rng(seed), wander=0.3, jitter=0.05)
        )
    return [str(root / str(seed)) for seed in range(3)]


@pytest.mark.slow
def test_train_writes_weights_that_load_and_beat_equal_ones_on_unseen_seeds(folders, tmp_path):
    out = tmp_path / "trained.yaml"
    assert main(["train", *folders, "--out", str(out), "-p", "ddmcmc.window=1.5"]) == 0
    trained = read_parameters(out)
    assert set(trained) == {
        "filter",
        *(f"ddmcmc.{n}" for n in (*WEIGHT_NAMES, *NOISE_NAMES, "window")),
    }
    assert trained["filter"] == "ddmcmc"

    scores = np.zeros(2)
    for seed in (10, 11):
        shots = list(discs(np.random.default_rng(seed), length=30))
        truth = MotTable.from_boxes((shot.truth_ids, shot.truth_xyxy) for shot in shots)
        for row, changes in enumerate(({}, {f"ddmcmc.{name}": 10.0 for name in WEIGHT_NAMES})):
            tracker, settled = Tracker(settings=trained | changes), []
            for shot in shots:
                tracker.update(shot.stamp, shot.detections, shot.image)
                settled += tracker.settled
            scores[row] += evaluate(MotTable.from_tracks(settled + tracker.flush()), truth)["STDA"]
    assert scores[0] > scores[1]


@pytest.mark.parametrize(
    ("truth", "out", "cause"),
    [
        (None, "out.yaml", "no gt/gt.txt"),
        ("1,1,500,500,20,20,1\n2,1,500,500,20,20,1\n", "out.yaml", "too few detections match"),
        ("1,1,10,10,20,20,1\n", "gt/gt.txt", "would be overwritten"),
    ],
)
def test_train_refuses_with_the_cause_and_writes_nothing(tmp_path, capsys, truth, out, cause):
    for name, text in (("det", "1,-1,10,10,20,20,1\n2,-1,10,10,20,20,1\n"), ("gt", truth)):
        if text:
            (tmp_path / name).mkdir()
            (tmp_path / name / f"{name}.txt").write_text(text)
    assert main(["train", str(tmp_path), "--out", str(tmp_path / out)]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.yaml").exists()
    assert truth is None or (tmp_path / "gt" / "gt.txt").read_text() == truth


@pytest.mark.slow
def test_the_defaults_can_be_trained_again():
    trained = train_defaults(range(1))
    assert trained.constraints > trained.conflicts
    assert trained.values["ddmcmc.length_weight"] > 0
