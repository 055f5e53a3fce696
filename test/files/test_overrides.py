from mot_tracker.declare import declarations
from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.files.overrides import values_for


def test_each_cameras_detector_gets_its_own_sections(tmp_path):
    sections = {
        "/*/mot_detector": "models.threads: 3",
        "/**": "models: {detector: all.onnx, threads: 1}, speed: 2",
        "/front/mot_tracker": "models.detector: front.onnx",
        "/rear/mot_detector": "models.labels: [a, no]",
    }
    file = tmp_path / "settings.yaml"
    file.write_text("".join(f"{n}:\n  ros__parameters: {{{s}}}\n" for n, s in sections.items()))

    def values(namespace):
        nodes = [f"{namespace}/mot_tracker", f"{namespace}/mot_detector"]
        return list(values_for([file], nodes, declarations(ModelSettings)).values())

    assert values("") == ["all.onnx", 1]
    assert values("/front") == ["front.onnx", 3]
    assert values("/rear") == ["all.onnx", 3, ("a", "no")]
