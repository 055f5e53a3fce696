"""One bag of three cameras, through three tracker nodes and the fusion node, and without ROS."""

import contextlib

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy

from mot_tracker.bags.writer import BagWriter
from mot_tracker.cli import main
from mot_tracker.evaluation.scenes import make_rig
from mot_tracker.evaluation.scenes.writing import write_rig_bag
from mot_tracker.ros.conversion import message_class
from mot_tracker.ros.topics import TF_STATIC, TRACK_STATES, Topic
from mot_tracker.streams.messages import read_states
from tools.demo_rig import IN_STEP, ids_and_errors
from tools.playing import IN_LOCKSTEP
from tools.ros_processes import NodeProcess

highlevel = pytest.importorskip("rosbags.highlevel")


def recorded(path, decode=False):
    with highlevel.AnyReader([path]) as bag:
        read = bag.deserialize if decode else lambda data, _: data
        return [(c.topic, c.msgtype, t, read(data, c.msgtype)) for c, t, data in bag.messages()]


@pytest.mark.slow
def test_each_person_has_one_id_and_the_command_line_gives_the_same(start, tmp_path, monkeypatch):
    rig, bag, out = make_rig("rig"), tmp_path / "rig.mcap", tmp_path / "out.mcap"
    write = BagWriter.write
    with monkeypatch.context() as patch:  # the images would take most of the time
        patch.setattr(BagWriter, "write", lambda s, n, *a: n.endswith("/image") or write(s, n, *a))
        write_rig_bag(bag, rig)
    assert main(["track", str(bag), "-pworld.frame=odom", "--out", str(out)]) == 0
    expected = [read_states(m) for name, *_, m in recorded(out, True) if name == "/track_states"]

    settings = IN_LOCKSTEP | {"world.frame": "odom"}
    sources = [f"{camera}/tracks_3d" for camera in rig.cameras]
    probe = start(settings | IN_STEP | {"sources": sources}, node="fusion")
    answers, messages, publishers = probe.listen(TRACK_STATES), recorded(bag), {}
    with contextlib.ExitStack() as stack:
        for camera in rig.cameras:
            stack.enter_context(NodeProcess("tracker", f"{probe.namespace}/{camera}", settings))
        for name, kind in dict.fromkeys((name, kind) for name, kind, *_ in messages):
            topic = Topic(name if name.startswith("/tf") else name[1:], message_class(kind), 10, "")
            qos = {"durability": DurabilityPolicy.TRANSIENT_LOCAL} if name == TF_STATIC.name else {}
            publishers[name] = probe.advertise(topic, **qos)
        probe.diagnostics(lambda report: all(f"{name} reliability" in report for name in sources))
        probe.spin(1)  # for the trackers to discover the fusion and the transforms in turn
        for frame, stamp in enumerate(sorted({time for _, _, time, _ in messages})):
            for name, _, time, data in messages:
                if time == stamp:
                    publishers[name].publish(bytes(data))
            probe.wait_for(lambda n=frame: len(answers) > n, f"the answer to frame {frame}")

    found = list(map(read_states, answers))
    given, errors = ids_and_errors(rig, dict(enumerate(found)))
    assert sorted(map(sorted, given)) == [[1], [2], [3], [4], [5]]
    assert np.percentile(errors, 95) < 0.6
    for (ids, states), (expected_ids, expected_states) in zip(found, expected, strict=True):
        assert ids.tolist() == expected_ids.tolist()
        np.testing.assert_allclose(states, expected_states, atol=1e-3)
