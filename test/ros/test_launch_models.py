"""tracker.launch.py with model files, under the real `ros2 launch`."""

import subprocess

import pytest
import tiny_models
from test_launch_files import command, launched, node, parameter, tracks_on, wait_for  # noqa: F401

from mot_tracker.files.video import VideoWriter


def test_a_model_starts_the_detector_in_place_of_a_recordings_own(node, tmp_path):  # noqa: F811
    model, file = tiny_models.detector(tmp_path / "model.onnx"), tmp_path / "settings.yaml"
    stated = f"models: {{detector: {model}, labels: [cup, box]}}"
    file.write_text(f"/eye/mot_tracker:\n  ros__parameters:\n    {stated}\n")
    (tmp_path / "det").mkdir()
    (tmp_path / "det/det.txt").write_text("".join(f"{n},-1,5,5,40,40,1\n" for n in range(1, 61)))
    with VideoWriter(tmp_path / "video.avi", 15) as video:
        for _ in range(60):
            video.write(tiny_models.scene((100, 60, 160, 180)))
    answers = tracks_on(node, "/eye/tracks")
    with launched(tmp_path, "demo", input=tmp_path, params_file=file, namespace="eye"):
        wait_for(node, lambda: sum(len(answer.detections) for answer in answers) > 10)
        values = [parameter(node, "/eye/mot_tracker", n) for n in ("output", "models.detector")]
        assert node.count_publishers("/eye/detections") == 1
    assert values == ["images", ""]
    assert {t.results[0].hypothesis.class_id for a in answers for t in a.detections} == {"box"}


@pytest.mark.parametrize("role", ["detector", "embedder"])
def test_a_bad_model_ends_the_launch_with_its_cause(node, tmp_path, role):  # noqa: F811
    (cut := tmp_path / "cut.onnx").write_bytes(b"\x08\x07\x3a\xff")
    words = command("tracker", **{f"models.{role}": cut})
    ended = subprocess.run(words, capture_output=True, text=True, timeout=90)
    assert ended.returncode and "cut.onnx: is not a whole ONNX model" in ended.stdout + ended.stderr
