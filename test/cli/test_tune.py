"""`mot-tracker tune`, and the regression under it."""

import re

import numpy as np
import pytest
from scipy.special import expit

from mot_tracker.cli import main
from mot_tracker.evaluation.fitting.regression import fit_weights
from mot_tracker.evaluation.fitting.samples import Samples
from mot_tracker.files.parameters import read_parameters


def sequence(folder, frames=90, dropped=0.3):
    """Six objects that wander, behind a detector that drops boxes at random."""
    rng = np.random.default_rng(0)
    places = 150 * np.arange(1, 7)[:, None] + np.cumsum(rng.normal(0, 1, (frames, 6, 2)), 0)
    rows = np.array(
        [(f + 1, n + 1, *places[f, n], 40, 40, 1) for f in range(frames) for n in range(6)]
    )
    found = rows[rng.random(len(rows)) >= dropped] * (1, 1, 1, 1, 1, 1, 0.9)
    for name, table in (("gt", rows), ("det", found)):
        (folder / name).mkdir(parents=True)
        np.savetxt(folder / name / f"{name}.txt", table, "%g", ",")
    (folder / "seqinfo.ini").write_text("[Sequence]\nframeRate=15\n")
    return str(folder)


def scores(text):
    return [float(value) for value in re.findall(r"HOTA +([\d.]+)", text)]


def test_a_fit_mends_bad_weights_and_its_file_loads(tmp_path, capsys):
    folder, out = sequence(tmp_path / "a"), tmp_path / "tuned.yaml"
    never_coasts = ["-p", "tuned.weights=coast.bias=-9"]
    assert main(["tune", folder, "--out", str(out), "-p", "seed=3", *never_coasts]) == 0
    before, after = scores(capsys.readouterr().out)
    assert after > before + 5
    values = read_parameters(out)
    assert values["seed"] == 3
    assert values["motion.detection_noise"] < 0.03
    counts = []
    for settings in (["--params", str(out)], never_coasts):
        assert main(["track", folder, *settings]) == 0
        counts.append(len(capsys.readouterr().out.splitlines()))
    assert counts[0] > 1.2 * counts[1]


def test_a_fit_that_is_no_better_is_not_written(tmp_path, capsys):
    out = tmp_path / "tuned.yaml"
    arguments = ["tune", sequence(tmp_path / "a", dropped=0), "--out", str(out)]
    assert (
        main(
            [
                *arguments,
                "-p",
                "motion.adaptive=false",
                "-p",
                "motion.wander=9",
                "-p",
                "motion.growth=0",
            ]
        )
        == 0
    )
    assert "no better" in capsys.readouterr().err
    assert "tuned.weights" not in read_parameters(out)


def test_too_few_labels_are_refused(tmp_path, capsys):
    assert main(["tune", sequence(tmp_path / "a", 10), "--out", str(tmp_path / "out.yaml")]) == 2
    assert "up to frame 10" in capsys.readouterr().err
    assert not (tmp_path / "out.yaml").exists()


def test_the_regression_recovers_weights_and_leaves_an_idle_one():
    rng, true = np.random.default_rng(0), np.array([2.0, -1.0, 0.0])
    features = rng.normal(size=(20_000, 3)) * (1, 1, 0)
    right = 1.0 * (rng.random(len(features)) < expit(features @ true))
    fitted = fit_weights(
        Samples.of_single_rows(features, right, np.ones(len(right))), np.array([0, 0, 7.0]), 2.0
    )
    assert fitted == pytest.approx([2, -1, 7], abs=0.07)
