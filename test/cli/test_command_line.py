import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest

from mot_tracker import Tracker
from mot_tracker.cli import main, make_parser
from mot_tracker.drawing import track_colour
from mot_tracker.evaluation.scenes import Scene, make_scene
from mot_tracker.evaluation.scenes.writing import write_sequence
from mot_tracker.files.mot_text import MotTable, read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter
from mot_tracker.values import MAX_BOXES

ROOT = Path(__file__).resolve().parents[2]
LENGTH = 12


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds boxes.txt; return status, output and messages."""
    monkeypatch.chdir(tmp_path)
    Path("boxes.txt").write_text(walker(range(1, 21)))

    def run(line, *more):
        return main([*line.split(), *map(str, more)]), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def sequence(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("sequence"), make_scene("cross", 0)
    write_sequence(folder, Scene(scene.rate, scene.size, LENGTH, scene.frame))
    return folder


def walker(frames):
    return "".join(f"{n},-1,{100 + 2 * n},50,40,80,0.9\n" for n in frames)


def test_simulate_track_and_eval(cli):
    assert cli("simulate cross --out scene --seed 2")[0] == 0
    status, text, messages = cli("track scene --filter kalman")
    assert status == 0 and " frames at " in messages
    Path("tracks.txt").write_text(text)
    scores = json.loads(cli("eval tracks.txt scene/gt/gt.txt --json")[1])
    assert list(scores) == ["HOTA", "IDF1", "MOTA", "IDSW", "STDA"]
    assert scores["MOTA"] > 60
    assert cli("eval tracks.txt scene")[1].startswith(f"HOTA {scores['HOTA']:.1f}\nIDF1 ")


@pytest.mark.parametrize("online", [False, True])
def test_text_and_video_hold_the_settled_frames_unless_online(cli, online):
    Path("gap.txt").write_text(walker([*range(1, 9), *range(15, 21)]))
    flags = "--rate 10 --filter ddmcmc --out out.txt --video-out out.avi" + " --online" * online
    assert cli(f"track gap.txt {flags}")[:2] == (0, "")
    tracker, first, final = Tracker("ddmcmc"), [], []
    for _, stamp, detections, *_ in open_sequence("gap.txt", rate=10).frames():
        first.append(tracker.update(stamp, detections))
        final += tracker.settled
    first, final = MotTable.from_tracks(first), MotTable.from_tracks(final + tracker.flush())
    assert 14 in final.frames and 14 not in first.frames  # later evidence fills the gap
    assert read_mot("out.txt").xyxy == pytest.approx((first if online else final).xyxy, abs=0.011)
    images = [frame.image for frame in open_sequence("out.avi").frames()]
    assert len(images) == 20
    assert (np.abs(images[13] - np.array(track_colour(1))).max(2) < 40).any() != online


def test_the_first_frames_boxes_and_the_images_are_enough(cli, sequence):
    truth = sequence / "gt" / "gt.txt"
    cli("track --detect-every 0 --out out.txt --detections", truth, sequence / "img1")
    assert json.loads(cli("eval --json out.txt", truth)[1])["IDF1"] > 90


def test_the_tracker_gets_each_frames_pose(cli, monkeypatch):
    scene, poses, update = make_scene("patrol", 0), [], Tracker.update
    write_sequence("patrol", Scene(scene.rate, scene.size, 3, scene.frame))

    def noting(*arguments, viewpoint):
        poses.append(viewpoint.pose)
        return update(*arguments, viewpoint=viewpoint)

    monkeypatch.setattr(Tracker, "update", noting)
    assert cli("track patrol")[0] == 0
    assert np.array(poses) == pytest.approx(
        np.array([scene.frame(n).viewpoint.pose for n in range(3)])
    )


def test_a_video_with_no_detections_gets_background_subtraction(cli):
    with VideoWriter("ball.avi", 20) as video:
        for step in range(50):
            image = np.full((120, 240), 60, np.uint8)
            image[50:70, max(4 * step - 40, 0) : max(4 * step - 20, 0)] = 220
            video.write(image)
    status, _, messages = cli("track ball.avi --out out.txt")
    assert status == 0 and "background subtraction" in messages
    tracks = read_mot("out.txt")
    assert tracks.xyxy[tracks.rows(50)] == pytest.approx(np.array([[156, 50, 176, 70]]), abs=6)


def test_explain_adds_to_the_video_and_changes_no_track(cli, sequence):
    plain = cli("track --video-out plain.avi", sequence)
    assert cli("track --video-out more.avi --explain", sequence) == plain
    assert Path("more.avi").stat().st_size > Path("plain.avi").stat().st_size


def test_flags_overrule_p_which_overrules_the_file(cli, sequence):
    Path("mine.yaml").write_text("seed: 1\npairing.wait: 1")
    by_seed = [cli(f"track --seed {seed}", sequence)[1] for seed in (1, 2, 3)]
    assert len(set(by_seed)) == 3
    for flags, expected in zip(("", "-p seed=2", "--seed 3 -p seed=2"), by_seed, strict=True):
        assert cli(f"track {flags} --params mine.yaml", sequence)[1] == expected


@pytest.mark.parametrize("frames, every", [(range(1, 40, 3), 3), ([1], 0)])
def test_a_detector_that_skipped_frames_is_pointed_out(cli, sequence, frames, every):
    Path("some.txt").write_text(walker(frames))
    assert (
        f"--detect-every {every}" in cli("track --filter kalman --detections some.txt", sequence)[2]
    )


def test_bad_boxes_are_dropped_and_counted(cli):
    Path("bad.txt").write_text(walker(range(1, 21)) + "3,-1,nan,1,5,5,1\n4,-1,1,1,0,5,1\n")
    _, text, messages = cli("track bad.txt")
    assert text == cli("track boxes.txt")[1] and "dropped boxes: 2" in messages


@pytest.mark.parametrize(
    "line, cause",
    [
        ("", "required"),
        ("track gone.txt", "gone.txt: no such file"),
        ("track bad.txt --out kept.txt", "bad.txt:2: column 4: 'x' is not a number"),
        ("track bad.mp4", "bad.mp4: not a video"),
        ("track boxes.txt --filter sim --out kept.txt", "filter must be one of"),
        ("track boxes.txt -p sead=1", "did you mean 'seed'"),
        ("track boxes.txt -p seed", "NAME=VALUE"),
        ("track boxes.txt --params gone.yaml", "gone.yaml: No such file"),
        ("track boxes.txt --detect-every -1", "--detect-every: must be a whole number"),
        ("track boxes.txt --rate nan", "--rate: must be"),
        ("track boxes.txt --explain", "needs --video-out"),
        ("track boxes.txt --detections kept.txt", "is a detection file itself"),
        ("track boxes.txt -p detector=foreground", "has no images"),
        ("track boxes.txt --detect-every 0", "has no images"),
        ("track boxes.txt --topic image=/a", "is not a bag"),
        ("track IMAGES -p detector=external", "give --detections"),
        ("track IMAGES --out IMAGES/000001.png", "is part of the input"),
        ("track boxes.txt --out ./boxes.txt", "is part of the input"),
        ("track boxes.txt --out link.txt", "is part of the input"),
        ("track boxes.txt --out kept.txt --video-out no/v.mp4", "there is no folder no"),
        ("track boxes.txt --out . --video-out new.mp4", "Is a directory"),
        ("track boxes.txt --out new.txt --video-out v.doc", "must end in"),
        ("track boxes.txt --out new.mp4", "use --video-out"),
        ("eval boxes.txt gone.txt", "gone.txt: No such file"),
        ("eval boxes.txt kept.txt", "kept.txt:1: not MOT text"),
        ("simulate bounse --out new", "choose from bounce"),
        ("simulate bounce --out .", "is not empty"),
        ("simulate bounce --out kept.txt", "Not a directory"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_and_changes_no_file(cli, sequence, line, cause):
    Path("bad.txt").write_text("1,-1,1,2,3,4\n2,-1,1,x,3,4\n")
    for name in ("bad.mp4", "kept.txt"):
        Path(name).write_text("precious")
    Path("link.txt").symlink_to("boxes.txt")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, text, messages = cli(line.replace("IMAGES", str(sequence / "img1")))
    assert (status, text, messages.count("\n")) == (2, "", 1), messages
    assert messages.startswith("mot-tracker: error: ") and cause in messages
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_frame_over_the_limit_is_named_and_the_frames_before_it_are_kept(cli):
    Path("many.txt").write_text(walker([1, 2, 3, *[4] * (MAX_BOXES + 1)]))
    status, _, messages = cli("track many.txt --rate 10 --out out.txt")
    assert status == 2 and f"frame 4: {MAX_BOXES + 1} boxes are over the limit" in messages
    assert read_mot("out.txt").frames.tolist() == [1, 2, 3]


def start_long_run(folder, *flags):
    (folder / "long.txt").write_text("".join(f"{n},-1,9,9,40,80\n" for n in range(1, 20_000)))
    return start(folder, "track", "long.txt", "--rate", "30", *flags)


def start(folder, *arguments):
    command = [sys.executable, "-m", "mot_tracker.cli", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    search = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    return subprocess.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": search}, **pipes)


def test_ctrl_c_leaves_text_and_video_that_open_and_agree(tmp_path):
    with start_long_run(tmp_path, "--video-out", "out.mp4") as process:
        text = "".join(process.stdout.readline() for _ in range(5))
        process.send_signal(signal.SIGINT)
        (tmp_path / "out.txt").write_text(text + process.stdout.read())
        messages = process.stderr.read()
    assert process.returncode == 130
    assert "interrupted" in messages and "Traceback" not in messages
    frames = sum(1 for _ in open_sequence(tmp_path / "out.mp4").frames())
    assert 5 <= frames == read_mot(tmp_path / "out.txt").last_frame < 19_999


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_older_outputs_and_names_the_partial_ones(tmp_path, number):
    older = [tmp_path / name for name in ("out.txt", "out.mp4", "out.partial.mp4")]
    for path in older:
        path.write_text("yesterday")
    with start_long_run(tmp_path, "--out", "out.txt", "--video-out", "out.mp4") as process:
        while process.poll() is None and not any(tmp_path.glob(".*/out.mp4")):
            time.sleep(0.01)
        process.send_signal(number)
        messages = process.stderr.read()
    assert process.returncode == 128 + number
    assert [path.read_text() for path in older] == ["yesterday"] * 3
    text, video = tmp_path / "out.partial.txt", tmp_path / "out.partial-2.mp4"
    assert str(text) in messages and str(video) in messages
    assert 1 <= sum(1 for _ in open_sequence(video).frames()) == read_mot(text).last_frame < 19_999


def test_a_reader_that_stops_early_ends_the_run_quietly(tmp_path):
    with start_long_run(tmp_path) as process:
        assert process.stdout.readline().startswith("1,1,")
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 141


@pytest.mark.skipif(cv2.__version__.startswith("4.5."), reason="its FFmpeg cannot be silenced")
def test_the_decoder_adds_no_lines_of_its_own_to_a_refusal(tmp_path):
    (tmp_path / "bad.mp4").write_text("no video")
    with start(tmp_path, "track", "bad.mp4") as process:
        assert len(process.stderr.readlines()) == 1
    assert process.returncode == 2


def test_the_manual_names_every_flag():
    manual = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    commands = make_parser()._subparsers._group_actions[0].choices
    actions = [action for parser in commands.values() for action in parser._actions]
    flags = {flag for action in actions for flag in action.option_strings} - {"-h"}
    assert {flag for flag in flags if flag not in manual} == set()
