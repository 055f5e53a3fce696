"""The settings that choose a built-in detector, and those of the ONNX models."""

from __future__ import annotations

from mot_tracker.declare import setting, settings_group


@settings_group("")
class DetectorChoice:
    detector: str = setting(
        "external",
        "Where boxes come from without `models.detector`: your detector, or background "
        "subtraction for a fixed camera.",
        choices=("external", "foreground"),
    )


@settings_group("models")
class ModelSettings:
    detector: str = setting(
        "", "An ONNX file of YOLOX or Ultralytics that finds the boxes; empty for none."
    )
    detect_every: int = setting(
        1,
        "The detector looks at every Nth image; with 0, at the first only.",
        range=(0, 1_000_000),
    )
    labels: tuple[str, ...] = setting(
        (),
        "The names of the detector's classes. Empty means those in the file, else COCO's for 80 "
        "classes, else their numbers.",
    )
    min_score: float = setting(0.1, "The detector drops boxes that score less.", range=(0.001, 1))
    max_overlap: float = setting(
        0.5,
        "Of two boxes of one class whose IoU is higher, the detector keeps the better.",
        range=(0, 1),
    )
    embedder: str = setting(
        "", "An ONNX file of a re-identification network, for ids across gaps; empty for none."
    )
    embedder_classes: tuple[str, ...] = setting(
        ("person", "pedestrian"),
        "The labels that the embedder is trained for; empty means all. Boxes with no label count.",
    )
    embedder_budget: int = setting(
        8, "The most boxes that the embedder takes in one frame.", range=(1, 4000)
    )
    providers: tuple[str, ...] = setting(
        ("CPUExecutionProvider",), "Where onnxruntime runs the models, in order of preference."
    )
    threads: int = setting(
        0, "The threads of each model; 0 means half of the processor's cores.", range=(0, 1024)
    )
