"""What release 0.1.0 offered still exists, and the files that it wrote still open.

That release wrote all of released/, from the scene `cross`; the images are a tenth of its size.
The files are never written again: a test that fails here is a user's program that would.
"""

import functools
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

import mot_tracker
from mot_tracker.cli import main, make_parser
from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.core.settings import TunedSettings
from mot_tracker.declare import declarations
from mot_tracker.evaluation.scenes import SCENES
from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.parameters import ALL_GROUPS, read_parameters

RELEASED = Path(__file__).resolve().parent / "released"
OFFERED = yaml.safe_load((RELEASED / "interface.yaml").read_text())


def assert_still_taken(offered, declared):
    assert offered.keys() - declared.keys() == set()
    for name, old in offered.items():
        assert declared[name].kind == old["kind"], name
        for value in [*old.get("choices", ()), *old.get("range", ())]:
            declared[name].check([value] if old["kind"].startswith("tuple") else value)
        assert "range" in old or declared[name].range is None, name


def test_every_setting_takes_all_that_it_took():
    assert_still_taken(OFFERED["settings"], declarations(*ALL_GROUPS))


def test_the_commands_have_their_flags_and_scenes():
    commands = make_parser()._subparsers._group_actions[0].choices
    for name, flags in OFFERED["flags"].items():
        assert set(flags) <= {
            f for action in commands[name]._actions for f in action.option_strings
        }
    assert set(OFFERED["scenes"]) <= set(SCENES)


@pytest.mark.parametrize("name", OFFERED["calls"])
def test_python_calls_take_their_arguments_in_order_and_need_no_more(name):
    signature = inspect.signature(functools.reduce(getattr, name.split("."), mot_tracker))
    old = OFFERED["calls"][name]
    assert list(signature.parameters)[: len(old)] == old
    signature.bind(*old)


def test_the_nodes_have_their_topics_service_and_settings():
    pytest.importorskip("rclpy")
    from mot_tracker.ros import topics
    from mot_tracker.ros.player_node import PlayerSettings

    for kind, declared in (
        ("inputs", topics.INPUTS),
        ("outputs", (*topics.OUTPUTS, topics.DIAGNOSTICS)),
        ("services", (topics.RESET,)),
    ):
        types = {t.name: f"{t.type.__module__.split('.')[0]}/{t.type.__name__}" for t in declared}
        assert OFFERED[kind].items() <= types.items()
    assert_still_taken(OFFERED["player"], declarations(PlayerSettings))


@pytest.mark.parametrize("name", OFFERED["launch"])
def test_the_launch_files_have_their_arguments(name):
    pytest.importorskip("launch_ros", reason="launch_ros is not installed; it has no wheel")
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    path = RELEASED.parents[1] / "launch" / f"{name}.launch.py"
    arguments = get_launch_description_from_python_launch_file(str(path)).get_launch_arguments()
    assert set(OFFERED["launch"][name]) <= {argument.name for argument in arguments}


def assert_follows_both_balls(capsys, tmp_path, *arguments):
    out = str(tmp_path / "tracks.txt")
    assert main(["track", *map(str, arguments), "--out", out]) == 0
    assert main(["eval", "--json", out, str(RELEASED / "sequence")]) == 0
    assert json.loads(capsys.readouterr().out)["IDF1"] == 100


@pytest.mark.parametrize("name", ["every_setting.yaml", "trained.yaml"])
def test_parameter_files_and_trained_weights_open_whole_and_track(capsys, tmp_path, name):
    stated = yaml.safe_load((RELEASED / name).read_text())["/**"]["ros__parameters"]
    expected = {key: tuple(v) if isinstance(v, list) else v for key, v in stated.items()}
    assert read_parameters(RELEASED / name) == expected
    flags = ("--params", RELEASED / name, "-p", "detections.classes=[]")
    assert_follows_both_balls(capsys, tmp_path, RELEASED / "sequence", *flags)


def test_weights_that_tune_wrote_keep_their_meaning(capsys, tmp_path):
    """The release that added `tune` wrote tuned.yaml."""
    given = read_parameters(RELEASED / "tuned.yaml")["tuned.weights"]
    old = {name: float(value) for name, value in (entry.split("=") for entry in given)}
    stitch_bias = old.pop("heir.base")  # it carries over as a difference from the shipped one
    numbered = TunedSettings(tuple(f"{name}={100 + n}" for n, name in enumerate(old))).by_name()
    renamed = {list(old)[int(n) - 100]: name for name, n in numbered.items() if n >= 100}
    newer = {name for name in numbered if name.startswith("identity.")}
    assert set(numbered) - set(renamed.values()) == newer | {"pair.appearance"}
    assert renamed["birth.base"] == "confirm.bias"
    assert renamed["coast.spread"] == "coast.uncertainty"
    assert renamed["pair.overlap"] == "pair.iou"
    weights = TunedSettings(given).by_name()
    assert weights["identity.bias"] - WEIGHTS["identity.bias"] == pytest.approx(stitch_bias - 2.54)
    assert {name: weights[new] for name, new in renamed.items()}.items() <= old.items()
    flags = ("--params", RELEASED / "tuned.yaml")
    assert_follows_both_balls(capsys, tmp_path, RELEASED / "sequence", *flags)


def test_no_weight_that_is_in_use_is_said_to_be_unused():
    assert TunedSettings(tuple(f"{name}=1" for name in WEIGHTS)).unused() == []


def test_mot_text_opens_whole():
    rows = np.loadtxt(RELEASED / "tracks.txt", delimiter=",")
    table = read_boxes(RELEASED / "tracks.txt", identities=True)
    sizes = table.xyxy[:, 2:] - table.xyxy[:, :2]
    read = np.column_stack([table.frames, table.ids, table.xyxy[:, :2], sizes, table.scores])
    assert read == pytest.approx(rows[:, :7])


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.jsonl"])
def test_csv_and_json_lines_open_whole(name):
    """These are of three boxes with awkward labels, two of them with metres."""
    rows = list(map(json.loads, (RELEASED / "tracks.jsonl").read_text().splitlines()))
    table = read_boxes(RELEASED / name, identities=True)
    sizes = table.xyxy[:, 2:] - table.xyxy[:, :2]
    read = np.column_stack([table.frames, table.ids, table.xyxy[:, :2], sizes])
    keys = ("frame", "id", "left", "top", "width", "height")
    assert read == pytest.approx(np.array([[row[key] for key in keys] for row in rows]))
    assert table.labels.tolist() == [row["label"] for row in rows]
    assert read_boxes(RELEASED / name).scores.tolist() == [row["score"] for row in rows]


@pytest.mark.parametrize(
    ("name", "flags"), [("scene.mcap", ()), ("tracks.db3", ("--topic", "detections=/tracks"))]
)
def test_bags_open_and_track(capsys, tmp_path, name, flags):
    pytest.importorskip("rosbags")
    bag = shutil.copy(RELEASED / name, tmp_path)  # SQLite may leave files beside it
    assert_follows_both_balls(capsys, tmp_path, bag, *flags)
