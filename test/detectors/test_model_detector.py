import copy
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tiny_models
from tiny_models import scene

from mot_tracker import Detections, Tracker
from mot_tracker.declare import Settings
from mot_tracker.detectors import DETECTOR_GROUPS, new_detector
from mot_tracker.files.sequence import open_sequence

BOX = (100, 60, 160, 180)


def load(path, **models):
    values = {f"models.{name}": value for name, value in {"detector": path, **models}.items()}
    return new_detector(Settings(DETECTOR_GROUPS, values))


@pytest.fixture
def model(tmp_path):
    return tiny_models.detector(tmp_path / "model.onnx")


@pytest.mark.parametrize("size", [(320, 200), (200, 400)])
@pytest.mark.parametrize("layout", ["yolox", "yolox decoded", "ultralytics", "suppressed"])
def test_each_layout_gives_the_box_once_in_the_images_pixels(tmp_path, layout, size):
    detector = load(tiny_models.detector(tmp_path / "model.onnx", layout))
    found = detector.boxes(scene(BOX, size))
    assert found.xyxy == pytest.approx(np.array([BOX]), abs=3.2)
    assert found.scores == pytest.approx([0.9])
    assert found.labels == ("1" if layout.startswith("yolox") else "red box",)
    assert len(detector.boxes(scene(None, size))) == 0


def test_an_open_input_takes_its_size_from_the_metadata(tmp_path):
    detector = load(tiny_models.detector(tmp_path / "model.onnx", shape=("N", 3, "H", "W")))
    assert detector.boxes(scene(BOX)).xyxy.tolist() == [list(BOX)]


def test_a_grey_image_is_read(model):
    assert load(model).boxes(scene(BOX)[..., 2]).xyxy.tolist() == [list(BOX)]


def test_eighty_classes_are_cocos_unless_they_are_named(tmp_path):
    path = tiny_models.detector(tmp_path / "model.onnx", "yolox", classes=80)
    assert load(path).boxes(scene(BOX)).labels == ("bicycle",)
    assert load(path, labels=[f"n{k}" for k in range(80)]).boxes(scene(BOX)).labels == ("n1",)
    with pytest.raises(ValueError, match="has 2 names, but the detector has 80 classes"):
        load(path, labels=["a", "b"])


def test_the_least_score_and_the_suppression_can_be_set(model):
    assert load(model, max_overlap=1).boxes(scene(BOX)).scores == pytest.approx([0.9, 0.6])
    assert len(load(model, min_score=0.95).boxes(scene(BOX))) == 0


def test_a_file_that_is_no_detector_is_refused_with_its_cause(tmp_path, model, capfd):
    (cut := tmp_path / "cut.onnx").write_bytes(Path(model).read_bytes()[:9000])
    (empty := tmp_path / "weights.pt").touch()
    rotated = tiny_models.detector(tmp_path / "obb.onnx", metadata={"task": "obb"})
    nameless = tiny_models.detector(tmp_path / "other.onnx", "suppressed", metadata={})
    causes = {
        tmp_path / "none.onnx": "no such file",
        tmp_path: "is a folder",
        cut: "is not a whole ONNX model",
        empty: "export PyTorch's weights to ONNX",
        rotated: "its task is 'obb'",
        nameless: "gives (1, 30, 6)",
        tiny_models.embedder(tmp_path / "reid.onnx"): "(N, 3, 32, 16) of float and gives (N, 3)",
    }
    for path, cause in causes.items():
        with pytest.raises(ValueError, match=f"^models.detector: {path}: .*{re.escape(cause)}"):
            load(str(path))
    assert capfd.readouterr().err == ""


def test_a_provider_that_is_missing_is_refused(model):
    with pytest.raises(ValueError, match="models.providers must be among .*CPUExecutionProvider"):
        load(model, providers=["CUDA"])


def test_without_onnxruntime_one_line_says_what_to_install(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(ValueError, match="^models.detector needs .*: pip install onnxruntime$"):
        load(model)


@pytest.mark.slow
def test_onnxruntime_keeps_no_telemetry(model, tmp_path):
    (home := tmp_path / "home").mkdir()
    program = f"import mot_tracker; mot_tracker.Tracker(settings={{'models.detector': {model!r}}})"
    others = {name: v for name, v in os.environ.items() if not name.startswith(("ORT_", "XDG_"))}
    subprocess.run([sys.executable, "-c", program], env=others | {"HOME": str(home)}, check=True)
    assert list(home.iterdir()) == []


def walk(tracker, frames, given=None):
    boxes = {n: np.add(BOX, (3 * n, 0, 3 * n, 0)) for n in frames}
    return [tracker.update(n / 30, given, scene(box)) for n, box in boxes.items()]


def test_a_tracker_with_a_model_finds_its_own_boxes(model):
    settings = {"models.detector": model, "detections.coordinates": "normalized"}
    tracks = walk(Tracker(settings=settings), range(10), Detections([0.1, 0.1, 0.2, 0.2]))[-1]
    assert (tracks.ids.tolist(), tracks.labels) == ([1], ("red box",))
    assert tracks.xyxy[0] == pytest.approx(np.add(BOX, (27, 0, 27, 0)), abs=3)
    assert tracks.detection_index.tolist() == [-1]
    assert not walk(Tracker(settings=settings | {"detections.classes": ["cup"]}), range(3))[-1]


@pytest.mark.parametrize(("every", "detected"), [(3, [0, 3, 6]), (0, [0])])
def test_the_model_can_look_at_some_images_only(model, every, detected):
    tracker = Tracker(settings={"models.detector": model, "models.detect_every": every})
    since = [tracks.time_since_detection[0] for tracks in walk(tracker, range(8))]
    assert np.flatnonzero(np.equal(since, 0)).tolist() == detected


def test_copies_of_a_tracker_go_on_alike(model):
    tracker = Tracker(settings={"models.detector": model})
    walk(tracker, range(3))
    trackers = [copy.deepcopy(tracker), pickle.loads(pickle.dumps(tracker)), tracker]
    assert len({walk(one, range(3, 6))[-1].xyxy.tobytes() for one in trackers}) == 1


def test_a_model_can_be_changed_and_a_bad_one_changes_nothing(model):
    tracker = Tracker()
    tracker.configure({"models.detector": model})
    for bad in ({"models.detector": "none.onnx"}, {"detector": "foreground"}):
        with pytest.raises(ValueError, match="models.detector"):
            tracker.configure(bad)
    assert walk(tracker, range(2))[-1].time_since_detection.tolist() == [0]
    tracker.configure({"models.detector": ""})
    assert walk(tracker, [2])[-1].time_since_detection[0] > 0


def test_yolox_nano_gives_the_boxes_that_were_saved_from_it(data):
    tiny_models.skip_without_runtime()
    folder = data / "ETH-Sunnyday"
    frame = next(open_sequence(folder, folder / "det/nano.txt").frames())
    found = load(str(data / "models/yolox_nano.onnx")).boxes(frame.image)
    assert found.xyxy == pytest.approx(frame.detections.xyxy, abs=0.5)
    assert found.labels[:5] == frame.detections.labels[:5]
