"""Tables in text files, as programs, people and spreadsheets write them."""

import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot_tracker.files.cells import delimiter_of, is_comment, is_number, records, split, trimmed
from mot_tracker.files.text import read_text

_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[-+]?\d{1,3}([\s.,']\d{3})+([.,]\d+)?")
_NUMBERED = re.compile(r"(\D*)([01])")
_FEWEST_COLUMNS = 5  # a frame and a box


class _Heading(NamedTuple):
    """A line above the rows."""

    line: int
    cells: list[str]
    delimiter: str


class Table:
    """The rows below any title and header. Errors name the file, the line and the cause."""

    def __init__(
        self,
        path: str | Path,
        text: str | None = None,
        is_header: Callable[[list[str]], bool] = lambda _: False,
    ) -> None:
        """`is_header` knows a header by its names. Any other is known by its fit to the rows."""
        self._is_header = is_header
        self.path = path
        self.header: list[str] = []
        self.header_line = 0
        self.title_line = 0  # the last line above the rows, be it the header or not
        self.width = 0  # without empty columns at the end
        self._rows: list[tuple[str, str]] = []  # text and delimiter
        values, lines, first = array("d"), array("q"), list[str]()
        for line, cells in self._read(read_text(path) if text is None else text):
            first, filled = first or cells, trimmed(cells)
            lines.append(line)
            # A lost cell would shift its neighbours into the wrong columns.
            if len(cells) != len(first) and len(filled) != len(trimmed(first)):
                raise self._misfit((lines[0], trimmed(first)), (line, filled))
            self.width = max(self.width, len(filled))
            try:
                values.extend([float(cell) for cell in filled])
            except ValueError:
                values.extend(map(_number_or_nan, filled))
            values.extend([math.nan] * (len(first) - len(filled)))
        self.lines = np.array(lines, int)  # of each row, counted from 1
        self._values = np.array(values, float).reshape(len(lines), len(first))

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in self._cells]

    def is_empty(self, column: int) -> bool:
        return bool(np.isnan(self._values[:, column]).all()) and not any(self.texts(column))

    def has_words(self, column: int, share: float = 0.5) -> bool:
        """Whether words are more than `share` of what stands in a column; fewer may be slips."""
        if not np.isnan(self._values[:, column]).any():
            return False
        filled = [cell for cell in self.texts(column) if cell]
        return sum(not is_number(cell) for cell in filled) > share * len(filled)

    def numbers(self, columns: Iterable[int] | None = None) -> np.ndarray:
        """Return (rows, columns). Every cell of these columns must be a number."""
        columns = list(range(self.width) if columns is None else columns)
        values, commas = self._values[:, columns], _DecimalCommas()
        for row, place in np.argwhere(np.isnan(values)).tolist():
            cells, column = self._cells[row], columns[place]
            where = f"{self.path}:{self.lines[row]}: column {column + 1}"
            values[row, place] = commas.number(cells[column] if column < len(cells) else "", where)
        if commas.first:
            commas.check(has_points=any("." in "".join(self.texts(c)) for c in columns))
        return values

    def loose_numbers(self, column: int) -> np.ndarray:
        """Return a column with NaN for each cell that is no number; a comma marks decimals."""
        return np.array([_number_or_nan(cell.replace(",", ".")) for cell in self.texts(column)])

    @cached_property
    def _cells(self) -> list[list[str]]:
        return [split(text, delimiter) for text, delimiter in self._rows]

    def _read(self, text: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the line and the cells of each row, and note the header on the way."""
        usual, width = "", 0
        headings: list[_Heading] = []
        for line, record in records(text):
            # The delimiter of the rows above comes first: a cell of text may hold any other.
            cells = split(record, delimiter := usual) if usual else []
            if len(cells) != width or width < 2:
                cells = split(record, delimiter := delimiter_of(record))
            while len(filled := trimmed(cells)) == 1 and filled[0] != record:
                record = filled[0]  # a whole row pasted into one cell
                cells = split(record, delimiter := delimiter_of(record))
            if not filled:
                continue
            if not self._rows and _is_heading(filled):
                headings.append(_Heading(line, [filled[0].lstrip("#% "), *filled[1:]], delimiter))
                self.title_line = line
                usual, width = delimiter, len(cells) if len(filled) >= _FEWEST_COLUMNS else 0
                continue
            if not self._rows:
                self._choose_header(headings, delimiter, len(filled))
                repeated = [heading.cells for heading in headings]  # as in joined files
            if not is_comment(filled[0]) and filled not in repeated:
                usual, width = delimiter, len(cells)
                self._rows.append((record, delimiter))
                yield line, cells
        if not self._rows:
            self._choose_header(headings, "", 0)

    def _choose_header(self, headings: list[_Heading], delimiter: str, width: int) -> None:
        """The last with known names, or else the last that fits the first row."""
        known, fitting = [], []
        for heading in headings:
            cells = heading.cells
            if heading.delimiter == " " and not cells[0]:
                cells = cells[1:]  # a comment's mark, and no column
            if _only_count(cells):
                continue
            if self._is_header(cells):
                known.append((heading.line, cells))
            # Words between spaces are a sentence, unless like rows have one number for each.
            is_list = heading.delimiter != " " and len(cells) > _FEWEST_COLUMNS
            if is_list or (heading.delimiter, len(cells)) == (delimiter, width):
                fitting.append((heading.line, cells))
        self.header_line, self.header = (known or fitting or [(0, [])])[-1]

    def _misfit(self, first: tuple[int, list[str]], other: tuple[int, list[str]]) -> ValueError:
        for (line, cells), (_, rest) in ((first, other), (other, first)):
            for column, (cell, fellow) in enumerate(zip(cells, rest, strict=False), 1):
                if cell and not is_number(cell) and is_number(fellow) and column < 7:
                    cause = f"column {column}: {cell[:40]!r} is not a number"
                    return ValueError(f"{self.path}:{line}: {cause}")
        cause = f"{len(other[1])} columns, but line {first[0]} has {len(first[1])}"
        return ValueError(f"{self.path}:{other[0]}: {cause}")


def _number_or_nan(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _only_count(cells: list[str]) -> bool:
    """Whether these are default names, such as 0, 1, 2 or V1, V2, V3, which say nothing."""
    names = [cell for cell in cells if cell]
    if len(names) < 2 or not (first := _NUMBERED.fullmatch(names[0])):
        return False
    return names == [f"{first[1]}{int(first[2]) + n}" for n in range(len(names))]


def _is_heading(cells: list[str]) -> bool:
    """Tell a title or header from a first row, even a malformed one, which must be reported."""
    if is_comment(cells[0]):
        return True
    if len(cells) > 1 and cells == [str(column) for column in range(len(cells))]:
        return True  # the default column names of pandas
    numeric = list(map(is_number, cells))
    if numeric[0]:
        return sum(numeric) == 1 and 1 < len(cells) < 6
    return sum(numeric) < 4


class _DecimalCommas:
    """Gathers a file's evidence on whether a comma inside a number is a decimal mark."""

    def __init__(self) -> None:
        self.first = ""
        self.proven = False

    def number(self, cell: str, place: str) -> float:
        if not cell:
            raise ValueError(f"{place} is empty")
        try:
            number = float(cell.replace("\u2212", "-").replace(",", "."))
        except ValueError:
            hint = "; save without thousands separators" if _GROUPED.fullmatch(cell) else ""
            raise ValueError(f"{place}: {cell[:40]!r} is not a number{hint}") from None
        if "," in cell:
            self.first = self.first or f"{place}: the comma in {cell!r}"
            self.proven = self.proven or not _THOUSANDS_OR_DECIMAL.fullmatch(cell)
        return number

    def check(self, has_points: bool) -> None:
        if has_points or not self.proven:
            raise ValueError(
                f"{self.first} may mark decimals or thousands; "
                "save the numbers with decimal points and no thousands separators"
            )
