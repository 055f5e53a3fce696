"""Floors under the default filter's results, a little below what docs/ reports."""

import itertools

import pytest

from benchmarks import all_classes, blocked
from benchmarks.look_alikes import count_fish, follow_flies
from benchmarks.papers import dps
from benchmarks.papers.runs import follow
from mot_tracker import Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.paper_measures import identities_lost
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import open_sequence


@pytest.mark.parametrize(
    ("name", "detect_every", "least_hota", "most_switches"),
    [
        pytest.param("PETS09-S2L1", 1, 54, 35, marks=pytest.mark.slow),
        ("ETH-Sunnyday", 4, 51, 12),
        pytest.param("MOT20-01", 1, 75, 45, marks=pytest.mark.slow),
        ("dancetrack0065", 1, 66, 15),
        ("zef07-top", 1, 49, 20),
        ("kitti0005-car", 1, 85, 5),
        ("ETH-Sunnyday-turning", 1, 60, 8),
    ],
)
def test_accuracy_on_real_sequences(data, name, detect_every, least_hota, most_switches):
    sequence, tracker = open_sequence(data / name), Tracker()
    answers = [tracker.update(*frame[1:]) for frame in sequence.frames(detect_every)]
    scores = evaluate(MotTable.from_tracks(answers), sequence.read_truth())
    assert scores["HOTA"] >= least_hota
    assert scores["IDSW"] <= most_switches


def test_accuracy_and_tidiness_behind_a_general_detector(data):
    figures = all_classes.measure(data / "ETH-Sunnyday", 0.5, "simm", 0)
    assert figures["HOTA"] >= 58.5
    assert figures["MOTA"] >= 40
    assert figures["twins, %"] <= 1
    assert figures["blinks a minute"] <= 12
    assert figures["first frame"] <= 1.5


def test_three_flies_are_followed_from_their_first_boxes(data):
    kept, swaps = follow_flies(data / "dreem_three_flies", ["simm"], 0)[0].split("%, ")
    assert int(kept) >= 99  # it is 99 or 100, by the random stream
    assert swaps == "0"


@pytest.mark.slow
def test_eight_fish_get_few_ids(data):
    ids, at_a_time = map(int, count_fish(data / "idtrackerai_A", ["simm"], 0)[0].split(","))
    assert ids <= 15
    assert at_a_time == 8


@pytest.mark.parametrize("scene", ["bounce", "cross", "converge"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_identical_balls_keep_their_identities(scene, seed):
    frames = list(make_scene(scene, seed))
    assert identities_lost(frames, follow(frames, {}, seed).answers) == 0


def test_the_reproduction_of_dps_reaches_the_models_and_particles_that_it_needs(capsys):
    dps.report(range(1), jobs=1)
    assert "| distributed |" in capsys.readouterr().out


@pytest.mark.parametrize("seed", [1003, 1007])
def test_balls_that_rebound_off_a_wall_are_followed_from_their_first_boxes(seed):
    frames = list(itertools.islice(make_scene("tennis", seed), 90))
    assert identities_lost(frames, follow(frames, {}, seed, images_only=True).answers) == 0


@pytest.mark.slow
def test_people_keep_their_ids_behind_a_blocked_view(data):
    rate, shots = blocked.footage(data / "ETH-Sunnyday")
    counts = blocked.measure(shots, rate, gap=5, step=3, settings={})
    assert counts["both"] >= 8
    assert counts["kept"] >= 0.75 * counts["both"]
    assert counts["stolen"] <= 0.15 * counts["before"]
