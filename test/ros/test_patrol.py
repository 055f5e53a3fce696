"""A robot at 0.5 m/s looks 60 degrees away and back, with boxes, camera_info and TF alone."""

import numpy as np
import pytest

from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import BagWriter, header_at
from mot_tracker.cli import main
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import CAMERA_INFO, TF, TRACK_STATES
from mot_tracker.streams.messages import (
    boxes_message,
    camera_info_message,
    read_states,
    transform_message,
)
from tools.probe import header


@pytest.fixture(scope="module")
def frames():
    return [frame._replace(image=None) for frame in make_scene("patrol")]


def assert_people_keep_their_ids_and_places(frames, answers):
    errors, pairs = [], set()
    for frame, answer in zip(frames, answers, strict=True):
        assert answer.header.frame_id == "odom"
        ids, states = read_states(answer)
        errors += (found := state_errors(frame, states)).tolist()
        pairs |= set(zip(ids, found[:, 0], strict=True))
    _, in_place, in_velocity = np.transpose(errors)
    assert len(errors) > 0.95 * sum(len(frame.detections) for frame in frames)
    assert len(pairs) == len(frames[0].truth_states)
    assert np.mean((in_place < 0.3) & (in_velocity < 0.2)) >= 0.94


def test_through_the_node(start, frames):
    probe = start({"world.frame": "odom", "pairing.max_backlog": 60})
    answers = probe.listen(TRACK_STATES)
    for frame in frames:
        stamped, view = header(100 + frame.stamp), frame.viewpoint
        probe.publish(TF, transform_message(new_message, stamped, "odom", view.pose))
        info = camera_info_message(new_message, stamped, view.intrinsics, view.size)
        probe.publish(CAMERA_INFO, info)
        probe.ask(100 + frame.stamp, frame.detections)
    probe.wait_for(lambda: len(answers) == len(frames))
    assert_people_keep_their_ids_and_places(frames, answers)


def test_from_a_bag(frames, tmp_path):
    """Transforms are recorded 50 ms late, and the camera's mount only after a second."""
    highlevel, mount = pytest.importorskip("rosbags.highlevel"), np.diag([1.0, -1, -1, 1])
    source, out = tmp_path / "in.mcap", tmp_path / "out.mcap"
    with BagWriter(source) as bag:
        bag.write("/tf_static", 2, transform_message(blank_message, header_at(0), "base", mount))
        for frame in frames:
            time, view = 1 + frame.stamp, frame.viewpoint
            camera, base = header_at(time), header_at(time, "base")
            info = camera_info_message(blank_message, camera, view.intrinsics, view.size)
            bag.write("/camera_info", time, info)
            bag.write("/boxes", time, boxes_message(blank_message, camera, frame.detections))
            moved = transform_message(blank_message, base, "odom", view.pose @ mount)
            bag.write("/tf", time + 0.05, moved)
    assert main(["track", str(source), "-pworld.frame=odom", "--out", str(out)]) == 0
    with highlevel.AnyReader([out]) as reader:
        wanted = [c for c in reader.connections if c.topic == "/track_states"]
        answers = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(wanted)]
    assert_people_keep_their_ids_and_places(frames, answers)
