"""`track` with a model file, and its window."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tiny_models

from mot_tracker import Detections, Tracker
from mot_tracker.cli import main
from mot_tracker.cli.window import Window
from mot_tracker.files.video import Video, VideoWriter

MODEL = ("-p", "models.detector=model.onnx")


@pytest.fixture
def track(tmp_path, monkeypatch, capfd):
    """Runs in a folder with a model and a sequence, whose own detections are wrong."""
    monkeypatch.chdir(tmp_path)
    tiny_models.detector("model.onnx")
    Path("clip/det").mkdir(parents=True)
    Path("clip/det/det.txt").write_text("1,-1,5,5,20,20,0.9\n")
    with VideoWriter("clip/video.avi", 30) as video:
        for left in range(100, 124, 3):
            video.write(tiny_models.scene((left, 60, left + 60, 180)))
    return lambda *words: (main(["track", *words]), *capfd.readouterr())


def test_a_model_replaces_a_sequences_detections_on_every_nth_frame(track):
    status, out, _ = track("clip", *MODEL, "--detect-every", "4", "--format", "jsonl")
    rows = [json.loads(line) for line in out.splitlines()]
    assert (status, {(row["id"], row["label"]) for row in rows}) == (0, {(1, "red box")})
    assert [row["frame"] for row in rows if not row["time_since_detection"]] == [1, 5]
    assert [row["left"] for row in rows] == pytest.approx(range(100, 124, 3), abs=4)


def test_a_video_and_a_model_give_a_webm_with_no_warning(track):
    status, _, messages = track("clip/video.avi", *MODEL, "--video-out", "out.webm")
    assert (status, messages) == (0, "1 tracks in 8 frames at 30 Hz\n")
    assert b"V_VP8" in Path("out.webm").read_bytes()[:1000]
    assert len(list(Video(Path("out.webm")))) == 8


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("clip", "-p", "models.detector=none.onnx"), "none.onnx: no such file"),
        (("clip", "-p", "models.detector=clip/video.avi"), "is not a whole ONNX model"),
        (("clip", *MODEL, "-p", "detector=foreground"), "give only one"),
        (("clip", *MODEL, "--detections", "clip/det/det.txt"), "takes no --detections"),
        (("clip/det/det.txt", *MODEL), "has no images, which models.detector needs"),
        (("clip", *MODEL, "--out", "model.onnx"), "is part of the input"),
    ],
)
def test_a_model_that_cannot_be_used_ends_the_command_in_one_line(track, words, cause):
    status, out, messages = track(*words)
    assert (status, out, len(messages.splitlines())) == (2, "", 1)
    assert cause in messages


def test_without_tkinter_show_says_what_to_install(track, monkeypatch):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    status, _, messages = track("clip", "--show")
    assert status == 2 and "apt install python3-tk" in messages


def test_without_a_display_show_is_refused(track, monkeypatch):
    pytest.importorskip("tkinter")
    monkeypatch.delenv("DISPLAY", raising=False)
    status, _, messages = track("clip", "--show")
    assert status == 2 and "--show cannot open a window" in messages


def click_in_a_window():
    tracker, image = Tracker(), np.zeros((1200, 1600, 3), np.uint8)  # shown at 0.4 of its size
    tracks = tracker.update(0, Detections([[100, 100, 900, 900], [200, 200, 400, 400]]), image)
    with Window(tracker, is_paced=False) as window:
        window.show(image, tracks)
        for place in (120, 300, 450):
            window._canvas.event_generate("<Button-1>", x=place, y=place)
            print(window.is_closed(), tracker.locked)
        window._root.focus_force()
        window.is_closed()
        window._root.event_generate("q")
        print(window.is_closed())


@pytest.mark.slow
def test_a_click_locks_the_smallest_box_under_it_and_q_ends():
    pytest.importorskip("tkinter")
    if not shutil.which("xvfb-run"):
        pytest.skip("needs Debian's xvfb and xauth")
    program = "import test_models; test_models.click_in_a_window()"
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 800x600x24"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    out = subprocess.check_output([*screen, sys.executable, "-c", program], env=environment)
    assert out.decode().splitlines() == ["False 2", "False 1", "False None", "True"]
