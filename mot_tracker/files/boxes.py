"""Reads detections, tracks or ground truth in any of the forms, which it tells by their content."""

import os
import re
from pathlib import Path

from mot_tracker.files.embeddings import embeddings_file, with_embeddings
from mot_tracker.files.frame_names import Images
from mot_tracker.files.json_boxes import read_json
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.mot_text import UnknownFormError, read_mot
from mot_tracker.files.text import as_text, read_text
from mot_tracker.files.yolo_data_set import Keypoints, description_files, label_files
from mot_tracker.files.yolo_labels import read_yolo

FORMS = "MOT text, a table with a header, KITTI tracking labels, COCO JSON, a folder of YOLO labels"
_JSON = re.compile(r"""\s*(\[\s*([\[\]{"]|[-\d.\s,]+\]\s*$)|\{\s*["'}])""")
_LOOKS = {
    r"(//|#|```).*\n\s*[\[{]": "JSON below a line that is not JSON",
    r"\s*<[?!\w]": "XML or HTML, such as Pascal VOC's or CVAT's",
    r"\s*\d+( 0\.\d+){4}( [\d.]+)*\s*\n": "the YOLO labels of one image, whose folder is wanted",
    r"\s*[A-Za-z_]+( -?[\d.]+){14,15}\s*\n": "KITTI's labels for one image, with no frame or id",
}
_START = 4096  # bytes that show whether a file is text
_SIGNATURES = {
    b"PK": "a ZIP archive, as a spreadsheet, .npz or .pt file is",
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x93NUMPY": "a NumPy array",
    b"\x80": "a Python pickle",
    b"PAR1": "a Parquet table",
    b"\x89HDF": "HDF5",
    b"\x89PNG": "an image",
    b"\xff\xd8": "an image",
    b"#ROSBAG": "a ROS 1 bag",
}


def read_boxes(
    path: str | Path,
    identities: bool = False,
    images: Images = None,
    size: tuple[int, int] | None = None,
    keypoints: Keypoints | None = None,
) -> MotTable:
    """`identities` is for tracks and truth. Some forms need the `images`, or their `size`.

    `keypoints` settles what long lines of YOLO labels hold.
    """
    path = Path(path)
    try:
        if not path.is_dir():
            table = _read_file(path, identities, images)
            return table if identities else with_embeddings(table, path)
        if not label_files(path) and path.name != "labels":  # Ultralytics leaves it empty
            raise UnknownFormError(f"{path}: looks like a folder with no .txt files")
        return read_yolo(
            path, identities, images, size or (images.size if images else None), keypoints
        )
    except UnknownFormError as error:
        raise ValueError(f"{error}; the forms that are read: {FORMS}") from None


def files_of(path: Path) -> list[Path]:
    """All that `read_boxes` reads at `path`."""
    if path.is_dir():
        return label_files(path) + description_files(path)
    return [path, embeddings_file(path)]


def _read_file(path: Path, identities: bool, images: Images) -> MotTable:
    _refuse_binary(path)
    text = read_text(path)
    if _JSON.match(text):
        return read_json(path, text, identities, images)
    try:
        return read_mot(path, identities, text)
    except ValueError:
        for pattern, what in _LOOKS.items():
            if re.match(pattern, text[:4096] + "\n"):
                raise UnknownFormError(f"{path}: looks like {what}") from None
        raise


def _refuse_binary(path: Path) -> None:
    """Only the start is read, since the file may be a long video. A pipe can be read only once."""
    if path.is_fifo() or not os.access(path, os.R_OK):
        return
    with path.open("rb") as file:
        start = file.read(_START)
    if "\0" in as_text(start):
        looks = (what for mark, what in _SIGNATURES.items() if start.startswith(mark))
        other = "binary data, or UTF-16 with no byte-order mark"
        raise UnknownFormError(f"{path}: not a text file: it looks like {next(looks, other)}")
