"""detector_node, alone and in front of the tracker."""

import os
import signal

import pytest
import tiny_models

from mot_tracker.ros.conversion import image_message
from mot_tracker.ros.topics import DETECTIONS, DIAGNOSTICS, IMAGE
from mot_tracker.streams.messages import read_detections, stamp_of
from tools.probe import header
from tools.ros_processes import NodeProcess

BOX = [100, 60, 160, 180]
SCENE = tiny_models.scene(BOX)


@pytest.fixture
def model(tmp_path):
    return tiny_models.detector(tmp_path / "model.onnx")


def test_the_newest_image_is_answered_with_its_header(start, model):
    probe = start({"models.detector": model}, tracks=DETECTIONS.name, node="detector")
    reports = probe.listen(DIAGNOSTICS)
    answer = probe.ask(5, image=SCENE)
    found = read_detections(answer)
    assert (answer.header, found.xyxy.tolist(), found.labels) == (header(5), [BOX], ("red box",))
    assert probe.ask(6, image=tiny_models.scene(None)).detections == []

    os.kill(probe.tracker.process.pid, signal.SIGSTOP)  # as while a slow model works
    for stamp in (7, 8, 9, 10):
        probe.send(stamp, image=SCENE[:64, :64])
    probe.spin(0.3)
    os.kill(probe.tracker.process.pid, signal.SIGCONT)
    probe.wait_for(lambda: stamp_of(probe.answers[-1].header) == 10)
    assert len(probe.answers) < 6

    broken = image_message(header(11), SCENE)
    broken.height *= 2
    probe.publish(IMAGE, broken)
    probe.wait_for(lambda: any("images_rejected" in r.status[0].message for r in reports))
    assert probe.ask(12, image=SCENE).header == header(12)


def test_the_tracker_answers_every_image_behind_it(start, model):
    probe = start({"output": "images"})
    settings = {"models.detector": model, "models.detect_every": 3}
    with NodeProcess("detector", probe.namespace, settings) as detector:
        detected, camera = probe.listen(DETECTIONS), probe.advertise(IMAGE)
        probe.wait_for(lambda: camera.get_subscription_count() >= 2)
        answers = []
        # The two nodes may take seconds to discover each other, and the camera does not wait.
        while sum(bool(answer.detections) for answer in answers) < 30 and len(answers) < 900:
            answers.append(probe.ask(1 + len(answers) / 30, image=SCENE))
            probe.spin(1 / 30)
    assert [answer.header for answer in answers] == [
        header(1 + number / 30) for number in range(len(answers))
    ]
    assert all([track.id for track in answer.detections] == ["1"] for answer in answers[-30:])
    assert 1 < len(detected) <= len(answers) / 3 + 1 and detector.process.returncode == 0


def test_a_file_that_is_no_detector_ends_the_node_with_its_cause(ros, tmp_path):
    wrong = tiny_models.embedder(tmp_path / "reid.onnx")
    with NodeProcess("detector", "/wrong", {"models.detector": wrong}) as detector:
        assert detector.process.wait(60) == 2
    assert "reid.onnx: takes (N, 3, 32, 16)" in detector.log and "Traceback" not in detector.log
