"""Every kind of text file reads the same in the encodings that editors and spreadsheets save."""

import pytest

from mot_tracker.files.boxes import read_boxes
from mot_tracker.files.parameters import read_parameters

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]
LABEL = "vélo – 2€"


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        f"1,-1,1,2,3,4,0.5,{LABEL}\r\n",
        f'{{"frame": 1, "left": 1, "top": 2, "width": 3, "height": 4, "label": "{LABEL}"}}\r\n',
    ],
)
def test_a_label_keeps_its_letters(tmp_path, text, encoding):
    (path := tmp_path / "boxes").write_bytes(text.encode(encoding))
    assert read_boxes(path).labels.tolist() == [LABEL]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_setting_keeps_its_letters(tmp_path, encoding):
    (path := tmp_path / "a.yaml").write_bytes(f"detections.classes: [{LABEL}]".encode(encoding))
    assert read_parameters(path) == {"detections.classes": (LABEL,)}


@pytest.mark.parametrize("data", [b"", b"\xef\xbb\xbf"])
def test_an_empty_file_holds_nothing(tmp_path, data):
    (path := tmp_path / "empty").write_bytes(data)
    assert len(read_boxes(path)) == 0 and read_parameters(path) == {}


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"\x89PNG\r\n\x1a\n\0\0", "an image"), ("1,1,1,2,3,4".encode("utf-16-le"), "UTF-16 with no")],
)
def test_what_is_not_text_is_named(tmp_path, data, cause):
    (path := tmp_path / "boxes.txt").write_bytes(data)
    with pytest.raises(ValueError, match=f"not a text file: .*{cause}"):
        read_boxes(path)
