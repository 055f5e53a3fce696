"""A sequence with `camera/` gives metres, whichever way its fixed frame is turned."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from mot_tracker import Viewpoint
from mot_tracker.cli import main
from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.camera import write_camera

K = [[500, 0, 320], [0, 500, 240], [0, 0, 1]]
Z_UP = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1.5], [0, 0, 0, 1.0]])


@pytest.mark.parametrize(
    ("start", "flags", "place"),
    [
        (Z_UP, [], (10, 0, 1)),
        (np.eye(4), ["-p", "ground.height=1.5"], (0, 0.5, 10)),
        (np.eye(4), [], None),
    ],
)
def test_a_post_that_the_camera_nears_has_its_place_and_no_speed(tmp_path, start, flags, place):
    (tmp_path / "det").mkdir()
    lines, views = [], []
    for frame in range(8):
        step, z = np.eye(4), 10 - 0.01 * frame
        step[2, 3] = 10 - z
        views.append(Viewpoint(K, start @ step))
        lines.append(f"{frame + 1},-1,{320 - 100 / z},{240 - 250 / z},{200 / z},{1000 / z},1\n")
    (tmp_path / "det" / "det.txt").write_text("".join(lines))
    write_camera(tmp_path, views)
    out = tmp_path / "tracks.csv"
    assert main(["track", str(tmp_path), "--format", "csv", "--out", str(out), *flags]) == 0
    last = list(csv.DictReader(out.read_text().splitlines()))[-1]
    if place is None:
        assert last["x_m"] == ""
        return
    assert [float(last[f"{axis}_m"]) for axis in "xyz"] == pytest.approx(place, abs=0.1)
    assert (float(last["vx_m"]), last["metres_in"]) == (0, "odom")
    assert float(last["size_z_m"]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_tracks_with_a_heading_and_covariances_are_read_and_scored(tmp_path, capsys, form):
    (tmp_path / "det").mkdir()
    boxes = [f"{200 + 8 * frame},215,30,100,0.9\n" for frame in range(20)]
    truth, out = tmp_path / "truth.txt", tmp_path / f"tracks.{form}"
    truth.write_text("".join(f"{n},1,{box}" for n, box in enumerate(boxes, 1)))
    (tmp_path / "det" / "det.txt").write_text(truth.read_text())
    write_camera(tmp_path, [Viewpoint(K, Z_UP)] * len(boxes))
    assert (
        main(["track", str(tmp_path), "--filter", "kalman", "--out", str(out), "--format", form])
        == 0
    )
    lines = out.read_text().splitlines()
    first, *_, last = csv.DictReader(lines) if form == "csv" else map(json.loads, lines)
    assert not first.get("heading") and float(last["heading"]) == pytest.approx(-np.pi / 2, abs=0.1)
    assert read_boxes(out).scores.tolist() == [0.9] * len(boxes)
    assert main(["eval", str(out), str(truth), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["IDF1"] == 100


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.jsonl"])
def test_tracks_in_metres_without_those_columns_are_scored(capsys, name):
    released = Path(__file__).parents[1] / "released"
    assert main(["eval", str(released / name), str(released / "tracks.jsonl"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["IDF1"] == 100


def test_a_ground_without_a_camera_is_explained(tmp_path, capsys):
    (boxes := tmp_path / "boxes.txt").write_text("1,-1,300,200,20,100,1\n")
    assert main(["track", str(boxes), "--format", "csv", "-p", "ground.height=1.5"]) == 0
    assert "no metres without the camera's camera/intrinsics.txt" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["mot", "csv"])
def test_a_ground_in_a_bag_without_camera_info_is_explained(capsys, form):
    pytest.importorskip("rosbags")
    bag = Path(__file__).parents[1] / "released" / "scene.mcap"
    flags = ["--topic", "camera_info=", "--format", form, "-p", "ground.height=1.5"]
    assert main(["track", str(bag), *flags]) == 0
    assert "camera_info" in capsys.readouterr().err
