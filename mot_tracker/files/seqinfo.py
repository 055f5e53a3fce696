"""`seqinfo.ini`, in which a MOTChallenge sequence states its rate, length and image size."""

import configparser
import math
from dataclasses import dataclass
from pathlib import Path

from mot_tracker.files.mot_table import MAX_FRAME
from mot_tracker.files.text import read_text

SEQINFO = "seqinfo.ini"
GENERATOR = "mot-tracker"


@dataclass(frozen=True)
class SequenceInfo:
    """What `seqinfo.ini` states; None where it is silent or absent."""

    rate: float | None = None
    length: int | None = None
    size: tuple[int, int] | None = None
    image_folder: str = "img1"
    video: str | None = None
    generated: bool = False
    min_height: float = 0  # px; objects up to this high were not labelled


def read_seqinfo(folder: Path) -> SequenceInfo:
    path = folder / SEQINFO
    if not path.is_file():
        return SequenceInfo()
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=(";", "#"))
    lines = [line.strip() for line in read_text(path).split("\n")]
    try:
        parser.read_file(lines, str(path))
    except configparser.Error as error:
        raise ValueError(" ".join(str(error).split())) from None
    sections = [name for name in parser.sections() if name.strip().lower() == "sequence"]
    if not sections:
        raise ValueError(f"{path}: has no [Sequence] section")
    entries = {key: text.strip("\"'") for key, text in parser[sections[0]].items()}

    def positive(key: str, whole: bool = True) -> float:
        """Return an entry's number, or 0 if there is no such entry."""
        if key.lower() not in entries or (key == "minHeight" and entries[key.lower()] == "0"):
            return 0
        text = entries[key.lower()]
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 < number < math.inf or (whole and not number.is_integer()):
            kind = "whole number" if whole else "number"
            raise ValueError(f"{path}: {key} must be a positive {kind}, not {text!r}")
        return number

    if positive("seqLength") > MAX_FRAME:
        raise ValueError(f"{path}: seqLength is over the limit of {MAX_FRAME} frames")
    width, height = int(positive("imWidth")), int(positive("imHeight"))
    return SequenceInfo(
        rate=positive("frameRate", whole=False) or None,
        length=int(positive("seqLength")) or None,
        size=(width, height) if width and height else None,
        image_folder=entries.get("imdir") or "img1",
        video=entries.get("video"),
        generated=entries.get("generator") == GENERATOR,
        min_height=positive("minHeight", whole=False),
    )


def write_seqinfo(folder: Path, rate: float, length: int, size: tuple[int, int]) -> None:
    """Describe a generated sequence, whose images are `img1/*.png`."""
    entries = {
        "name": " ".join(folder.resolve().name.split()),
        "imDir": "img1",
        "frameRate": f"{rate:.17g}",
        "seqLength": length,
        "imWidth": size[0],
        "imHeight": size[1],
        "imExt": ".png",
        "generator": GENERATOR,
    }
    text = "[Sequence]\n" + "".join(f"{key}={value}\n" for key, value in entries.items())
    (folder / SEQINFO).write_text(text, encoding="utf-8", errors="replace")
