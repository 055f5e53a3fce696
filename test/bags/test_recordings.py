"""Bags as recorders, detectors and converters leave them."""

import json
import shutil
import sqlite3

import cv2
import numpy as np
import pytest

from mot_tracker import Detections
from mot_tracker.bags.definitions import blank_message, known_types
from mot_tracker.bags.reader import BagReader
from mot_tracker.bags.writer import BagWriter, header_at, image_message
from mot_tracker.cli import main
from mot_tracker.streams.axes import OPTICAL_IN_BODY
from mot_tracker.streams.detectors import DEPTHAI, VISION_2D, YOLO_ROS
from mot_tracker.streams.messages import boxes_message, camera_info_message, transform_message

rosbag2 = pytest.importorskip("rosbags.rosbag2")

K, SIZE = np.array([[50.0, 0, 32], [0, 50, 24], [0, 0, 1]]), (64, 48)
BOX = [28, 14, 36, 34]  # straight ahead


@pytest.fixture
def track(capsys):
    """Returns the rows, and what was said."""

    def run(*arguments, status=0):
        found = main(["track", "--filter", "kalman", "--format", "jsonl", *map(str, arguments)])
        out, err = capsys.readouterr()
        assert found == status, err
        return [json.loads(line) for line in out.splitlines()], err

    return run


def stamp(frame):
    return 1 + frame / 10


def boxes(frame, z=0.0):
    message = boxes_message(blank_message, header_at(stamp(frame)), Detections(BOX, [0.9], "cat"))
    message.detections[0].results[0].pose.pose.position.z = z
    return message


def record(folder, frames, storage="SQLITE3", mode="NONE", noise=0):
    """A bag's folder; returns its storage file. `noise` is bytes of another topic, each frame."""
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if mode != "NONE":
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    store, rng = known_types(), np.random.default_rng(0)
    with writer:
        detector = writer.add_connection("/boxes", VISION_2D, typestore=store)
        other = writer.add_connection("/other", "std_msgs/msg/String", typestore=store)
        for frame in frames:
            time = round(stamp(frame) * 1e9)
            writer.write(detector, time, store.serialize_cdr(boxes(frame), VISION_2D))
            writer.write(other, time, rng.bytes(noise))
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


def assert_frames(rows, count):
    assert [row["stamp"] for row in rows] == pytest.approx([stamp(n) for n in range(count)])


def run_sql(file, script):
    database = sqlite3.connect(file)
    database.executescript(script)
    database.close()


@pytest.mark.parametrize(
    ("storage", "metadata"),
    [("SQLITE3", None), ("MCAP", ""), ("MCAP", "rosbag2_bagfile_information:\n  version: [8")],
)
def test_all_parts_of_a_killed_recording_are_read_in_order(track, tmp_path, storage, metadata):
    (bag := tmp_path / "run #1").mkdir()
    for part in range(12):
        mode = "FILE" if part < 11 else "NONE"
        file = record(tmp_path / f"run_{part}", [2 * part, 2 * part + 1], storage, mode)
        shutil.move(file, bag)
    (bag / f"{file.name}.zstd").write_bytes(b"\x28\xb5\x2f\xfd")  # packing had just begun
    if metadata is not None:
        (bag / "metadata.yaml").write_text(metadata)
    assert_frames(track(bag)[0], 24)


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_compressed_messages_need_no_metadata(track, tmp_path, storage):
    assert_frames(track(record(tmp_path / "bag", range(5), storage, "MESSAGE"))[0], 5)


def test_a_write_ahead_log_is_read_and_left_as_it_is(track, tmp_path):
    database = sqlite3.connect(record(tmp_path / "live", range(3)))
    database.execute("PRAGMA journal_mode = WAL")
    for frame in range(3, 8):
        data = bytes(known_types().serialize_cdr(boxes(frame), VISION_2D))
        row = round(stamp(frame) * 1e9), data
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", row)
    database.commit()
    bag = shutil.copytree(tmp_path / "live", tmp_path / "killed")
    database.close()
    before = {file: file.read_bytes() for file in bag.iterdir()}
    for source in (bag, bag / "live.db3"):
        assert_frames(track(source)[0], 8)
    assert {file: file.read_bytes() for file in bag.iterdir()} == before


@pytest.mark.parametrize(
    ("storage", "mode"),
    [("MCAP", "NONE"), ("MCAP", "STORAGE"), ("MCAP", "FILE"), ("SQLITE3", "NONE")],
)
def test_a_file_that_was_cut_off_is_read_up_to_there(track, tmp_path, storage, mode):
    file = record(tmp_path / "bag", range(40), storage, mode, noise=100_000)
    file.write_bytes(file.read_bytes()[: 30 * 101_000])
    rows, said = track(tmp_path / "bag")
    assert 28 <= len(rows) <= 31
    assert_frames(rows, len(rows))
    assert "was cut off" in said and "of the 40 messages that it states for /boxes" in said


def test_a_part_that_is_empty_is_named_and_the_others_are_read(track, tmp_path):
    first = record(tmp_path / "run_0", range(6), "MCAP")
    first.with_name("run_1.mcap").touch()
    rows, said = track(first.parent)
    assert_frames(rows, 6)
    assert "run_1.mcap: cannot be read as a bag: it is empty" in said


def test_fewer_messages_than_stated_are_a_warning(track, tmp_path):
    run_sql(record(tmp_path / "bag", range(9)), "DELETE FROM messages WHERE timestamp > 1.55e9")
    rows, said = track(tmp_path / "bag")
    assert_frames(rows, 6)
    assert "only 6 of the 9 messages" in said


def test_a_folder_of_several_bags_is_not_read_as_one(track, tmp_path):
    for name in ("left", "right"):
        shutil.move(record(tmp_path / name, range(2)), tmp_path)
    assert "several bags (left.db3, right.db3)" in track(tmp_path, status=2)[1]


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_topics_with_no_definition_are_read(track, tmp_path, storage):
    file = record(tmp_path / "bag", [3, 4, 5, 0, 1, 2], storage, noise=400_000)
    if storage == "MCAP":
        file.write_bytes(file.read_bytes().replace(b"ros2msg", b"unknown"))
    else:
        run_sql(file, "UPDATE message_definitions SET encoding = 'unknown'")
        run_sql(file, "UPDATE topics SET serialization_format = 'json' WHERE name = '/other'")
    rows, said = track(file)
    assert_frames(rows, 6)
    assert "warning" not in said


def write(path, frames, **topics):
    """Each topic's messages come from a function of the frame."""
    with BagWriter(path) as bag:
        for frame in range(frames):
            for topic, make in topics.items():
                bag.write("/" + topic.replace("__", "/"), stamp(frame), make(frame))
    return path


def info(frame_id="camera"):
    return lambda frame: camera_info_message(blank_message, header_at(1, frame_id), K, SIZE)


def picture(frame):
    return image_message(header_at(stamp(frame)), np.full(SIZE[::-1], 90, np.uint8))


def depth(millimetres, frame_id="camera"):
    def make(frame):
        message = blank_message("sensor_msgs/msg/CompressedImage")
        message.header, message.format = header_at(stamp(frame), frame_id), "16UC1; compressedDepth"
        png = cv2.imencode(".png", np.full(SIZE[::-1], millimetres, np.uint16))[1]
        message.data = np.append(np.zeros(12, np.uint8), png)
        return message

    return make


def mount(frame):
    return transform_message(blank_message, header_at(0), "base_link", OPTICAL_IN_BODY)


def test_the_depth_and_calibration_of_the_images_camera_are_chosen(track, tmp_path):
    ours = {"b__camera_info": info(), "b__depth__compressedDepth": depth(4000)}
    others = {"camera_info": info("ir"), "a__depth__compressedDepth": depth(9000, "ir")}
    rows, said = track(write(tmp_path / "a.mcap", 3, **ours, **others, image=picture, boxes=boxes))
    assert [4 < row["z_m"] < 5 for row in rows] == [True] * 3 and "warning" not in said


@pytest.mark.parametrize("with_images", [False, True])
@pytest.mark.parametrize("stray", ["depth", "camera_info"])
def test_another_cameras_topic_gives_no_place_until_accepted(track, tmp_path, stray, with_images):
    topics = {"camera_info": info(), "depth": depth(9000)} | (
        {"image": picture} if with_images else {}
    )
    topics[stray] = depth(9000, "ir") if stray == "depth" else info("ir")
    bag = write(tmp_path / "a.mcap", 3, **topics, boxes=boxes)
    rows, said = track(bag)
    assert len(rows) == 3 and not any("z_m" in row for row in rows)
    assert f"{stray} skipped: it is in the frame 'ir', but the boxes are in 'camera'" in said
    centre = track(bag, "-p", "camera.check_frames=false")[0][-1]["z_m"]
    assert 9 < centre < 11.2  # behind the surface, by up to half a car


def depthai(frame):
    message, found = blank_message(DEPTHAI), blank_message("vision_msgs/msg/Detection3D")
    message.header, message.detections = header_at(stamp(frame)), [found]
    found.results = boxes(frame, z=4.0).detections[0].results
    found.bbox.center.position.x, found.bbox.center.position.y = 32.0, 24.0
    found.bbox.size.x, found.bbox.size.y, found.bbox.size.z = 8.0, 20.0, 0.01
    return message


def yolo_ros(frame, frame_id="base_link"):
    message, found = blank_message(YOLO_ROS), blank_message("yolo_msgs/msg/Detection")
    message.header, message.detections = header_at(stamp(frame)), [found]
    found.class_id, found.class_name, found.score, found.id = 15, "cat", 0.9, "77"
    found.bbox.center.position.x, found.bbox.center.position.y = 32.0, 24.0
    found.bbox.size.x, found.bbox.size.y, found.bbox3d.frame_id = 8.0, 20.0, frame_id
    setattr(found.bbox3d.center.position, "x" if frame_id == "base_link" else "z", 4.0)
    return message


@pytest.mark.parametrize("embedded", [True, False])
@pytest.mark.parametrize(
    ("detector", "world"),
    [
        (depthai, ""),
        (depthai, "base_link"),
        (yolo_ros, "base_link"),
        (lambda frame: yolo_ros(frame, "camera"), ""),
    ],
)
def test_a_detectors_own_type_gives_the_same_tracks(track, tmp_path, detector, world, embedded):
    common, flags = {"camera_info": info(), "tf_static": mount}, [f"-pworld.frame={world}"]
    plain = write(tmp_path / "plain.db3", 5, **common, found=lambda frame: boxes(frame, z=4.0))
    own = write(tmp_path / "own.db3", 5, **common, found=detector)
    if not embedded:
        run_sql(own, "DROP TABLE message_definitions")
    rows, said = track(own, *flags)
    assert rows == track(plain, *flags)[0] and "warning" not in said
    assert [row["x_m" if world else "z_m"] for row in rows] == [4] * 5
    assert main(["track", str(own), "--out", str(tmp_path / "out.mcap")]) == 0
    with BagReader(tmp_path / "out.mcap") as bag:
        echo = bag.message(next(bag.records({"detections": "/tracked_detections"})))
    assert (echo.__msgtype__, echo.detections[0].id) == (detector(0).__msgtype__, "1")


def test_positions_in_another_frame_are_no_ranges_without_tf(track, tmp_path):
    rows, said = track(write(tmp_path / "a.mcap", 3, camera_info=info(), found=yolo_ros))
    assert len(rows) == 3 and not any("z_m" in row for row in rows)
    assert said.count("positions in 'base_link'") == 1 and "world.frame" in said


def lidar(frame):
    message = depthai(frame)
    message.detections[0].bbox.size.z = 1.7
    return message


def test_boxes_in_metres_are_not_taken_for_pixels(track, tmp_path):
    assert len(track(write(tmp_path / "a.mcap", 3, lidar=lidar, oak=depthai))[0]) == 3
    alone = write(tmp_path / "b.mcap", 3, lidar=lidar)
    for flags in ([], ["--topic", "detections=/lidar"]):
        assert "1 objects from lidar" in track(alone, *flags)[1]  # it is a source of places


@pytest.mark.parametrize("flags", [[], ["--topic", "detections=/detections"]])
def test_another_type_is_named_with_those_that_are_read(track, tmp_path, flags):
    poses = "geometry_msgs/msg/PoseArray"
    bag = write(tmp_path / "a.mcap", 1, detections=lambda frame: blank_message(poses))
    (said,) = track(bag, *flags, status=2)[1].splitlines()
    assert all(kind in said for kind in (poses, VISION_2D, DEPTHAI, YOLO_ROS))
