import json

import cv2
import numpy as np
import pytest

from mot_tracker.files import json_boxes, text, yolo_data_set
from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter

SIZE = (200, 100)
BOX, FRACTIONS = [60, 20, 100, 80], "0.4 0.5 0.2 0.6"


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".png"):
            cv2.imwrite(str(folder / name), np.zeros(SIZE[::-1], np.uint8))
        elif isinstance(content, bytes):
            (folder / name).write_bytes(content)
        else:
            (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder / name


def images(*stems):
    return {f"images/{stem}.png": None for stem in stems}


def result(image_id, **more):
    return {"image_id": image_id, "category_id": 3, "bbox": [60, 20, 40, 60], **more}


SHAPES = {
    "box": FRACTIONS,
    "rotated": "0.4 0.2 0.5 0.5 0.4 0.8 0.3 0.5",
    "polygon": "0.3 0.2 0.4 0.25 0.5 0.3 0.45 0.8 0.35 0.7 0.32 0.5",
    "keypoints": FRACTIONS + " 0.35 0.3 0.99 0.45 0.7 0.02 0 0 0.1 0.4 0.6 0.95",
    "keypoints, labelled": FRACTIONS + " 0.35 0.3 2 0.45 0.7 1 0.4 0.6 2",
    "keypoints, plain": FRACTIONS + " 0.35 0.22 0.45 0.78 0.4 0.75 0.31 0.25",
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "tail, score, track", [("", 1, -1), (" 0.25", 0.25, -1), (" 7", 1, 7), (" 0.25 7", 0.25, 7)]
)
def test_every_yolo_task_gives_its_box_score_and_id(tmp_path, caplog, shape, tail, score, track):
    save(tmp_path, {"clip_2.txt": f"16 {SHAPES[shape]}{tail}\n"})
    table = read_boxes(tmp_path, size=SIZE)
    assert table.xyxy == pytest.approx(np.array([BOX]))
    assert (table.frames[0], table.scores[0], table.ids[0]) == (2, score, track)
    assert table.detections(2).labels == ("16",)
    assert ("may hold keypoints or polygons" in caplog.text) == (shape not in ("box", "rotated"))


def test_polygons_of_any_length_may_end_on_the_border(tmp_path):
    lines = ["0 0.3 0.2 0.5 0.2 0.5 1", "0 " + SHAPES["polygon"], "0 " + SHAPES["rotated"]]
    save(tmp_path, {"1.txt": "\n".join(lines)})
    assert read_boxes(tmp_path, size=SIZE).xyxy == pytest.approx(
        np.array([[60, 20, 100, 100], BOX, BOX])
    )


def test_human_poses_are_told_even_if_their_keypoints_stray(tmp_path):
    save(tmp_path, {"1.txt": f"0 {FRACTIONS}{' 0.9 0.9 0.01' * 17} 0.5\n" * 3})
    assert read_boxes(tmp_path, size=SIZE).xyxy == pytest.approx(np.array([BOX] * 3))


def test_yolo_labels_find_their_images_by_name(tmp_path, caplog):
    labels = {f"labels/{stem}.txt": f"1 {FRACTIONS}" for stem in ("b_30", "gone")}
    save(tmp_path, images("a", "b_4", "b_30") | labels | {"labels/classes.txt": "cat\ndog\n"})
    for sequence in (
        open_sequence(tmp_path),
        open_sequence(tmp_path / "images", tmp_path / "labels"),
    ):
        assert [f.detections.labels for f in sequence.frames()] == [(), (), ("dog",)]
        assert sequence.detections.xyxy == pytest.approx(np.array([BOX]))
    assert "'gone' and 0 more fit no frame" in caplog.text


def test_a_videos_labels_are_picked_among_those_of_others(tmp_path):
    with VideoWriter(tmp_path / "cam2.avi", 10) as video:
        for _ in range(3):
            video.write(np.zeros(SIZE[::-1], np.uint8))
    save(tmp_path, {f"labels/{stem}.txt": f"0 {FRACTIONS}" for stem in ("cam1_1", "cam2_2")})
    sequence = open_sequence(tmp_path / "cam2.avi", tmp_path / "labels")
    assert [len(frame.detections) for frame in sequence.frames()] == [0, 1, 0]
    with pytest.raises(ValueError, match=r"several series, such as cam1_\* and cam2_\*"):
        open_sequence(tmp_path / "labels")


@pytest.mark.parametrize(
    "stems, image_ids, frames",
    [
        ((), [1, 3], [1, 3]),
        ((), [0, 2.0], [1, 3]),
        ((), ["clip_4", "clip_10"], [4, 10]),
        (("000139", "000285", "000632"), [632, 139], [3, 1]),
        (("0", "1", "2"), [1, 3], [1, 3]),
        (("a", "b", "c"), ["c", "a"], [3, 1]),
        (("a", "b", "c"), [2, 3], [2, 3]),
    ],
)
def test_coco_results_find_their_frames(tmp_path, stems, image_ids, frames):
    file = save(tmp_path, images(*stems) | {"found.txt": [result(n, score=0.5) for n in image_ids]})
    table = (open_sequence(tmp_path / "images", file) if stems else open_sequence(file)).detections
    assert (table.frames.tolist(), table.xyxy.tolist()) == (frames, [BOX, BOX])
    assert (table.scores.tolist(), table.labels.tolist()) == ([0.5, 0.5], ["3", "3"])


def data_set(names, **more):
    return {
        "images": [{"id": 50 - n, "file_name": name, **more} for n, name in enumerate(names)],
        "categories": [{"id": 3, "name": "car"}],
        "annotations": [
            result(50, id=1, attributes={"track_id": 0}),
            result(49, id=2, track_id=0),
            result(49, id=3, iscrowd=1),
        ],
    }


@pytest.mark.parametrize(
    "names, frames",
    [(["x\\IMG_4502.jpg", "x\\IMG_4501.jpg"], [2, 1]), (["f10.png", "f20.png"], [10, 20])],
)
def test_a_coco_data_set_gives_names_order_ids_and_crowds(tmp_path, names, frames):
    file = save(tmp_path, {"set.json": data_set(names)})
    found, truth = read_boxes(file), read_boxes(file, identities=True)
    assert (found.frames.tolist(), found.labels.tolist()) == (frames, ["car", "car"])
    assert truth.ids[:2].tolist() == [0, 0] and truth.ids[2] >= 100_000
    assert truth.scores.tolist() == [1, 1, 0]


KITTI = "{} {} {} 0 0 -1.79 60 20 100 80 2.0 1.8 4.4 -4.5 1.8 13.4 -2.1{}\n"


@pytest.mark.parametrize("tail, score", [("", 1), (" 0.5", 0.5)])
def test_kitti_counts_from_0_and_its_unlabelled_areas_are_no_detections(tmp_path, tail, score):
    rows = [(0, -1, "DontCare"), (0, -1, "DontCare"), (0, 0, "Van"), (2, 0, "Van")]
    file = save(tmp_path, {"0000.txt": "".join(KITTI.format(*row, tail) for row in rows)})
    table = read_boxes(file)
    assert (table.frames.tolist(), table.xyxy.tolist()) == ([1, 3], [BOX, BOX])
    assert (table.detections(1).labels, table.detections(1).scores[0]) == (("Van",), score)
    assert read_boxes(file, identities=True).scores.tolist() == [0, 0, 1, 1]


def test_a_sequence_may_hold_its_boxes_in_any_form(tmp_path):
    info = "[Sequence]\nimWidth=200\nimHeight=100\nminHeight=25"
    save(
        tmp_path, {"seqinfo.ini": info, "det/det.json": [result(2)], "gt/2.txt": f"0 {FRACTIONS} 4"}
    )
    sequence = open_sequence(tmp_path)
    truth = sequence.read_truth()
    assert truth.xyxy == pytest.approx(sequence.detections.xyxy)
    assert (truth.frames.tolist(), truth.ids.tolist(), truth.min_height) == ([2], [4], 25)
    assert {tmp_path / "det/det.json", tmp_path / "gt/2.txt"} <= set(sequence.files)


@pytest.mark.parametrize(
    "content, looks",
    [
        ("<?xml version='1.0'?>\n<annotation/>", "looks like XML"),
        (b"PK\3\4\0\0", "looks like a ZIP archive"),
        (b"\x93NUMPY\1\0", "looks like a NumPy array"),
        ({"shapes": [], "version": 5}, "looks like JSON with the keys shapes, version"),
        ([[1, 2, 3, 4]], "looks like JSON with no objects"),
        (f"0 {FRACTIONS} 0.9", "looks like the YOLO labels of one image"),
        ("Car 0 0 -1.5 60 20 100 80 2 1.8 4.4 -4.5 1.8 13.4 -2.1", "KITTI's labels for one image"),
        ("1,2,3\n", "3 columns"),
    ],
)
def test_another_form_gets_one_line_with_its_looks_and_the_forms_read(tmp_path, content, looks):
    with pytest.raises(ValueError, match=f"^[^\n]*{looks}[^\n]*COCO JSON[^\n]*$"):
        read_boxes(save(tmp_path, {"boxes": content}))


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("a.json", '[{"image_id": 1,\n}]', "a.json:2: not JSON"),
        ("a.json", "[" * 100_000, "too deep"),
        ("a.json", [result(1), {"image_id": 2}], "entry 2 has no bbox"),
        ("a.json", [result(1, bbox=[1, 2, 3])], r"entry 1 has the bbox \[1, 2, 3\]"),
        ("a.json", [result(1, score="high")], 'entry 1 has "high" in score'),
        ("a.json", [result(1), 5], "entry 2 is not an object"),
        ("a.json", [result(1700000000)], "over the limit of 10000000 frames"),
        ("a.json", data_set(["a.png"]), "image_id 49 is not among its images"),
        ("a.json", data_set(["a/1.png", "b/1.png"]), "several recordings"),
        ("labels/1.txt", f"0 {FRACTIONS}\n0 0.1 0.2", "1.txt:2: '0 0.1 0.2' is not a YOLO label"),
        ("labels/1.txt", "0 80 50 40 60", "1.txt:1: YOLO boxes are fractions"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, name, content, cause):
    save(tmp_path, {name: content})
    with pytest.raises(ValueError, match=cause):
        read_boxes(tmp_path / name.partition("/")[0])


@pytest.mark.parametrize(
    "module, limit, name",
    [
        (text, "MAX_BYTES", "a.json"),
        (json_boxes, "MAX_CHARACTERS", "a.json"),
        (yolo_data_set, "MAX_FILES", ""),
    ],
)
def test_sizes_over_the_limit_are_refused(tmp_path, monkeypatch, module, limit, name):
    save(tmp_path, {"a.json": [result(1)], "1.txt": "", "2.txt": ""})
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(ValueError, match="over the limit"):
        read_boxes(tmp_path / name)


@pytest.mark.parametrize("shape", ["box", "polygon", "keypoints"])
@pytest.mark.parametrize("score", ["", " 0.25"])
@pytest.mark.parametrize("ids", [[0], [0, 1]])
def test_yolo_ids_may_start_at_0(tmp_path, shape, score, ids):
    save(tmp_path, {"1.txt": "".join(f"0 {SHAPES[shape]}{score} {n}\n" for n in ids)})
    assert read_boxes(tmp_path, identities=True).ids.tolist() == ids
    found = read_boxes(tmp_path, size=SIZE)
    assert found.scores.tolist() == [float(score or 1)] * len(ids)
    assert found.xyxy == pytest.approx(np.array([BOX] * len(ids)))


def test_whole_scores_among_fractions_are_no_ids(tmp_path):
    save(tmp_path, {"1.txt": "".join(f"0 {FRACTIONS} {score}\n" for score in (0, 0.5, 1))})
    table = read_boxes(tmp_path)
    assert (table.scores.tolist(), table.ids.tolist()) == ([0, 0.5, 1], [-1] * 3)


@pytest.mark.parametrize(
    "points", ["0.35 0.3", "0.35 0.3 2", "0.35 0.3 0.45 0.7", "0.35 0.3 2 0.45 0.7 1"]
)
@pytest.mark.parametrize("stated", [False, True])
def test_one_or_two_keypoints_leave_the_box(tmp_path, caplog, points, stated):
    count = len(points.split())
    shape = [count // 3, 3] if count % 3 == 0 else [count // 2, 2]
    tail, score = (" 0.25", 0.25) if stated else ("", 1)
    save(tmp_path, {"labels/1.txt": f"0 {FRACTIONS} {points}{tail}\n"})
    save(tmp_path, {"data.yaml": f"kpt_shape: {shape}" if stated else "nc: 1"})
    table = read_boxes(tmp_path, size=SIZE)
    assert (table.xyxy[0], table.scores[0]) == (pytest.approx(BOX), score)
    assert ("--keypoints" in caplog.text) != stated


def test_the_flag_settles_what_a_line_holds(tmp_path, caplog):
    save(tmp_path, {"1.txt": f"0 {FRACTIONS} 0.35 0.3 0.5\n"})
    assert read_boxes(tmp_path, keypoints=(1, 3)).scores.tolist() == [1]
    assert read_boxes(tmp_path, keypoints=(1, 2)).scores.tolist() == [0.5]
    assert read_boxes(tmp_path, keypoints=(0, 2)).xyxy.tolist() == [[0.2, 0.3, 0.4, 0.6]]
    assert not caplog.text


@pytest.mark.parametrize("names", ["[cat, no]", "{0: cat, 1: no}"])
@pytest.mark.parametrize("given", ["", "labels", "labels/train"])
def test_a_split_finds_its_images_and_class_names(tmp_path, names, given):
    files = {"labels/train/b.txt": f"1 {FRACTIONS}", "train.txt": "images/train/a.png"}
    save(tmp_path, images("train/a", "train/b") | files | {"data.yaml": f"names: {names}"})
    sequence = open_sequence(tmp_path / given)
    assert [frame.detections.labels for frame in sequence.frames()] == [(), ("no",)]
    assert sequence.detections.xyxy == pytest.approx(np.array([BOX]))
    save(tmp_path, {"labels/val/c.txt": f"1 {FRACTIONS}"})
    with pytest.raises(ValueError, match="several splits; give one, such as .*train"):
        open_sequence(tmp_path)
