"""Bags are paired by stamp, whenever their topics were recorded."""

import json
import tracemalloc

import numpy as np
import pytest

from mot_tracker import Detections
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.frames import BagFrames
from mot_tracker.bags.reader import BagReader
from mot_tracker.bags.writer import BagWriter, header_at, image_message
from mot_tracker.cli import main
from mot_tracker.declare import Settings
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.streams.messages import boxes_message, camera_info_message, transform_message

pytest.importorskip("rosbags")

RATE, FRAMES = 20, 60
TOPICS = {"image": "/image", "detections": "/boxes"}


def when(frame):
    return 100 + frame / RATE


def images(frames, recorded=when, stamp=when, shape=(24, 32), frame_id="camera"):
    """As (when recorded, topic, message). Each is filled with its number."""
    for n in frames:
        pixels = np.full(shape, n % 256, np.uint8)
        yield recorded(n), "/image", image_message(header_at(stamp(n), frame_id), pixels)


def boxes(frames, recorded=when, stamp=when, frame_id="camera"):
    """Each box's left edge is its number."""
    for n in frames:
        header, found = header_at(stamp(n), frame_id), Detections([n, 2, n + 20, 22])
        yield recorded(n) + 0.001, "/boxes", boxes_message(blank_message, header, found)


def write(path, *topics):
    with BagWriter(path) as bag:
        for time, topic, message in sorted((m for t in topics for m in t), key=lambda m: m[0]):
            bag.write(topic, time, message)
    return path


def pairs(path, **values):
    """The number of each frame's image and box, and the counts of what went wrong."""
    with BagReader(path) as bag:
        source = BagFrames(bag, TOPICS, Settings(ALL_GROUPS, values))
        found = [
            (
                None if frame.image is None else frame.image[0, 0],
                None if frame.detections is None else round(frame.detections.xyxy[0, 0]),
            )
            for frame in source.frames()
        ]
    return found, source.problems.counts


def expected(every=1, frames=FRAMES):
    return [(n, None if n % every else n) for n in range(frames)]


RECORDINGS = {
    "a little late": lambda n: when(n) + 0.4,
    "an hour late": lambda n: when(n) + 3600,
    "afterwards, at once": lambda n: 500 + n / 1e4,
    "afterwards, slowly": lambda n: 500 + 3 * n,
    "in swapped pairs": lambda n: when(n ^ 1),
}


@pytest.mark.parametrize("recording", RECORDINGS)
@pytest.mark.parametrize(("late", "every"), [("images", 1), ("boxes", 1), ("boxes", 7)])
def test_every_image_meets_its_boxes(tmp_path, recording, late, every):
    times = {"images": when, "boxes": when, late: RECORDINGS[recording]}
    sent = images(range(FRAMES), times["images"]), boxes(range(0, FRAMES, every), times["boxes"])
    assert pairs(write(tmp_path / "bag.mcap", *sent)) == (expected(every), {})


@pytest.mark.parametrize("name", ["bag.mcap", "bag.db3"])
def test_the_buffer_does_not_limit_a_bag(tmp_path, name):
    sent = images(range(20), shape=(600, 1000)), boxes(range(0, 20, 5), lambda n: when(n) + 1)
    found = pairs(write(tmp_path / name, *sent), **{"pairing.buffer": 1})
    assert found == (expected(5, 20), {})


STAMPS = {
    "loop": lambda n: when(n % 30),
    "loop to an earlier start": lambda n: when(n if n < 25 else n - 70),
    "stuck": lambda n: when(min(n, 20)),
    "unstuck": lambda n: when(20 if 20 < n < 45 else n),
    "ahead": lambda n: when(n) + 86400 * (n == 30),
    "behind": lambda n: when(n) - 50 * (n == 30),
    "pause": lambda n: when(n) + 600 * (n > 30),
    "zero": lambda n: 0,
}


@pytest.mark.parametrize("fault", STAMPS)
def test_faulty_stamps_do_not_part_the_topics(tmp_path, fault):
    delay = 0 if fault == "zero" else 3600
    sent = boxes(range(FRAMES), lambda n: when(n) + delay, STAMPS[fault])
    bag = write(tmp_path / "bag.mcap", images(range(FRAMES), stamp=STAMPS[fault]), sent)
    assert pairs(bag)[0] == expected()


@pytest.mark.parametrize("offset", [5000, 2.513])
def test_topics_on_two_clocks_are_warned_of(tmp_path, offset, caplog):
    sent = images(range(FRAMES)), boxes(range(FRAMES), stamp=lambda n: when(n) + offset)
    found, _ = pairs(write(tmp_path / "bag.mcap", *sent))
    assert not any(image is not None and box is not None for image, box in found)
    assert [box for _, box in found if box is not None] == list(range(FRAMES))
    assert "one clock" in caplog.text


def test_transforms_meet_images_that_were_recorded_an_hour_later(tmp_path):
    def transforms(parent, child, lead):
        for n in range(-5, 2 * FRAMES):
            pose = np.eye(4)
            pose[0, 3] = n / 2 * (child == "camera")
            header = header_at(when(n / 2) + lead, child)
            yield when(n / 2), "/tf", transform_message(blank_message, header, parent, pose)

    lens = np.array([[50.0, 0, 16], [0, 50, 12], [0, 0, 1]])
    info = camera_info_message(blank_message, header_at(0), lens, (32, 24))
    path = write(
        tmp_path / "bag.mcap",
        images(range(FRAMES), RECORDINGS["an hour late"]),
        boxes(range(FRAMES)),
        transforms("odom", "camera", 0),
        transforms("map", "odom", 1.0),
        [(99, "/info", info)],
    )
    topics = TOPICS | {"tf": "/tf", "camera_info": "/info"}
    settings = Settings(ALL_GROUPS, {"world.frame": "odom", "camera.axes": "optical"})
    with BagReader(path) as bag:
        places = [f.viewpoint.pose[0, 3] for f in BagFrames(bag, topics, settings).frames()]
    assert places == pytest.approx(range(FRAMES), abs=1e-3)


@pytest.mark.parametrize("name", ["bag.mcap", "bag.db3"])
def test_a_longer_bag_with_its_boxes_recorded_last_takes_no_more_memory(tmp_path, name):
    def peak(frames):
        sent = images(range(frames), shape=(240, 320)), boxes(range(frames), lambda n: 900 + n)
        with BagReader(write(tmp_path / f"{frames}{name}", *sent)) as bag:
            source = BagFrames(bag, TOPICS, Settings(ALL_GROUPS))
            tracemalloc.start()
            count = sum(f.image is not None and len(f.detections) for f in source.frames())
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert count == frames
        return most

    # An MCAP file is read in chunks of 1 MB, and the shorter bag's boxes do not fill theirs.
    assert peak(400) < peak(40) + 1.5e6


def test_only_one_of_two_cameras_is_tracked(tmp_path, capsys, caplog):
    rear = {"recorded": lambda n: when(n - 100) + 0.02, "stamp": lambda n: when(n - 100) + 0.02}
    path = write(
        tmp_path / "bag.mcap",
        images(range(FRAMES)),
        boxes(range(FRAMES)),
        images(range(100, 160), frame_id="rear", **rear),
        boxes(range(100, 160), frame_id="rear", **rear),
    )
    assert pairs(path)[0] == expected()
    assert main(["track", str(path), "--format", "jsonl", "--filter", "kalman"]) == 0
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(row["frame"], row["id"]) for row in rows] == [(n + 1, 1) for n in range(FRAMES)]
    assert "'camera' and 'rear'" in caplog.text


def tracked(path, capsys, *options):
    assert main(["track", str(path), "--format", "jsonl", *options]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("name", ["kalman", "ddmcmc"])
def test_a_camera_that_takes_over_gets_new_ids(tmp_path, capsys, name):
    path = write(tmp_path / "bag.mcap", boxes(range(20)), boxes(range(20, 50), frame_id="rear"))
    rows = tracked(path, capsys, "--filter", name)
    assert {row["id"] for row in rows if row["frame"] <= 20} == {1}
    assert {row["id"] for row in rows if row["frame"] > 20} == {2}


@pytest.mark.parametrize("has_detector", [False, True])
@pytest.mark.parametrize(("stamp", "recorded"), [(when(8), when(8) + 3), (0, when(8) + 0.01)])
def test_a_box_to_follow_starts_on_its_image(tmp_path, capsys, stamp, recorded, has_detector):
    coat = np.random.default_rng(0).integers(0, 256, (6, 6), np.uint8).repeat(4, 0).repeat(4, 1)
    sent = []
    for n in range(30):
        pixels = np.full((80, 160), 90, np.uint8)
        pixels[50:74, 3 * n : 3 * n + 24] = coat
        sent.append((when(n), "/image", image_message(header_at(when(n)), pixels)))
    cup = boxes_message(blank_message, header_at(stamp), Detections([24, 50, 48, 74], None, "cup"))
    detector = boxes(range(30 * has_detector))
    path = write(tmp_path / "bag.mcap", sent, [(recorded, "/follow", cup)], detector)
    rows = [row for row in tracked(path, capsys) if row["label"] == "cup"]
    assert [row["frame"] for row in rows] == list(range(9, 31))
    assert [row["left"] for row in rows] == pytest.approx(range(24, 90, 3), abs=3)
