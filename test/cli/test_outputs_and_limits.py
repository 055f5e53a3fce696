"""A run that fails loses no older output, and a huge input gets a result or a quick refusal."""

import json
import os
import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest

from mot_tracker.cli import main
from mot_tracker.values import MAX_BOXES

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def save_boxes(frames, name="boxes.txt"):
    Path(name).write_text("".join(f"{n},-1,{100 + n % 50},50,40,80,0.9\n" for n in frames))


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("out", ["old.txt", "old.mcap", "old.db3"])
def test_a_run_that_fails_midway_leaves_the_older_outputs(cli, out):
    pytest.importorskip("rosbags")
    save_boxes([1, 2, 3, *[4] * (MAX_BOXES + 1)])
    for name in (out, "old.avi"):
        Path(name).write_text("precious")
    before = contents()
    assert cli(f"track boxes.txt --out {out} --video-out old.avi")[0] == 2
    assert contents() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        *(f"track boxes.txt --filter kalman --out old.{end}" for end in ("txt", "mcap", "db3")),
        *(f"track boxes.txt --filter kalman --video-out old.{end}" for end in ("mp4", "avi")),
    ],
)
def test_a_full_disk_is_an_error_and_leaves_the_older_output(cli, line):
    """A limit on the size of files makes writes fail as a full disk does."""
    pytest.importorskip("rosbags")
    save_boxes(range(1, 200))
    Path(line.split()[-1]).write_text("precious")
    before, limit = contents(), 40_000 if "video" in line or "db3" in line else 4000
    code = (
        "import resource, sys; from mot_tracker.cli import main; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit})); sys.exit(main())"
    )
    search = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, "-B", "-c", code, *line.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": search},
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    assert contents() == before


def test_an_output_keeps_its_link_and_its_permissions(cli):
    save_boxes(range(1, 4))
    Path("kept.txt").touch(0o600)
    Path("link.txt").symlink_to("kept.txt")
    cli("track boxes.txt --out link.txt")
    assert Path("kept.txt").read_text() == cli("track boxes.txt")[1] != ""
    assert Path("link.txt").is_symlink() and Path("kept.txt").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", ["simm", "ddmcmc"])
def test_rows_far_apart_are_tracked_as_text_and_refused_as_video(cli, name):
    frames = [*range(1, 9), *range(999_991, 1_000_001)]
    save_boxes(frames)
    status, text, _ = cli(f"track boxes.txt --rate 10 --filter {name}")
    ids = dict(tuple(map(int, line.split(",")[:2])) for line in text.split())
    assert (status, ids[1], ids[8], ids[1_000_000]) == (0, 1, 1, 2)
    status, _, said = cli("track boxes.txt --video-out new.mp4")
    assert status == 2 and "the limit is 100000" in said and not Path("new.mp4").exists()


def test_sizes_that_a_file_only_declares_are_refused_with_the_limit(cli):
    Path("long/det").mkdir(parents=True)
    save_boxes([1], "long/det/det.txt")
    Path("long/seqinfo.ini").write_text("[Sequence]\nseqLength=2000000000")
    Path("wide").mkdir()
    png = cv2.imencode(".png", np.zeros((2, 2), np.uint8))[1].tobytes()
    Path("wide/1.png").write_bytes(png[:16] + struct.pack(">II", 30_000, 30_000) + png[24:])
    for name, cause in (("long", "limit of 10000000 frames"), ("wide", "30000x30000; the limit")):
        status, _, said = cli(f"track {name}")
        assert status == 2 and cause in said


@pytest.mark.slow
def test_thousands_of_ids_are_scored_without_a_table_of_all_pairs(cli):
    """Each object has two frames, and each track the second of one and the first of the next."""
    for name, shift in (("truth.txt", 0), ("tracks.txt", 1)):
        rows = (
            (n + 1, 100 * ((n + shift) // 2) + k, 50 * k) for n in range(120) for k in range(100)
        )
        Path(name).write_text("".join(f"{n},{key},{x},0,40,80,1\n" for n, key, x in rows))
    tracemalloc.start()
    scores = json.loads(cli("eval tracks.txt truth.txt --json")[1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (scores["IDF1"], scores["MOTA"], scores["IDSW"]) == pytest.approx((50, 50, 6000))
    assert scores["STDA"] == pytest.approx(100 * (1 + 58 / 3) / 6050)
    assert peak < 6000 * 6100
