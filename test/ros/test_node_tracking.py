"""Real and generated sequences through the node, in another process, over DDS."""

import subprocess
import sys

import numpy as np
import pytest
from walker import boxes, ids, picture, seen, stamps, walk

from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable, read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import Video
from mot_tracker.filters import FILTERS
from mot_tracker.ros.topics import DETECTIONS, FOLLOW, IMAGE
from tools.probe import boxes_message, header, new_message
from tools.ros_processes import ROOT, NodeProcess


def test_pedestrians_score_as_they_do_offline(start, data):
    sequence = open_sequence(data / "PETS09-S2L1")
    truth = read_mot(sequence.truth_path, identities=True)
    probe = start()
    playing = {"input": str(data / "PETS09-S2L1"), "lockstep": True, "speed": 100}
    offline = Tracker()
    with NodeProcess("player", probe.namespace, playing) as player:
        for count in range(1, sequence.length + 1):
            probe.wait_for(lambda count=count: len(probe.answers) >= count)
        probe.wait_for(lambda: not player.running)
    expected = [offline.update(f.stamp, f.detections, f.image) for f in sequence.frames()]

    assert player.process.returncode == 0
    assert np.diff(stamps(probe.answers)) == pytest.approx(1 / sequence.rate, abs=1e-3)
    answered = MotTable.from_boxes((np.array(ids(a), int), boxes(a)) for a in probe.answers)
    online, alone = (evaluate(t, truth)["HOTA"] for t in (answered, MotTable.from_tracks(expected)))
    print(f"HOTA through the node {online:.2f}, offline {alone:.2f}")
    assert online > 30
    assert online == pytest.approx(alone, abs=2)


def test_the_demo_scores_its_scene_and_writes_a_video(ros, tmp_path):
    command = [sys.executable, "-m", "tools.demo", "--out", str(tmp_path)]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "100 of 100 frames answered" in said
    assert float(said.partition("HOTA ")[2].partition(",")[0]) > 60
    assert Video(tmp_path / "demo.mp4").length == 100


def test_an_answer_has_the_header_the_box_the_label_and_the_score(probe):
    (answer,) = walk(probe, [0], origin=1_700_000_000.25)
    (track,) = answer.detections
    assert (answer.header.stamp.sec, answer.header.frame_id) == (1_700_000_000, "camera")
    assert track.id == "1"
    assert boxes(answer) == pytest.approx(seen(0).xyxy, abs=2)
    assert track.results[0].hypothesis.class_id == "ball"
    assert track.results[0].hypothesis.score == pytest.approx(0.9, abs=0.1)


def test_boxes_on_follow_are_followed_with_no_detector(probe):
    probe.advertise(FOLLOW)
    probe.send(100.0, image=picture(0))
    probe.publish(FOLLOW, boxes_message(new_message, header(100.0), seen(0)))
    probe.spin(0.3)
    for n in range(1, 15):
        answer = probe.ask(100 + n / 10, image=picture(n / 10))
    assert ids(answer) == ["1"]
    assert boxes(answer) == pytest.approx(seen(1.4).xyxy, abs=6)
    assert answer.detections[0].results[0].hypothesis.class_id == "ball"


def test_every_filter_can_be_selected_in_mid_stream_and_the_id_holds(probe):
    walk(probe, range(4), images=True)
    for number, name in enumerate(FILTERS, 1):
        assert probe.set({"filter": name}).successful
        answers = walk(probe, range(4 * number, 4 * number + 4), images=True)
        assert ids(answers[-1]) == ["1"], name
    assert probe.diagnostics()["filter"] == name


def test_the_foreground_detector_needs_only_images(start):
    probe = start({"detector": "foreground"})
    for n in range(40):
        probe.ask(100 + n / 10, image=np.full_like(picture(0), 110))
    answers = [probe.ask(104 + n / 10, image=picture(n / 5)) for n in range(15)]
    assert boxes(answers[-1]) == pytest.approx(seen(2.8).xyxy, abs=10)
    assert "detections" not in probe.diagnostics()["silent topics"]


def test_bad_boxes_are_counted_and_too_many_are_refused(probe):
    bad = [[0, 0, 0, 10], [np.nan, 0, 10, 10], [0, 0, np.inf, 10]]
    assert ids(probe.ask(100, Detections([*bad, *seen(0).xyxy]))) == ["1"]
    probe.ask(100.1, Detections(np.tile(seen(0).xyxy, (4001, 1))))
    report = probe.diagnostics(lambda report: report["detections_rejected"] == "1")
    assert report["dropped_boxes"] == "3"
    assert "4000" in report["detections_rejected cause"]
    assert ids(probe.ask(100.2, seen(0.2))) == ["1"]


def test_with_fresh_stamps_each_pass_runs_on_in_time_and_starts_at_id_1(probe, tmp_path):
    file = tmp_path / "det.txt"  # the object of one pass would be another to the next
    file.write_text("".join(f"{n},-1,{10 + 20 * n},50,40,40,1\n" for n in range(1, 11)))
    playing = {"input": str(file), "rate": 10, "speed": 20, "loop": True, "lockstep": True}
    with NodeProcess("player", probe.namespace, playing | {"fresh_stamps": True}):
        probe.wait_for(lambda: len(probe.answers) >= 30)
    assert (np.diff(stamps(probe.answers)) > 0).all()
    assert [ids(probe.answers[n]) for n in (0, 10, 20)] == 3 * [["1"]]
    assert "[WARN]" not in probe.tracker.log


def test_the_player_loops_thins_detections_and_ends_on_ctrl_c(probe):
    playing = {"input": "bounce", "loop": True, "detect_every": 10, "speed": 3, "frame_id": "eye"}
    with NodeProcess("player", probe.namespace, playing) as player:
        detections = probe.listen(DETECTIONS)
        probe.wait_for(lambda: len(stamps(detections)) > len(set(stamps(detections))), "a loop")
        images = probe.listen(IMAGE)
        probe.wait_for(lambda: len(images) >= 4 and probe.answers)
    assert (player.process.returncode, "Traceback" in player.log) == (0, False)
    frame_gap = np.median(np.diff(stamps(images)))
    assert np.median(np.diff(stamps(detections))) == pytest.approx(10 * frame_gap, rel=0.01)
    assert probe.answers[0].header.frame_id == "eye"
