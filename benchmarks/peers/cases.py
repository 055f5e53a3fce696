"""Which sequences are run, with which detections."""

import csv
import dataclasses
from dataclasses import dataclass
from pathlib import Path

from benchmarks.peers.suites import SUITES
from mot_tracker.files.sequence import Sequence, open_sequence
from mot_tracker.files.text import read_text

_COLUMNS = ("suite", "sequence", "detections", "every", "images")


@dataclass(frozen=True)
class Case:
    suite: str
    folder: Path
    detections: str = "det"  # the file det/<detections>.txt
    every: int = 1  # the detector runs on every nth frame
    images: bool = True
    poses: bool = True  # those of the folder's camera/, if it has any

    @property
    def name(self) -> str:
        return f"{self.folder.name} {self.detections}" + f" 1/{self.every}" * (self.every > 1)

    @property
    def truth_path(self) -> Path:
        return self.folder / "gt" / "gt.txt"

    def open(self) -> Sequence:
        sequence = open_sequence(self.folder, self.folder / "det" / f"{self.detections}.txt")
        return dataclasses.replace(
            sequence,
            images=sequence.images if self.images else None,
            viewpoints=sequence.viewpoints if self.poses else (),
        )


def standard_cases(root: Path) -> list[Case]:
    """Those of the project's own suites whose files are in this folder."""
    cases = []
    for suite, entries in SUITES.items():
        for entry in entries:
            options = {"images": False, "poses": False, **entry}
            cases.append(Case(suite, root / options.pop("sequence"), **options))
    return list(filter(_has_files, cases))


def _has_files(case: Case) -> bool:
    return case.truth_path.is_file() and (case.folder / f"det/{case.detections}.txt").is_file()


def find_cases(root: Path) -> list[Case]:
    """Return the rows of `cases.tsv`, or else the standard cases and each other sequence."""
    table = root / "cases.tsv"
    if not table.is_file():
        standard = standard_cases(root)
        known = {case.folder for case in standard}
        others = [f for f in [root.resolve(), *sorted(root.iterdir())] if f not in known]
        return standard + list(filter(_has_files, (Case("all", f) for f in others)))
    rows = csv.DictReader(read_text(table).splitlines(), delimiter="\t")
    cases = []
    for row in rows:
        suite, sequence, detections, every, images = (row.get(key) or "" for key in _COLUMNS)
        pose = row.get("pose") or "no"
        if not (sequence and every.isdecimal() and int(every) and {images, pose} <= {"yes", "no"}):
            raise ValueError(
                f"{table}:{rows.line_num}: expected the columns {', '.join(_COLUMNS)}, "
                "with every at least 1 and yes or no for images and for any column pose"
            )
        cases.append(
            Case(suite, root / sequence, detections, int(every), images == "yes", pose == "yes")
        )
    return cases
