"""Tables of numbers in text files, as programs, people and spreadsheets write them."""

import re
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mot_tracker.files.text import read_text

_PADDING = " \t\u00a0\"'"
_NUMBER = re.compile(r"[-+\u2212]?([\d.,]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class NumberTable:
    """`values` is (rows, columns); `lines` is each row's line in the file, counted from 1."""

    values: np.ndarray
    lines: np.ndarray
    header: list[str]
    header_line: int


def read_numbers(path: str | Path) -> NumberTable:
    """Read rows of numbers, below any title and header. Errors name the file, line and cause."""
    lines = read_text(path, errors="replace").split("\n")
    values, row_lines = array("d"), array("q")
    header: list[str] = []
    header_line = width = 0
    commas = _DecimalCommas()
    for line_number, line in enumerate(lines, 1):
        cells = _split(line)
        if not cells:
            continue
        if not row_lines and _is_heading(cells):
            if len(cells) >= len(header) or len(cells) > 5:
                header, header_line = [cells[0].lstrip("#% "), *cells[1:]], line_number
            continue
        if cells[0].startswith("#") or cells == header:  # joined files repeat their header
            continue
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            row = [
                _spelt_number(cell, f"{path}:{line_number}: column {column}", commas)
                for column, cell in enumerate(cells, 1)
            ]
        # A lost cell would shift its neighbours into the wrong columns.
        if row_lines and len(row) != width:
            raise ValueError(
                f"{path}:{line_number}: {len(row)} columns, but line {row_lines[0]} has {width}"
            )
        width = len(row)
        values.extend(row)
        row_lines.append(line_number)
    commas.check(has_points=any("." in lines[number - 1] for number in row_lines))
    table = np.array(values, float).reshape(len(row_lines), width)
    return NumberTable(table, np.array(row_lines, int), header, header_line)


def _split(line: str) -> list[str]:
    """Return a line's cells, without the empty ones that spreadsheets leave at its end."""
    line = line.partition(" #")[0].strip(" ") if not line.startswith("#") else line
    if ";" in line:
        cells = line.split(";")
    elif "\t" in line.strip() and ",\t" not in line:
        cells = line.split("\t")
    elif "," in line and not re.match(r"\d+ +-?\d+ ", line):
        cells = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line) if '"' in line else line.split(",")
    else:
        cells = line.split()
    cells = [cell.strip(_PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1 and cells[0] != line:  # a whole row pasted into one cell
        return _split(cells[0])
    return cells


def _is_heading(cells: list[str]) -> bool:
    """Tell a title or header from a first row, even a malformed one, which must be reported."""
    if cells[0].startswith("#"):
        return True
    if len(cells) > 1 and cells == [str(column) for column in range(len(cells))]:
        return True  # the default column names of pandas
    numeric = [_NUMBER.fullmatch(cell) is not None for cell in cells]
    if numeric[0]:
        return sum(numeric) == 1 and len(cells) > 1 and not any(numeric[1:]) and len(cells) < 6
    return sum(numeric) < 4


class _DecimalCommas:
    """Gathers a file's evidence on whether a comma inside a number is a decimal mark."""

    def __init__(self) -> None:
        self.first = ""
        self.proven = False

    def note(self, cell: str, place: str) -> None:
        self.first = self.first or f"{place}: the comma in {cell!r}"
        self.proven = self.proven or not _THOUSANDS_OR_DECIMAL.fullmatch(cell)

    def check(self, has_points: bool) -> None:
        if self.first and (has_points or not self.proven):
            raise ValueError(
                f"{self.first} may mark decimals or thousands; "
                "save the numbers with decimal points and no thousands separators"
            )


def _spelt_number(cell: str, place: str, commas: _DecimalCommas) -> float:
    if not cell:
        raise ValueError(f"{place} is empty")
    try:
        number = float(cell.replace("\u2212", "-").replace(",", "."))
    except ValueError:
        raise ValueError(f"{place}: {cell[:40]!r} is not a number") from None
    if "," in cell:
        commas.note(cell, place)
    return number
