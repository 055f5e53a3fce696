"""Bags through the command line."""

import dataclasses
import itertools
import shutil
import sqlite3
import subprocess
import sys
import tracemalloc

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.bags.definitions import blank_message, foxy_types, known_types
from mot_tracker.bags.writer import BagWriter, header_at, image_message
from mot_tracker.cli import main
from mot_tracker.declare import Settings
from mot_tracker.evaluation.floor_scene import CAMERA, FloorScene
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.writing import write_scene_bag, write_sequence
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.streams.messages import (
    boxes_message,
    read_detections,
    stamp_of,
)
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.pairing import Output, Step

highlevel = pytest.importorskip("rosbags.highlevel")
rosbag2 = pytest.importorskip("rosbags.rosbag2")

ARRAY = "vision_msgs/msg/Detection2DArray"
GREY = np.full((48, 64), 90, np.uint8)


@pytest.fixture
def track(capsys):
    def run(*arguments, status=0):
        found = main(["track", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert found == status, err
        return err if status else out

    return run


def rows(text):
    return np.loadtxt(text.splitlines(), delimiter=",", ndmin=2)


def read_topics(path):
    """Every message by topic, through the definitions in the bag."""
    topics = {}
    with highlevel.AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            topics.setdefault(connection.topic, []).append(
                reader.deserialize(data, connection.msgtype)
            )
    return topics


def boxes(stamp, left=10, label=""):
    return boxes_message(
        blank_message, header_at(stamp), Detections([left, 10, left + 20, 30], None, label)
    )


def write_bag(path, messages):
    with BagWriter(path) as bag:
        for topic, message in messages:
            bag.write(topic, stamp_of(message.header), message)
    return path


def camera_info():
    info = blank_message("sensor_msgs/msg/CameraInfo")
    info.header, (info.width, info.height) = header_at(1, "camera"), CAMERA.size
    info.k[[0, 4, 2, 5, 8]] = *CAMERA.focal, *CAMERA.centre, 1
    return info


def depth_message(stamp, metres, encoding, frame_id="camera"):
    samples = np.nan_to_num(1000 * metres + 0.5).astype("<u2") if encoding == "16UC1" else metres
    message = image_message(header_at(stamp, frame_id), samples.view(np.uint8))
    return dataclasses.replace(message, encoding=encoding, width=metres.shape[1])


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """One scene as a sequence and as bags."""
    folder, scene = tmp_path_factory.mktemp("recorded"), make_scene("cross", 1)
    scene = dataclasses.replace(scene, length=12)
    write_sequence(folder / "sequence", scene)
    for name in ("scene.mcap", "scene.db3"):
        write_scene_bag(folder / name, scene)
    return folder


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("scene.mcap", []),
        ("scene.db3", ["--detect-every", 3]),
        ("scene.mcap", ["--detect-every", 0]),
        ("scene.db3", ["--filter", "ddmcmc"]),
        ("scene.mcap", ["-p", "detector=foreground", "-p", "foreground.warm_up=0.1"]),
    ],
)
def test_a_bag_gives_the_tracks_of_its_sequence(recorded, track, name, options):
    expected = track(recorded / "sequence", *options)
    assert len(rows(expected)) >= 4
    assert track(recorded / name, *options) == expected


def test_a_detection_file_goes_with_a_bags_images(recorded, track):
    found = track(recorded / "scene.mcap", "--detections", recorded / "sequence/det/det.txt")
    assert found == track(recorded / "sequence")


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_compressed_folder_with_png_images_and_a_late_detector(
    recorded, track, tmp_path, storage
):
    topics, store = read_topics(recorded / "scene.mcap"), known_types()
    writer = rosbag2.Writer(
        tmp_path / "bag", version=9, storage_plugin=rosbag2.StoragePlugin[storage]
    )
    writer.set_compression(rosbag2.CompressionMode.FILE, rosbag2.CompressionFormat.ZSTD)
    kind = "sensor_msgs/msg/CompressedImage"
    with writer:
        camera = writer.add_connection("/cam/image/compressed", kind, typestore=store)
        detector = writer.add_connection("/yolo", ARRAY, typestore=store)
        files = sorted((recorded / "sequence/img1").iterdir())
        for file, found in zip(files, topics["/detections"], strict=True):
            time = round(stamp_of(found.header) * 1e9)
            picture = store.types[kind](found.header, "png", np.fromfile(file, np.uint8))
            writer.write(camera, time, store.serialize_cdr(picture, kind))
            writer.write(detector, time + 400_000_000, store.serialize_cdr(found, ARRAY))
    assert track(tmp_path / "bag") == track(recorded / "sequence")


@pytest.mark.parametrize("embedded", [True, False])
@pytest.mark.parametrize("release", ["humble", "foxy"])
def test_each_layout_with_or_without_definitions(track, tmp_path, release, embedded):
    store, message = known_types(), boxes(1, label="cat")
    if release == "foxy":
        store = foxy_types()
        detection = message.detections[0] = blank_message("vision_msgs/msg/Detection2D", store)
        box = detection.bbox
        box.center.x = box.center.y = box.size_x = box.size_y = 20.0
        detection.results = [blank_message("vision_msgs/msg/ObjectHypothesisWithPose", store)]
        detection.results[0].id = "cat"
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        connection = writer.add_connection("/boxes", ARRAY, typestore=store)
        writer.write(connection, 10**9, store.serialize_cdr(message, ARRAY))
    if not embedded:
        database = sqlite3.connect(tmp_path / "bag/bag.db3")
        database.executescript(
            "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3"
        )
        database.close()
    for source in ("bag", "bag/bag.db3", "bag/metadata.yaml"):
        track(tmp_path / source, "--out", tmp_path / "tracks.mcap")
        for (written,) in read_topics(tmp_path / "tracks.mcap").values():
            found = read_detections(written)
            assert (found.xyxy.tolist(), found.labels) == ([[10, 10, 30, 30]], ("cat",))
            assert written.detections[0].id == "1"
    (tmp_path / "bag/metadata.yaml").unlink()
    assert len(rows(track(tmp_path / "bag"))) == 1


def test_the_types_are_those_of_the_released_vision_msgs():
    assert [known_types().hash_rihs01(f"vision_msgs/msg/Detection{n}DArray") for n in (2, 3)] == [
        "RIHS01_214274120007f4a683866481336b70310268cfa107aebe9d594a6acf75bda968",
        "RIHS01_793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018",
    ]


@pytest.mark.parametrize(("source", "out"), [("scene.db3", "t.mcap"), ("sequence", "a #1?.db3")])
def test_tracks_as_a_bag(recorded, track, tmp_path, source, out):
    assert (
        track(recorded / source, "--out", tmp_path / out, "--video-out", tmp_path / "v.avi") == ""
    )
    assert {path.name for path in tmp_path.iterdir()} == {out, "v.avi"}
    video = cv2.VideoCapture(str(tmp_path / "v.avi"))
    assert video.get(cv2.CAP_PROP_FRAME_COUNT) == 12
    assert video.get(cv2.CAP_PROP_FPS) == pytest.approx(make_scene("cross", 1).rate)
    assert len(rows(track(tmp_path / out))) > 12
    plain = shutil.move(tmp_path / out, (tmp_path / "plain").with_suffix((tmp_path / out).suffix))
    written, expected = read_topics(plain)["/tracks"], rows(track(recorded / source))
    images = read_topics(recorded / "scene.mcap")["/image"]
    assert [stamp_of(m.header) for m in written] == [stamp_of(m.header) for m in images]
    assert [int(d.id) for m in written for d in m.detections] == expected[:, 1].tolist()
    corners = np.concatenate([read_detections(m).xyxy[:, :2] for m in written])
    np.testing.assert_allclose(corners, expected[:, 2:4], atol=0.006)


def test_several_topics_are_listed_and_one_can_be_chosen(track, tmp_path):
    messages = [("/left/boxes", boxes(1)), ("/right/boxes", boxes(1, 30)), ("/tracks", boxes(1))]
    bag = write_bag(tmp_path / "two.mcap", messages)
    assert "--topic detections=NAME from /left/boxes, /right/boxes\n" in track(bag, status=2)
    assert rows(track(bag, "--topic", "detections=right/boxes"))[0, 2] == 30
    assert "/left/boxes" in track(bag, "--topic", "detections=/typo", status=2)
    assert "ROLE=NAME" in track(bag, "--topic", "boxes=/left/boxes", status=2)
    assert "no image topic" in track(bag, "-p", "detector=foreground", status=2)


@pytest.mark.parametrize("source", ["16UC1", "32FC1", "ground"])
def test_metres_from_a_bag(track, tmp_path, source):
    scene, messages = FloorScene(0), [("/colour/camera_info", camera_info())]
    messages += [("/other/camera_info", blank_message("sensor_msgs/msg/CameraInfo"))]
    messages += [("/unaligned/depth", depth_message(1, np.ones((4, 4)), "16UC1", "infrared"))]
    for frame in itertools.islice(scene, 12):
        header = header_at(1 + frame.stamp)
        messages.append(("/colour/image", image_message(header, frame.image)))
        messages.append(("/boxes", boxes_message(blank_message, header, frame.detections)))
        if source != "ground":
            messages.append(("/aligned/depth", depth_message(1 + frame.stamp, frame.depth, source)))
    ground = dataclasses.asdict(scene.ground) if source == "ground" else {}
    options = [f"-pground.{name}={value}" for name, value in ground.items()]
    track(write_bag(tmp_path / "in.mcap", messages), "--out", tmp_path / "out.mcap", *options)
    topics = read_topics(tmp_path / "out.mcap")
    found, states = topics["/tracks_3d"][-1], topics["/track_states"][-1]
    assert len(topics["/tracks_3d"][0].detections) == 4
    assert found.header.frame_id == states.header.frame_id == "camera"
    assert [d.id for d in found.detections] == states.joint_names == ["1", "2", "3", "4"]
    for points, expected, tolerance in [
        ([d.bbox.center.position for d in found.detections], frame.positions, 0.15),
        ([transform.translation for transform in states.transforms], frame.positions, 0.15),
        ([twist.linear for twist in states.twist], frame.velocities, 0.3),
    ]:
        np.testing.assert_allclose([(p.x, p.y, p.z) for p in points], expected, atol=tolerance)
    assert (found.detections[0].results[0].pose.covariance[::7] > 0).all()


def test_a_simulated_robot_tracks_alike_as_a_bag_and_as_a_folder(track, tmp_path, caplog):
    whole = make_scene("patrol")
    scene = dataclasses.replace(
        whole, length=8, frame=lambda n: whole.frame(40 + n)._replace(stamp=n / whole.rate)
    )
    write_sequence(tmp_path / "folder", scene)
    write_scene_bag(bag := tmp_path / "patrol.mcap", scene)
    from_bag, from_folder = (
        rows(track(x, "-pworld.frame=odom")) for x in (bag, tmp_path / "folder")
    )
    np.testing.assert_allclose(from_bag, from_folder, atol=3)
    track(bag, "-pworld.frame=map", "--out", tmp_path / "out.mcap")
    assert "'camera' in 'map'" in caplog.text
    assert set(read_topics(tmp_path / "out.mcap")) == {"/tracks", "/tracked_detections"}


def test_detections_come_back_as_they_came_with_ids(track, tmp_path):
    sent = [boxes(1 + n / 10, 10 + n, "cat") for n in range(6)]
    for message in sent:
        (cat,), second = message.detections, boxes(1, label="dog").detections[0]
        second.results[0].hypothesis.score, second.results[0].pose.pose.position.z = 0.1, 4.5
        cat.bbox.center.theta, cat.results = 0.3, cat.results + second.results
        second.bbox.size_x, second.id = 0.0, "7"
        message.detections.insert(0, second)
    bag = write_bag(tmp_path / "in.mcap", [("/boxes", message) for message in sent])
    track(bag, "--out", tmp_path / "out.mcap")
    pack = known_types().serialize_cdr
    for message, echo in zip(
        sent, read_topics(tmp_path / "out.mcap")["/tracked_detections"], strict=True
    ):
        message.detections[0].id, message.detections[1].id = "", "1"
        assert pack(echo, ARRAY) == pack(message, ARRAY)


def test_bad_messages_are_skipped_with_their_cause(track, tmp_path, caplog):
    short = [image_message(header_at(stamp), GREY) for stamp in (1, 1.1, 1.2)]
    messages = [("/image", dataclasses.replace(m, data=m.data[:9])) for m in short]
    bag = write_bag(tmp_path / "bad.db3", messages + [("/boxes", boxes(s)) for s in (1, 1.1, 1.2)])
    database = sqlite3.connect(bag)
    database.executescript("UPDATE messages SET data = x'00010000ff' WHERE id = 5")
    database.close()
    assert rows(track(bag))[:, :2].tolist() == [[1, 1], [2, 1], [3, 1]]
    assert "has 9 bytes" in caplog.text
    assert "on /boxes is corrupt" in caplog.text


@pytest.mark.parametrize(
    ("name", "keep", "cause"),
    [
        ("scene.mcap", 5000, "cut off"),
        ("scene.mcap", 0, "empty"),
        ("scene.db3", 5000, "cannot be read"),
        ("old.bag", 9, "ROS 1"),
    ],
)
def test_a_damaged_bag_is_refused(recorded, track, tmp_path, name, keep, cause):
    whole = recorded / (name if name.startswith("scene") else "scene.mcap")
    (tmp_path / name).write_bytes(whole.read_bytes()[:keep])
    assert cause in track(tmp_path / name, status=2)


def test_the_input_is_not_overwritten(recorded, track):
    assert "input" in track(recorded / "scene.mcap", "--out", recorded / "scene.mcap", status=2)


@pytest.mark.parametrize("name", ["cut.mcap", "cut.db3"])
def test_an_interrupted_bag_opens(tmp_path, name):
    with pytest.raises(KeyboardInterrupt), BagWriter(tmp_path / name) as bag:
        bag.write("/tracks", 1, boxes(1))
        raise KeyboardInterrupt
    assert len(read_topics(tmp_path / name)["/tracks"]) == 1


@pytest.mark.parametrize("name", ["long.mcap", "long.db3"])
def test_a_bag_is_streamed(track, tmp_path, name):
    def nothing(stamp):
        return boxes_message(blank_message, header_at(stamp), Detections())

    picture, stamps = np.zeros((400, 1000), np.uint8), 1 + np.arange(160) / 30
    pairs = (
        (("/image", image_message(header_at(s), picture)), ("/boxes", nothing(s))) for s in stamps
    )
    bag = write_bag(tmp_path / name, itertools.chain.from_iterable(pairs))
    tracemalloc.start()
    track(bag, "--filter", "kalman")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < bag.stat().st_size / 2


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("ait_images", [], None),
        ("ait_images/images.bag_0.db3", [], None),
        ("ait_images", ["-p", "detector=external"], "has no vision_msgs/msg/Detection2DArray"),
        ("rerun_ros2", [], "from /compressed_image, /image"),
        ("rerun_ros2", ["--topic", "image=/image"], None),
        ("rerun_ros2", ["--topic", "image=/compressed_image"], None),
        ("rosbags_rs_mcap", ["--topic", "image=/test/sensor_msgs/image"], "bytes, but"),
        ("rosbags_rs_sqlite3", ["--topic", "image=/test/sensor_msgs/compressed_image"], "corrupt"),
    ],
)
def test_other_peoples_bags(data, track, name, options, cause):
    said = track(data / "bags" / name, *options, status=2 if cause else 0)
    assert cause in said if cause else said == ""


def test_without_rosbags_the_error_says_what_to_install(recorded):
    code = "import sys; sys.modules['rosbags'] = None; from mot_tracker.cli import main; "
    command = [sys.executable, "-c", code + "sys.exit(main())", "track", recorded / "scene.mcap"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "pip install rosbags" in done.stderr


def test_an_answer_takes_the_depth_of_its_stamp_and_the_size_of_its_image():
    stream = MetreStream(Settings(ALL_GROUPS))

    def answer(stamp):
        half_size, header = np.zeros((240, 320), np.uint8), header_at(stamp, "")
        step = Step(stamp, 0, header, Detections([200, 101.5, 223, 141.5]))
        detections, viewpoint = stream.observe(step, half_size)
        return Output(header, Tracker().update(stamp, detections, half_size, viewpoint), half_size)

    stream.add_camera_info(camera_info())
    assert stream.locate(answer(5)) is None
    for stamp in (5.0, 5.1, 5.2):
        stream.add_depth(depth_message(stamp, np.full((120, 160), 10 * stamp - 47), "16UC1"))
    with pytest.raises(ValueError, match="not calibrated"):
        stream.add_camera_info(blank_message("sensor_msgs/msg/CameraInfo"))
    header, located = stream.locate(answer(5.1))
    assert header.frame_id == "camera"
    np.testing.assert_allclose(located.positions, [[0.8, 0, 4]], atol=0.002)
    assert len(stream.locate(answer(9))[1]) == 0
