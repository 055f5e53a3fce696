"""A folder of cameras, or a bag with several, gives one list of objects."""

import csv
import dataclasses
import json
import shutil

import cv2
import numpy as np
import pytest

from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.reader import BagReader
from mot_tracker.bags.writer import BagWriter, header_at
from mot_tracker.cli import main
from mot_tracker.evaluation.scenes import make_rig
from mot_tracker.evaluation.scenes.writing import write_rig, write_rig_bag, write_sequence
from mot_tracker.streams.messages import transform_message

FRAMES = 8
IN_ODOM = ("-p", "world.frame=odom")


@pytest.fixture(scope="module")
def rig():
    """The first frames, with black images, which are quick to write."""
    whole, cameras = make_rig("rig"), {}
    for name, scene in whole.cameras.items():
        frames = [scene.frame(index) for index in range(FRAMES)]
        frames = [frame._replace(image=np.zeros_like(frame.image)) for frame in frames]
        cameras[name] = dataclasses.replace(scene, length=FRAMES, frame=frames.__getitem__)
    return dataclasses.replace(
        whole, cameras=cameras, poses=whole.poses[:FRAMES], places=whole.places[:FRAMES]
    )


@pytest.fixture(scope="module")
def folder(rig, tmp_path_factory):
    path = tmp_path_factory.mktemp("rig")
    write_rig(path, rig)
    for images in path.glob("*/img1"):
        shutil.rmtree(images)
    return path


@pytest.fixture(scope="module")
def bag(rig, tmp_path_factory):
    path = tmp_path_factory.mktemp("bag") / "rig.mcap"
    write_rig_bag(path, rig)
    return path


def run(*words):
    return main(list(map(str, words)))


def rows_of(capsys, *words):
    assert run("track", *words, "--format", "jsonl") == 0
    return list(map(json.loads, capsys.readouterr().out.splitlines()))


def write_lidar_bag(path, topics=("/lidar/objects",)):
    """A lidar that is turned to the left drives past a post at (5, 2)."""
    with BagWriter(path) as bag:
        for index in range(6):
            time = 1 + index / 10
            pose = np.array([[0, -1, 0, index / 10], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
            message = blank_message("vision_msgs/msg/Detection3DArray")
            post = blank_message("vision_msgs/msg/Detection3D")
            centre = post.bbox.center.position
            centre.x, centre.y, centre.z = 2.0, index / 10 - 5, 0.5
            message.header, message.detections = header_at(time, "lidar"), [post]
            for topic in topics:
                bag.write(topic, time, message)
            bag.write(
                "/tf", time + 0.02, transform_message(blank_message, message.header, "odom", pose)
            )


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_a_folder_gives_one_list_that_eval_scores(folder, tmp_path, capsys, form):
    out = tmp_path / f"objects.{form}"
    assert run("track", folder, "--format", form, "--out", out) == 0
    assert "4 objects from front, left, right in 8 frames" in capsys.readouterr().err
    assert run("eval", out, folder, "--json", "--area=-5,-5,20,20") == 0
    scores = json.loads(capsys.readouterr().out)
    assert scores["IDF1"] == 100 and scores["place"] < 0.5


def test_rows_have_metres_and_sources_and_no_pixels(folder, capsys):
    assert run("track", folder, "-p", "world.frame=map") == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert list(rows[0])[:6] == ["stamp", "frame", "id", "score", "label", "x_m"]
    assert {(row["label"], row["metres_in"]) for row in rows} == {("person", "map")}
    assert {name for row in rows for name in json.loads(row["sources"])} == {
        "front",
        "left",
        "right",
    }


def test_a_bag_gives_the_objects_of_the_folder(folder, bag, capsys):
    expected, rows = rows_of(capsys, folder), rows_of(capsys, bag, *IN_ODOM, "--topic", "image=")
    assert [(r["frame"], r["id"]) for r in rows] == [(r["frame"], r["id"]) for r in expected]
    places = [[(row["x_m"], row["y_m"]) for row in some] for some in (rows, expected)]
    # `tracks_3d` has no velocities, so the two runs average a standing person differently.
    np.testing.assert_allclose(*places, atol=0.3)


def test_one_camera_of_a_bag_can_still_be_chosen(bag, capsys):
    rows = rows_of(capsys, bag, "--topic", "image=", "--topic", "detections=/left/detections")
    assert {row["id"] for row in rows} == {1} and "left" in rows[0]


def test_the_video_is_the_map_and_a_bag_holds_the_metres(folder, tmp_path):
    video, out = tmp_path / "map.avi", tmp_path / "objects.mcap"
    assert run("track", folder, "--video-out", video, "--out", out) == 0
    capture = cv2.VideoCapture(str(video))
    picture = capture.read()[1]
    assert capture.get(cv2.CAP_PROP_FRAME_COUNT) == FRAMES and picture.shape == (720, 720, 3)
    assert (np.ptp(picture, axis=2) > 60).sum() > 200  # only objects have a colour
    with BagReader(out) as written:
        assert written.topics() == ["/track_states", "/tracks_3d"]
        assert written.count("/tracks_3d") == FRAMES


def test_a_lidar_detector_is_tracked_alone_through_tf(tmp_path, capsys):
    write_lidar_bag(tmp_path / "lidar.mcap")
    rows = rows_of(capsys, tmp_path / "lidar.mcap", *IN_ODOM)
    assert [(r["frame"], r["id"], r["x_m"], r["y_m"]) for r in rows] == [
        (n, 1, 5, 2) for n in range(1, 7)
    ]


def test_lists_in_metres_can_be_chosen(tmp_path, capsys):
    write_lidar_bag(tmp_path / "two.mcap", ("/a", "/b"))
    assert set(rows_of(capsys, tmp_path / "two.mcap", *IN_ODOM)[-1]["sources"]) == {"a", "b"}
    chosen = rows_of(capsys, tmp_path / "two.mcap", *IN_ODOM, "--topic", "places=/b")
    assert set(chosen[-1]["sources"]) == {"b"}


def test_bad_input_is_named_and_older_output_stays(folder, bag, tmp_path, capsys):
    broken, out = shutil.copytree(folder, tmp_path / "broken"), tmp_path / "old.csv"
    (broken / "left" / "camera" / "poses.txt").unlink()
    write_lidar_bag(tmp_path / "lidar.mcap")
    out.write_text("older")
    for words, cause in (
        ([broken], "left/camera/poses.txt: is missing"),
        ([folder, "--format", "mot"], "--format mot is for one camera"),
        ([bag], "join front, left, right with -p world.frame"),
        ([tmp_path / "lidar.mcap", "-p", "world.frame=map"], "no source gave a list"),
    ):
        assert run("track", *words, "--out", out) == 2
        assert cause in capsys.readouterr().err and out.read_text() == "older"
    assert run("track", folder, "--out", folder / "gt" / "world.txt") == 2


@pytest.mark.parametrize(
    ("tracks", "cause"),
    [
        ("1,1,0,0\n1,1,2,2\n", ":2: this id is listed twice"),
        ("1,1,10,10,20,40,1,-1,-1,-1\n", "has no places in metres"),
        ('{"frame": 1, "id": 1, "x_m": 0, "y_m": 0}\n[1]\n', ":2: not a row"),
        ("1,1,inf,0\n", ":1: x and y must be finite"),
    ],
)
def test_eval_names_what_is_wrong_with_places(folder, tmp_path, capsys, tracks, cause):
    (tmp_path / "tracks.txt").write_text(tracks)
    assert run("eval", tmp_path / "tracks.txt", folder) == 2
    assert cause in capsys.readouterr().err


def test_eval_counts_a_switch_and_excuses_what_is_out_of_the_area(tmp_path, capsys):
    (tmp_path / "world.txt").write_text("".join(f"{n},1,0,0,0,person\n" for n in range(1, 5)))
    (tmp_path / "told.txt").write_text("1,7,0.5,0\n2,7,0.5,0\n3,8,0.5,0\n4,8,0.5,0\n4,9,30,0\n")
    assert (
        run("eval", tmp_path / "told.txt", tmp_path / "world.txt", "--json", "--area=-1,-1,1,1")
        == 0
    )
    scores = json.loads(capsys.readouterr().out)
    assert [scores[name] for name in ("IDSW", "IDF1", "MOTA", "place")] == [1, 50, 75, 0.5]
    assert scores["HOTA"] == pytest.approx(100 * 0.5**0.5 * 15 / 19)


@pytest.mark.parametrize("has_older", [True, False])
def test_an_interrupted_scene_is_kept_and_replaces_no_older_one(rig, tmp_path, has_older):
    scene, out = rig.cameras["front"], tmp_path / "scene"

    def interrupted(index):
        if index == 2:
            raise KeyboardInterrupt
        return scene.frame(index)

    if has_older:
        write_sequence(out, scene)
    before = {file: file.read_bytes() for file in out.rglob("*.*")}
    with pytest.raises(KeyboardInterrupt):
        write_sequence(out, dataclasses.replace(scene, frame=interrupted))
    partial = tmp_path / "scene.partial" if has_older else out
    assert len(list(partial.glob("img1/*"))) == 2 and set(tmp_path.iterdir()) == {out, partial}
    assert all(file.read_bytes() == data for file, data in before.items())
