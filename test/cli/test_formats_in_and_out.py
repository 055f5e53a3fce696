import csv
import json
from pathlib import Path

import numpy as np
import pytest

from mot_tracker import Tracks
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import BagWriter, header_at, image_message
from mot_tracker.cli import main
from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.track_rows import CsvWriter, JsonLinesWriter

SIZE = np.array([512, 256])
# Frame, id, class, left, top, width, height and score. The detector saw nothing in frame 4.
ROWS = [
    (frame, kind + 1, kind, 40 + 300 * kind + 4 * frame, 50, 32, 64, 0.875)
    for frame in (1, 2, 3, 5, 6, 7)
    for kind in (0, 1)
]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_every_format()

    def output_of(line):
        assert main(line.split()) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return output_of


def write_every_format():
    Path("yolo").mkdir()
    lines = {"mot.txt": [], "words.csv": ["frame,id,class,x1,y1,x2,y2,conf,note"], "kitti.txt": []}
    coco = []
    for frame, track, kind, x, y, w, h, score in ROWS:
        corners, word = (x, y, x + w, y + h), ("Car", "Van")[kind]
        lines["mot.txt"].append(f"{frame},{track},{x},{y},{w},{h},{score},{kind},-1")
        lines["words.csv"].append(",".join(map(str, (frame, track, word, *corners, score, "a b"))))
        kitti = (frame - 1, track, word, 0, 0, 0, *corners, *[-1] * 7, score)
        lines["kitti.txt"].append(" ".join(map(str, kitti)))
        yolo = (kind, *np.array([x + w / 2, y + h / 2, w, h]) / np.tile(SIZE, 2), score, track)
        lines.setdefault(f"yolo/clip_{frame}.txt", []).append(" ".join(map(str, yolo)))
        entry = {"image_id": frame, "category_id": kind, "bbox": [x, y, w, h], "score": score}
        coco.append(entry | {"track_id": track})
    for name, rows in (lines | {"coco.json": [json.dumps(coco)]}).items():
        Path(name).write_text("\n".join(rows) + "\n")


def test_the_same_detections_in_each_format_give_the_same_tracks(run):
    flags = "--rate 10 -p detections.image_size=512,256"
    expected = run(f"track mot.txt {flags}")
    assert {line.split(",")[1] for line in expected.split()} == {"1", "2"}
    for name in ("words.csv", "kitti.txt", "coco.json", "yolo"):
        assert run(f"track {name} {flags}") == expected, name


def test_eval_reads_each_format_as_tracks_and_as_truth(run, capsys):
    Path("walk/gt").mkdir(parents=True)
    Path("walk/seqinfo.ini").write_text("[Sequence]\nimWidth=512\nimHeight=256")
    Path("walk/gt/gt.txt").write_text(Path("mot.txt").read_text())
    pairs = [f"{name} walk" for name in ("words.csv", "kitti.txt", "coco.json", "yolo")]
    pairs += [f"mot.txt {name}" for name in ("words.csv", "kitti.txt", "coco.json")]
    for pair in [*pairs, "yolo yolo"]:
        assert json.loads(run(f"eval --json {pair}"))["HOTA"] == pytest.approx(100), pair
    assert main(["eval", "mot.txt", "yolo"]) == 2
    assert "one is in fractions" in capsys.readouterr().err


@pytest.mark.parametrize(("truth", "mota"), [("kitti.txt", 100), ("words.csv", 0)])
def test_a_track_on_a_van_is_excused_only_among_kittis_cars(run, truth, mota):
    Path("bare.txt").write_text(
        "".join(f"{n},{i},{x},{y},{w},{h}\n" for n, i, _, x, y, w, h, _ in ROWS)
    )
    assert json.loads(run(f"eval --json bare.txt {truth} --class car"))["MOTA"] == mota
    assert json.loads(run(f"eval --json words.csv {truth} --class car"))["MOTA"] == 100


def test_ages_and_times_since_detection_are_the_last_columns(run):
    lines = run("track words.csv --rate 10 --filter kalman --detect-every 2 --format csv")
    header, *rows = csv.reader(lines.splitlines())
    assert header[-2:] == ["age", "time_since_detection"]
    times = [(float(row[-2]), float(row[-1])) for row in rows if row[2] == "1"]
    np.testing.assert_allclose(times, [(n / 10, n % 2 / 10) for n in range(7)], atol=1e-3)


def test_csv_and_json_lines_hold_the_same_tracks_and_read_back(run):
    for form in ("mot", "csv", "jsonl"):
        run(f"track words.csv --rate 10 --filter kalman --format {form} --out out.{form}")
    rows = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    table = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert table == [{key: str(value) for key, value in row.items()} for row in rows]
    last = rows[-1]
    assert [last[key] for key in ("stamp", "frame", "id", "label")] == [0.6, 7, 2, "Van"]
    assert (last["score"], last["detection_index"]) == (0.875, 1)
    assert (last["vx"], last["vy"]) == pytest.approx((40, 0), abs=8)
    plain = read_boxes("out.mot", identities=True)
    for again in (read_boxes(name, identities=True) for name in ("out.csv", "out.jsonl")):
        assert (again.ids.tolist(), again.xyxy.tolist()) == (
            plain.ids.tolist(),
            plain.xyxy.tolist(),
        )


def test_labels_stay_text_in_a_spreadsheet(run):
    cells = {
        "=1+1": "'=1+1",
        "@a": "'@a",
        "-x": "'-x",
        "007": "'007",
        "1/2": "'1/2",
        "TRUE": "'TRUE",
    }
    cells |= {label: label for label in ("16", "0", 'a, "b"\nc', "3d model", "Fußgänger")}
    found = [
        {"image_id": 1, "category_id": label, "bbox": [50 * n, 0, 20, 20]}
        for n, label in enumerate(cells)
    ]
    Path("odd.json").write_text(json.dumps(found))
    run("track odd.json --format csv --out out.csv")
    with open("out.csv", encoding="utf-8", newline="") as file:
        assert [row["label"] for row in csv.DictReader(file)] == list(cells.values())
    assert read_boxes("out.csv").labels.tolist() == list(cells)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
@pytest.mark.parametrize(
    "labels",
    [
        ['say "hi"', '"', '"a"', "'a'", "dogs'", "''", " a ", "a #b", "a;b\tc", '5" nail', ""],
        ["007", "1.50", "-1", "nan"],
    ],
)
def test_labels_read_back_the_same(tmp_path, form, labels):
    boxes = np.tile([0.0, 0, 9, 9], (len(labels), 1))
    tracks = Tracks(
        0, np.arange(len(labels)), boxes, boxes[:, :2], scores=boxes[:, 2], labels=labels
    )
    with open(tmp_path / "out", "w", encoding="utf-8") as file:
        (CsvWriter if form == "csv" else JsonLinesWriter)(file).write(1, tracks)
    assert read_boxes(tmp_path / "out").labels.tolist() == labels


def test_a_bag_gives_rows_in_metres_and_takes_yolo_labels(run):
    pytest.importorskip("rosbags")
    info = blank_message("sensor_msgs/msg/CameraInfo")
    info.header, info.width, info.height = header_at(5, "camera"), *SIZE.tolist()
    info.k = np.array([400.0, 0, 256, 0, 400, 50, 0, 0, 1])
    with BagWriter("in.mcap") as bag:
        bag.write("/camera_info", 5, info)
        for stamp in 5 + np.arange(3) / 10:
            bag.write("/image", stamp, image_message(header_at(stamp), np.zeros(SIZE[::-1], "u1")))
    line = "track in.mcap --detections yolo --filter kalman -p ground.height=1.6 --format"
    first = json.loads(run(f"{line} jsonl").splitlines()[0])
    assert (first["stamp"], first["left"], first["metres_in"]) == (5, 44, "camera")
    # Its feet are 64 px below the horizon: 1.6 m * 400 / 64 away.
    assert (first["x_m"], first["y_m"], first["z_m"]) == pytest.approx((-4.9, 0.8, 10), abs=0.4)
    row = next(csv.DictReader(run(f"{line} csv").splitlines()))
    assert row == {"heading": ""} | {key: str(value) for key, value in first.items()}
