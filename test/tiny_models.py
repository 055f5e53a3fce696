"""Tiny ONNX files that really read their input: they find a red box, or give a crop's colour."""

from importlib.util import find_spec

import cv2
import numpy as np
import pytest

WIDTH, HEIGHT = 160, 128
CELLS = 20 * 16 + 10 * 8 + 5 * 4
NAMES = {"task": "detect", "names": "{0: 'cup', 1: 'red box'}", "imgsz": f"[{HEIGHT}, {WIDTH}]"}


def scene(box, size=(320, 240)):
    """A red box, and a blue one that a network with its channels mixed up would find."""
    noise = np.random.default_rng(0).integers(0, 120, (size[1] // 8, size[0] // 8, 3), np.uint8)
    image = cv2.resize(noise, size)
    image[4:20, 4:20] = 255, 0, 0
    if box is not None:
        left, top, right, bottom = map(int, box)
        image[top:bottom, left:right] = 0, 0, 255
    return image


def skip_without_runtime():
    """Only the package may import it, since that turns its telemetry off first."""
    if not find_spec("onnxruntime"):
        pytest.skip("needs onnxruntime")


def save(path, text, constants=None, metadata=None):
    skip_without_runtime()
    onnx = pytest.importorskip("onnx")
    model = onnx.parser.parse_model('<ir_version: 7, opset_import: ["" : 13]>' + text)
    for name, value in (constants or {}).items():
        value = np.asarray(value)
        value = value.astype(np.int64 if value.dtype.kind == "i" else np.float32)
        model.graph.initializer.append(onnx.numpy_helper.from_array(value, name))
    onnx.helper.set_model_props(model, metadata or {})
    onnx.save(model, str(path))
    return str(path)


def detector(path, layout="ultralytics", classes=2, metadata=None, shape=(1, 3, HEIGHT, WIDTH)):
    """It gives the box twice, as class 1: with a score of 0.9, and a little aside with 0.6."""
    left, top, right, bottom, log_width, log_height, seen, one = np.eye(8)
    x, y, width, height = (left + right) / 2, (top + bottom) / 2, right - left, bottom - top
    rows = np.zeros((CELLS, 5 + classes, 8))
    for cell, score, aside in ((21, 0.9, 0 * one), (320, 0.6, one)):
        rows[cell, :5], rows[cell, 6] = (x + aside, y, width, height, seen), score * seen
    if layout == "yolox":  # cell 21 is at (1, 1) with a stride of 8, and 320 at (0, 0) with 16
        for cell, place, stride in ((21, 1, 8), (320, 0, 16)):
            rows[cell, :2] = rows[cell, :2] / stride - place * one
            rows[cell, 2:4] = np.array([log_width, log_height]) - np.log(stride) * one
    else:
        rows[-1, :2] = WIDTH * one, HEIGHT * one  # the last cell's own place
    if layout == "ultralytics":
        rows = np.delete(rows, 4, 1).transpose(1, 0, 2)
    if layout == "suppressed":
        rows = np.zeros((30, 6, 8))
        rows[0] = left, top, right, bottom, 0.9 * seen, one
    is_yolox = layout.startswith("yolox")
    text = f"""detector (float[{",".join(map(str, shape))}] image) => (float[?,?,?] output) {{
        red = Gather <axis = 1> (image, channel)
        bright = Greater(red, level)
        found = Cast <to = 1> (bright)
        columns = ReduceMax <axes = [0, 1], keepdims = 0> (found)
        rows = ReduceMax <axes = [0, 2], keepdims = 0> (found)
        seen = ReduceMax(rows)
        x = ArgMax(columns)
        y = ArgMax(rows)
        whole_corner = Concat <axis = 0> (x, y)
        corner = Cast <to = 1> (whole_corner)
        width = ReduceSum(columns)
        height = ReduceSum(rows)
        sum = Concat <axis = 0> (width, height)
        size = Max(sum, one)
        far = Add(corner, size)
        log_size = Log(size)
        terms = Concat <axis = 0> (corner, far, log_size, seen, one)
        output = MatMul(layout, terms)
    }}"""
    constants = {"channel": 2 if is_yolox else 0, "level": 180.0 if is_yolox else 0.7}
    metadata = ({} if is_yolox else NAMES) if metadata is None else metadata
    return save(path, text, constants | {"one": [1.0], "layout": rows[None]}, metadata)


def embedder(path, batch="N"):
    """A crop's vector is the mean of each of its channels."""
    text = f"""embedder (float[{batch},3,32,16] crops) => (float[{batch},3] vectors) {{
        vectors = ReduceMean <axes = [2, 3], keepdims = 0> (crops)
    }}"""
    return save(path, text)
