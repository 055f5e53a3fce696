"""Images, detections and calibrations, in rosbags' message types."""

import dataclasses
import math
import struct

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.bags.definitions import blank_message, foxy_types, known_types
from mot_tracker.bags.writer import header_at
from mot_tracker.streams.encodings import decode_compressed, decode_depth, decode_image
from mot_tracker.streams.messages import boxes_message, read_camera, read_detections, stamp_of
from mot_tracker.streams.settings import CameraSettings

pytest.importorskip("rosbags")

# Four patches of 16x16, so that a turned or shifted image shows as well as a wrong colour.
PATCHES = np.array([[(30, 60, 220), (40, 200, 50)], [(210, 70, 40), (120, 130, 140)]], np.uint8)
BGR = PATCHES.repeat(16, 0).repeat(16, 1)
GREY = np.ascontiguousarray(BGR[..., 1])


def message(kind, **fields):
    return dataclasses.replace(blank_message(f"sensor_msgs/msg/{kind}"), **fields)


def image(encoding, samples, padding=0, **fields):
    rows = np.ascontiguousarray(samples).reshape(len(samples), -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    layout = {"height": len(samples), "width": samples.shape[1], "step": rows.shape[1]}
    layout |= {"is_bigendian": int(samples.dtype.byteorder == ">"), "data": rows.ravel()}
    return message("Image", encoding=encoding, **layout | fields)


def compressed(pixels, suffix, name):
    return message("CompressedImage", format=name, data=cv2.imencode(suffix, pixels)[1].ravel())


def mosaic(pattern):
    """`pattern` names the colours of the first two pixels of the first two rows."""
    raw = np.empty(GREY.shape, np.uint8)
    for (row, column), colour in zip(np.ndindex(2, 2), pattern, strict=True):
        raw[row::2, column::2] = BGR[row::2, column::2, "bgr".index(colour)]
    return raw


def yuv():
    """BT.601 with limited range, as V4L2 cameras send it."""
    weights = [[24.966, 128.553, 65.481], [112, -74.203, -37.797], [-18.214, -93.786, 112]]
    planes = np.rint(BGR / 255 @ np.transpose(weights) + (16, 128, 128)).astype(np.uint8)
    return dict(zip("yuv", planes.transpose(2, 0, 1), strict=True))


def packed(order):
    pairs = np.stack([yuv()[name][:, ::2] for name in order], axis=-1)
    return pairs.reshape(32, 32, 2)


def planar(order):
    colour = np.stack([yuv()[name][::2, ::2] for name in order], axis=-1)
    return np.vstack([yuv()["y"], colour.reshape(16, 32)])


def assert_colours(decoded, tolerance=2):
    assert (decoded.shape, decoded.dtype) == (BGR.shape, np.uint8)
    np.testing.assert_allclose(decoded[8::16, 8::16], PATCHES.astype(int), atol=tolerance)


ALPHA = np.full(GREY.shape, 7, np.uint8)
BAYER = ("rggb", "bggr", "gbrg", "grbg")
COLOUR_SAMPLES = {
    "bgr8": BGR,
    "8UC3": BGR,
    "rgb8": BGR[..., ::-1],
    "bgra8": np.dstack([BGR, ALPHA]),
    "8UC4": np.dstack([BGR, ALPHA]),
    "rgba8": np.dstack([BGR[..., ::-1], ALPHA]),
    "rgb16": BGR[..., ::-1].astype("<u2") * 257,
    "uyvy": packed("uyvy"),
    "yuv422": packed("uyvy"),
    "yuyv": packed("yuyv"),
    "yuv422_yuy2": packed("yuyv"),
    **{f"bayer_{pattern}8": mosaic(pattern) for pattern in BAYER},
    **{
        f"bayer_{pattern}16": (mosaic(pattern).astype("u2") * 256).astype(">u2")
        for pattern in BAYER
    },
}


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("encoding", COLOUR_SAMPLES)
def test_colours(encoding, padding):
    assert_colours(decode_image(image(encoding, COLOUR_SAMPLES[encoding], padding)))


@pytest.mark.parametrize(
    "layout", [{"height": 32}, {"height": 32, "padding": 8}, {}, {"height": 32, "step": 48}]
)
@pytest.mark.parametrize(("encoding", "order"), [("nv12", "uv"), ("nv21", "vu")])
def test_planar_colours(encoding, order, layout):
    assert_colours(decode_image(image(encoding, planar(order), **layout)))


@pytest.mark.parametrize("encoding", ["mono8", "8UC1"])
def test_grey(encoding):
    np.testing.assert_array_equal(decode_image(image(encoding, GREY)), GREY)


@pytest.mark.parametrize("bits", [10, 12, 16])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("encoding", ["mono16", "16UC1"])
def test_sixteen_bits(encoding, order, bits):
    samples = (GREY.astype("u2") << (bits - 8)).astype(f"{order}u2")
    np.testing.assert_array_equal(decode_image(image(encoding, samples, padding=1)), GREY)


def test_width_5_step_16():
    pixels = np.arange(45, dtype=np.uint8).reshape(3, 5, 3)
    np.testing.assert_array_equal(decode_image(image("bgr8", pixels, padding=1)), pixels)


@pytest.mark.parametrize(
    ("pixels", "suffix", "name"),
    [
        (BGR, ".jpg", "jpeg"),
        (BGR, ".png", ""),
        (BGR, ".jpg", "rgb8; jpeg compressed bgr8"),
        (BGR[..., ::-1], ".png", "rgb8; png compressed rgb8"),
        (np.dstack([BGR, ALPHA]), ".png", "png"),
        (BGR.astype(np.uint16) * 257, ".png", "bgr16; png compressed bgr16"),
        (mosaic("grbg"), ".png", "bayer_grbg8; png compressed "),
        (mosaic("grbg"), ".png", "bayer_grbg8; png compressed bayer_grbg8"),
        (BGR, ".jpg", "bayer_grbg8; jpeg compressed bgr8"),
        (BGR[..., ::-1], ".tiff", "rgb8; tiff compressed "),
    ],
)
def test_compressed_colours(pixels, suffix, name):
    assert_colours(decode_compressed(compressed(pixels, suffix, name)), tolerance=4)


@pytest.mark.parametrize("camera", ["bayer_rggb8", "bayer_gbrg16", "yuv422"])
def test_what_image_transport_has_made_grey_stays_grey(camera):
    decoded = decode_compressed(compressed(GREY, ".jpg", f"{camera}; jpeg compressed mono8"))
    np.testing.assert_allclose(decoded, GREY, atol=2)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"data": BGR.ravel()[:-1]}, "3071 bytes.* take 3072"),
        ({"data": BGR.ravel()[:0]}, "0 bytes"),
        ({"step": 95}, "step is 95"),
        ({"encoding": "h264"}, "'h264' is not supported"),
        ({"height": 0}, "empty"),
        ({"encoding": "yuyv", "width": 31}, "even"),
        ({"encoding": "nv12", "width": 31}, "even"),
        ({"encoding": "nv12"}, "48 rows"),
        ({"height": 50_000, "width": 50_000}, "limit"),
    ],
)
def test_a_bad_image_names_its_cause(fields, cause):
    with pytest.raises(ValueError, match=cause):
        decode_image(dataclasses.replace(image("bgr8", BGR), **fields))


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
@pytest.mark.parametrize("share", [0, 0.1, 0.8])
def test_a_cut_off_compressed_image_is_refused(suffix, share):
    noise = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
    whole = compressed(noise, suffix, "any")
    whole.data = whole.data[: int(share * len(whole.data))]
    with pytest.raises(ValueError, match="corrupt"):
        decode_compressed(whole)


@pytest.mark.parametrize(
    ("suffix", "marker", "offset"), [(".png", b"IHDR", 6), (".jpg", b"\xff\xc0", 5)]
)
def test_a_huge_compressed_image_is_refused_by_its_header(suffix, marker, offset):
    huge = compressed(BGR, suffix, "")
    at = huge.data.tobytes().index(marker) + offset
    huge.data[[at, at + (4 if suffix == ".png" else 2)]] = 100
    with pytest.raises(ValueError, match="25632x25632; the limit"):
        decode_compressed(huge)


@pytest.mark.parametrize(
    ("encoding", "samples"),
    [
        ("16UC1", np.array([[1500, 0, 65535, 0]], "<u2")),
        ("16UC1", np.array([[1500, 0, 0, 0]], ">u2")),
        ("32FC1", np.array([[1.5, np.nan, np.inf, -np.inf]], "<f4")),
    ],
)
def test_depth_is_metres_with_holes(encoding, samples):
    depth = decode_depth(image(encoding, samples, padding=2))
    np.testing.assert_allclose(depth, [[1.5, np.nan, np.nan, np.nan]], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "header", "sample"),
    [
        ("16UC1; compressedDepth png", bytes(12), 2500),
        ("16UC1; compressedDepth", bytes(12), 2500),
        ("16UC1; png compressed ", b"", 2500),
        ("32FC1; compressedDepth png", struct.pack("<iff", 0, 10100, -1009), 10100 / 2.5 - 1009),
    ],
)
def test_compressed_depth_is_metres_with_holes(name, header, sample):
    depth = compressed(np.array([[sample, 0]], np.uint16), ".png", name)
    depth.data = np.frombuffer(header + depth.data.tobytes(), np.uint8)
    np.testing.assert_allclose(decode_depth(depth), [[2.5, np.nan]], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "cause"), [("16UC1; compressedDepth rvl", "not as RVL"), ("mono8; png", "no depth")]
)
def test_other_compressed_data_is_no_depth(name, cause):
    with pytest.raises(ValueError, match=cause):
        decode_depth(compressed(GREY, ".png", name))


def test_colour_is_no_depth():
    with pytest.raises(ValueError, match="16UC1.*not 'bgr8'"):
        decode_depth(image("bgr8", BGR))


def array_of(*boxes, scores=None, labels=None):
    return boxes_message(blank_message, header_at(1.7e9 + 0.25), Detections(boxes, scores, labels))


def test_detections_round_trip():
    sent = array_of([1, 2, 11, 32], [-5, 0, 5, 9], scores=[0.5, 0.75], labels=["007", "Fußgänger"])
    store = known_types()
    received = store.deserialize_cdr(store.serialize_cdr(sent, sent.__msgtype__), sent.__msgtype__)
    found = read_detections(received)
    assert found.xyxy.tolist() == [[1, 2, 11, 32], [-5, 0, 5, 9]]
    assert (found.scores.tolist(), found.labels) == ([0.5, 0.75], ("007", "Fußgänger"))
    assert stamp_of(received.header) == 1.7e9 + 0.25
    assert len(read_detections(array_of())) == 0


def test_no_results_or_no_scores_mean_certain():
    sent = array_of([0, 0, 9, 9], [20, 0, 29, 9], scores=[0, 0])
    sent.detections[0].results = []
    assert read_detections(sent).scores.tolist() == [1, 1]
    sent.detections[1].results[0].hypothesis.score = 0.4
    assert read_detections(sent).scores.tolist() == [1, 0.4]


def test_the_best_hypothesis_counts():
    sent = array_of(*[[0, 0, 9, 9]] * 3, scores=[math.nan, 0.2, 0.7], labels=["a", "b", "c"])
    sent.detections[0].results = [detection.results[0] for detection in sent.detections]
    found = read_detections(sent)
    assert (found.scores[0], found.labels[0]) == (0.7, "c")


@pytest.mark.parametrize(
    ("angle", "half"), [(math.pi / 2, (5, 20)), (-math.pi / 4, (17.678, 17.678))]
)
def test_a_rotated_box_gives_its_upright_bounds(angle, half):
    sent = array_of([-20, -5, 20, 5])
    sent.detections[0].bbox.center.theta = angle
    np.testing.assert_allclose(read_detections(sent).xyxy, [[*np.negative(half), *half]], atol=1e-3)


def test_bad_boxes_are_dropped_and_incoming_ids_ignored():
    sent = array_of(
        [0, 0, 30, 30], [90, 0, 120, 30], [50, 50, 45, 90], [0, 0, math.inf, 9], [0, 0, 9, 9]
    )
    sent.detections[2].bbox.center.theta = 0.8
    sent.detections[4].bbox.center.theta = math.nan
    for detection in sent.detections:
        detection.id = "15"
    tracker = Tracker("kalman")
    assert tracker.update(0, read_detections(sent)).ids.tolist() == [1, 2]
    assert tracker.counts["dropped_boxes"] == 3


def test_too_many_boxes_are_refused():
    sent = array_of([0, 0, 9, 9])
    sent.detections *= 100_000
    with pytest.raises(ValueError, match="100000 boxes; the limit"):
        read_detections(sent)


def test_the_foxy_layout():
    names = ("Detection2DArray", "Detection2D", "ObjectHypothesisWithPose")
    sent, detection, result = (blank_message(f"vision_msgs/msg/{n}", foxy_types()) for n in names)
    detection.bbox.center.x, detection.bbox.size_x, detection.bbox.size_y = 10.0, 4.0, 6.0
    result.id, result.score = "cat", 0.5
    detection.results, sent.detections = [result], [detection]
    found = read_detections(sent)
    assert (found.xyxy.tolist(), found.scores[0], found.labels) == ([[8, -3, 12, 3]], 0.5, ("cat",))


def test_camera_info_follows_binning_cropping_and_rectification():
    k, p = [800, 0, 640, 0, 810, 360, 0, 0, 1], [700, 0, 600, 0, 0, 700, 350, 0, 0, 0, 1, 0]
    info = message("CameraInfo", width=1280, height=720, k=k, p=p, d=[0.1, 0, 0, 0, 0])
    info.distortion_model, info.binning_x, info.binning_y = "plumb_bob", 2, 2
    info.roi.x_offset, info.roi.width, info.roi.height = 40, 1000, 720
    raw, rectified = (read_camera(info, CameraSettings(flag)) for flag in (False, True))
    assert (raw.focal.tolist(), raw.centre.tolist(), raw.size) == (
        [400, 405],
        [300, 180],
        (500, 360),
    )
    assert (rectified.focal.tolist(), rectified.centre.tolist()) == ([350, 350], [280, 175])
    assert raw.distortion.any() and not rectified.distortion.any()
    info.distortion_model = "double_sphere"
    with pytest.raises(ValueError, match="double_sphere"):
        read_camera(info, CameraSettings())
    with pytest.raises(ValueError, match="not calibrated"):
        read_camera(message("CameraInfo", width=640, height=480), CameraSettings())
