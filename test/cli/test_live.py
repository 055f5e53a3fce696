"""Live input, from a Motion JPEG camera that the tests serve on loopback."""

import argparse
import base64
import contextlib
import functools
import http.server
import itertools
import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
import tiny_models

from mot_tracker.cli import main
from mot_tracker.cli.live import LiveFrames
from mot_tracker.files.live import Shot, live_address, without_passwords
from mot_tracker.files.live_video import LiveVideoWriter
from mot_tracker.files.video import Video, VideoWriter

ROOT = Path(__file__).resolve().parents[2]
PASSWORD = "s3cr3t"


class Camera(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        if self.headers["Authorization"] != "Basic " + base64.b64encode(b"me:s3cr3t").decode():
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            self.end_headers()
            return
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        jpeg = cv2.imencode(".jpg", tiny_models.scene((100, 60, 160, 180)))[1].tobytes()
        head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
        with contextlib.suppress(OSError):
            while not self.server.hangs_up:
                if not self.server.is_stalled:
                    self.wfile.write(head + jpeg + b"\r\n")
                time.sleep(0.05)
        self.server.hangs_up = False

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(handler):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.is_stalled = server.hangs_up = False
        server.host = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.hangs_up = True
        server.shutdown()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.slow
def test_a_stream_is_tracked_through_a_stall_and_a_hang_up_until_ctrl_c(tmp_path):
    model, video = tiny_models.detector(tmp_path / "model.onnx"), tmp_path / "seen.avi"
    video.write_text("an older file")
    with serving(Camera) as server:
        url = f"http://me:{PASSWORD}@{server.host}/video"
        flags = ["-p", f"models.detector={model}", "--format", "jsonl", "--video-out", video]
        command = [sys.executable, "-m", "mot_tracker.cli", "track", url, *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=ROOT, **pipes) as process:
            (watchdog := threading.Timer(90, process.kill)).start()
            lines = list(itertools.islice(process.stdout, 10))
            server.is_stalled = True
            messages = process.stderr.readline()
            server.is_stalled = False
            lines += itertools.islice(process.stdout, 20)
            server.hangs_up = True
            lines += itertools.islice(process.stdout, 30)
            process.send_signal(signal.SIGINT)
            process.stdout.read()
            messages += process.stderr.read()
            watchdog.cancel()
    rows = [json.loads(line) for line in lines]
    assert (process.returncode, len(rows)) == (0, 60), messages
    assert {(row["id"], row["label"]) for row in rows} == {(1, "red box")}
    assert np.diff([row["stamp"] for row in rows]).max() > 2
    assert f"http://{server.host}: has stalled" in messages and "is back" in messages
    assert PASSWORD not in messages and PASSWORD.encode() not in video.read_bytes()
    assert Video(video).length > 60


def test_a_stream_that_gives_no_image_is_refused_without_its_password(capfd, tmp_path):
    with serving(Camera) as server:
        url = f"http://me:wr0ng@{server.host}/video?token=t0ken"
        for arguments in ([url], [tmp_path, url], [tmp_path, "--params", url]):
            assert main(["track", *map(str, arguments)]) == 2
    messages = capfd.readouterr().err
    assert f"error: http://{server.host}: gives no image" in messages
    assert len(messages.splitlines()) == 3
    assert "wr0ng" not in messages and "t0ken" not in messages


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("rtsp://me:s3cr3t@camera:554/one", "rtsp://camera:554"),
        ("rtsp://me:s3cr3t@s3cr3t#@camera/one", "rtsp://camera"),
        ("rtsp://me:s3cr3t/s3cr3t@camera/one", "rtsp://***"),
        ("rtsp://camera/user=me_password=s3cr3t_channel=1", "rtsp://camera"),
        ("http://camera/video?user=me&pwd=s3cr3t@s3cr3t", "http://***"),
    ],
)
def test_a_password_is_hidden_wherever_it_stands(url, name):
    assert live_address(url).name == name
    assert PASSWORD not in repr(live_address(url)) + without_passwords(f"{url}, or {Path(url)}")


def test_a_number_is_a_camera_unless_it_names_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("1").mkdir()
    assert [live_address(text).target for text in ("0", "/dev/video2")] == [0, "/dev/video2"]
    assert [live_address(text) for text in ("1", "clip.mp4", "a:b.mp4")] == [None] * 3


def test_a_recording_behind_a_url_is_played_to_its_end(tmp_path, capsys):
    with VideoWriter(tmp_path / "clip.avi", 20) as video:
        for left in range(100, 120, 2):
            video.write(tiny_models.scene((left, 60, left + 60, 180)))
    model = tiny_models.detector(tmp_path / "model.onnx")
    with serving(functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)) as s:
        flags = ["-p", f"models.detector={model}", "--format", "jsonl"]
        assert main(["track", f"http://{s.host}/clip.avi", *flags]) == 0
    last = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert last["frame"] == 10 and last["stamp"] > 0.4


@pytest.mark.parametrize(
    ("detecting", "following", "detected", "followed"),
    [(0.02, 0.005, 300, 0), (0.1, 0.005, 90, 210), (0.2, 0.09, 26, 50)],
)
def test_the_detector_runs_as_often_as_there_is_time(
    monkeypatch, detecting, following, detected, followed
):
    args = argparse.Namespace(detections=None, topic=None, detect_every=1, rate=None)
    args.live = live_address("/dev/video0")
    live, now, taken, steps = LiveFrames(args, {"detector": "foreground"}), 0.0, 0, []

    def take(timeout):
        nonlocal now, taken
        now = max(now, (taken + 1) / 30)
        first, taken = taken + 1, int(30 * now + 1e-6)
        return [Shot(n, n / 30, None) for n in range(first, taken + 1)]

    monkeypatch.setattr(live.camera, "take", take)
    monkeypatch.setattr(time, "perf_counter", lambda: now)
    for frame in live.frames(lambda: taken >= 300):
        assert now - frame.stamp < 2 * detecting + following
        steps.append(live._is_hurried)
        now += following if live._is_hurried else detecting
    assert (steps.count(False), steps.count(True)) == pytest.approx((detected, followed), rel=0.1)
    assert live.problems.counts["frames_dropped"] == taken - len(steps)


def test_a_live_video_keeps_the_clocks_pace(tmp_path):
    with LiveVideoWriter(tmp_path / "seen.avi", 10) as video:
        for stamp, level in ((5, 0), (5.01, 50), (5.3, 100), (60, 200)):
            video.write(stamp, np.full((48, 64, 3), level, np.uint8))
    levels = [round(image.mean(), -1) for image in Video(tmp_path / "seen.avi")]
    assert levels == [0] * 3 + [100] * 20 + [200]
