"""The compiled core is the source, only faster, and is never used when it is out of date."""

import copy
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mot_tracker import Tracker
from mot_tracker.cli import main
from mot_tracker.core import STATUS, build, native
from mot_tracker.core.motion import model_bank
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.filters import FILTERS

ROOT = Path(__file__).resolve().parents[2]
SAY = "import mot_tracker.core as c, mot_tracker.core.box as b; print(c.STATUS, b.__file__)"
CARRY_ON = """
import copy, pickle, sys
tracker, frames = copy.deepcopy(pickle.load(sys.stdin.buffer))
pickle.dump([tracker.update(*frame) for frame in frames], sys.stdout.buffer)
"""
TRACK = """
import copy, itertools, pickle, sys
from mot_tracker import Tracker
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.filters import FILTERS
frames, answers = list(itertools.islice(make_scene("patrol"), 50)), {}
for name in FILTERS:
    tracker, answers[name] = Tracker(name), []
    for index, frame in enumerate(frames):
        if index == 20:
            tracker = pickle.loads(pickle.dumps(copy.deepcopy(tracker)))
        detections = None if index % 3 == 2 else frame.detections
        tracks = tracker.update(frame.stamp, detections, frame.image, frame.viewpoint)
        answers[name].append(vars(tracks) | {"viewpoint": tracks.viewpoint.pose})
pickle.dump(answers, sys.stdout.buffer)
"""
HUMBLE, JAZZY = (ROOT / f".venv-{name}/bin/python" for name in ("humble", "jazzy"))
needs_a_build = pytest.mark.skipif(STATUS != "compiled", reason=f"the core is {STATUS}")


def python(folder, *words, given=None, program=sys.executable, **environment):
    environment = {**os.environ, native.SWITCH: "", "PYTHONPATH": str(folder), **environment}
    done = subprocess.run(
        [program, *words], cwd=folder, env=environment, input=given, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "mot_tracker", tmp_path / "mot_tracker")
    return tmp_path


@pytest.mark.skipif(not os.environ.get("CI"), reason="elsewhere there may be no compiler")
def test_continuous_integration_runs_the_core_that_it_means_to():
    assert (STATUS == "compiled") == (not os.environ.get(native.SWITCH))


def test_the_version_says_how_the_core_runs(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert f"({STATUS})" in " ".join(capsys.readouterr().out.split())


@needs_a_build
def test_an_edit_is_never_hidden_by_an_earlier_build(checkout):
    said = python(checkout, "-c", SAY).stdout.decode().split()
    assert (said[0], Path(said[-1]).suffix) == ("compiled", ".so")
    with (checkout / "mot_tracker/core/motion/kalman.py").open("a") as source:
        source.write("# edited\n")
    said = python(checkout, "-c", SAY).stdout.decode().split()
    assert (said[0], Path(said[-1]).name) == ("interpreted,", "box.py")


def test_a_build_with_no_usable_mypy_says_so_and_succeeds(checkout):
    shutil.rmtree(checkout / "mot_tracker/core" / native.BUILDS, ignore_errors=True)
    (checkout / "broken").mkdir()
    (checkout / "broken/mypyc.py").write_text("raise ImportError('half installed')")
    done = python(checkout, "-m", "mot_tracker.core.build", PYTHONPATH=str(checkout / "broken"))
    assert b"half installed" in done.stderr
    assert b"will run interpreted" in done.stderr
    assert python(checkout, "-c", SAY).stdout.startswith(b"interpreted, since it was not compiled")


@pytest.fixture(scope="module")
def patrol():
    frames = zip(range(50), make_scene("patrol"), strict=False)
    return [
        (frame.stamp, None if index % 3 == 2 else frame.detections, frame.image, frame.viewpoint)
        for index, frame in frames
    ]


def assert_carries_on_alike(name, frames, folder, **environment):
    tracker = Tracker(name)
    for frame in frames[:20]:
        tracker.update(*frame)
    given = pickle.dumps((tracker, frames[20:]))
    other = pickle.loads(python(folder, "-c", CARRY_ON, given=given, **environment).stdout)
    for frame, theirs in zip(frames[20:], other, strict=True):
        ours = tracker.update(*frame)
        for field in vars(ours).keys() - {"viewpoint"}:
            np.testing.assert_array_equal(vars(ours)[field], vars(theirs)[field])
        np.testing.assert_array_equal(ours.viewpoint.pose, theirs.viewpoint.pose)
    assert len(ours) > 1


@needs_a_build
@pytest.mark.parametrize("name", FILTERS)
def test_a_pickled_tracker_carries_on_alike_compiled_or_interpreted(patrol, name):
    assert_carries_on_alike(name, patrol, ROOT, **{native.SWITCH: "1"})


def compile_with(program, checkout):
    shutil.rmtree(checkout / "mot_tracker/core" / native.BUILDS, ignore_errors=True)
    compiler = checkout / "cc"  # the C that mypy writes is at stake, and optimising it is slow
    compiler.write_text('#!/bin/sh\nexec cc "$@" -O0\n')
    compiler.chmod(0o755)
    built = python(checkout, "-m", "mot_tracker.core.build", program=program, CC=str(compiler))
    said = python(checkout, "-c", SAY, program=program).stdout
    assert said.startswith(b"compiled"), built.stderr.decode()


def assert_tracks_a_scene(checkout, program):
    command = ["-m", "mot_tracker.cli"]
    python(checkout, *command, "simulate", "bounce", "--out", "scene", program=program)
    assert python(checkout, *command, "track", "scene", program=program).stdout


@pytest.mark.old_compiler
@pytest.mark.skipif(not JAZZY.exists(), reason="`make test-compilers` runs it")
def test_the_compiler_of_jazzy_gives_the_same_tracks(checkout, patrol):
    compile_with(JAZZY, checkout)
    for name in FILTERS:
        assert_carries_on_alike(name, patrol, checkout)
    assert_tracks_a_scene(checkout, sys.executable)


@pytest.mark.old_compiler
@pytest.mark.skipif(not HUMBLE.exists(), reason="`make test-compilers` runs it")
def test_the_compiler_of_humble_gives_the_same_tracks(checkout):
    """Its NumPy and OpenCV round differently from ours, so it is compared with its own source."""
    compile_with(HUMBLE, checkout)
    compiled, interpreted = (
        pickle.loads(python(checkout, "-c", TRACK, program=HUMBLE, **{native.SWITCH: on}).stdout)
        for on in "01"
    )
    np.testing.assert_equal(compiled, interpreted)
    assert all(len(compiled[name][-1]["ids"]) > 1 for name in FILTERS)
    assert_tracks_a_scene(checkout, HUMBLE)


def test_two_builds_at_once_leave_one_whole_build(tmp_path):
    (tmp_path / "lib/core").mkdir(parents=True)
    (tmp_path / "lib/core/box.so").write_text("compiled")
    for _ in range(2):  # each has found no build when it began
        build._collect(tmp_path / "lib", tmp_path / "builds/name")
    left = [path.relative_to(tmp_path / "builds") for path in (tmp_path / "builds").rglob("*")]
    assert sorted(map(str, left)) == ["name", "name/core.box.so"]


def test_a_filter_that_is_copied_by_hand_keeps_every_field():
    original = model_bank.ModelFilter(model_bank.MODELS[1], 1.0, 2.0, 3.0, 4.0)
    fields = [name for name in original.__reduce_ex__(2)[2] if name != "model"]
    for value, name in enumerate(fields):
        setattr(original, name, value + 0.5)
    assert len(fields) > 5
    assert copy.deepcopy(original).__reduce_ex__(2)[2] == original.__reduce_ex__(2)[2]
