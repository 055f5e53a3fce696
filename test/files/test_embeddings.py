import json

import numpy as np
import pytest

from mot_tracker.cli import main
from mot_tracker.files.sequence import open_sequence

ROWS = "# boxes\n2,-1,30,0,9,9,0.9\n1,-1,10,0,9,9,0.9\n\n2,-1,50,0,9,9,0.9\n"
KITTI = "".join(
    f"0 -1 {kind} 0 0 0 {left} 0 {left + 9} 9 1 1 1 0 0 5 0\n"
    for kind, left in [("Car", 30), ("DontCare", 10), ("Car", 50)]
)
COCO = json.dumps(
    [{"image_id": 1, "bbox": [left, 0, 9, 9], "iscrowd": int(left == 10)} for left in (30, 10, 50)]
)
VECTORS = np.array([[30, 1], [10, 1], [50, 1]], np.float16)


@pytest.mark.parametrize(("text", "count"), [(ROWS, 3), (KITTI, 2), (COCO, 2)])
def test_each_box_gets_the_vector_of_its_row_in_the_file(tmp_path, text, count):
    (tmp_path / "boxes.txt").write_text(text)
    np.save(tmp_path / "boxes.npy", VECTORS)
    found = [frame.detections for frame in open_sequence(tmp_path / "boxes.txt").frames()]
    assert sum(map(len, found)) == count
    for boxes in found:
        assert boxes.embeddings[:, 0].tolist() == boxes.xyxy[:, 0].tolist()


@pytest.mark.parametrize(
    "vectors",
    [VECTORS[:2], VECTORS.T, VECTORS[:, 0], VECTORS.astype(str), VECTORS.astype(object), None],
)
def test_a_wrong_array_is_refused_with_the_names_of_both_files(tmp_path, capsys, vectors):
    (tmp_path / "boxes.txt").write_text(ROWS)
    if vectors is None:
        (tmp_path / "boxes.npy").touch()
    else:
        np.save(tmp_path / "boxes.npy", vectors)
    assert main(["track", str(tmp_path / "boxes.txt")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "boxes.npy" in line
    assert "boxes.txt" in line


def test_the_array_is_not_overwritten(tmp_path):
    (tmp_path / "boxes.txt").write_text(ROWS)
    np.save(tmp_path / "boxes.npy", VECTORS)
    assert main(["track", str(tmp_path / "boxes.txt"), "--out", str(tmp_path / "boxes.npy")]) == 2
    assert (np.load(tmp_path / "boxes.npy") == VECTORS).all()
