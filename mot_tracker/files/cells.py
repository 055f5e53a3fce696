"""Between lines of text and cells, whichever delimiter, quotes and comments a table has."""

import csv
import re
from collections.abc import Iterator

# Joined files carry a byte-order mark at each seam, and DOS tools end a file with Ctrl-Z.
_PADDING = " \t\u00a0\ufeff\x1a\"'"
_NUMBER = re.compile(r"[-+\u2212]?([\d.,]*\d[.,]?(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # not a failed formula
_QUOTED = re.compile(r'"[^"]*"')
_OPEN_QUOTE = re.compile(r'[,;\t] *"([^"]|"")*$')
_MOST_LINES_IN_A_CELL = 50
# What a spreadsheet would run as a formula, or turn into another number, a date or a flag.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@'].*|[\t\r].*|(?!(0|[1-9]\d{0,9})$)[\d.][\d.,:/eE%+\- ]*|true|false",
    re.IGNORECASE | re.DOTALL,
)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def records(text: str) -> Iterator[tuple[int, str]]:
    """Yield each row's first line number and its text, which a quoted cell may spread over more."""
    lines, start = text.split("\n"), 0
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2 and _OPEN_QUOTE.search(lines[start]):
            following = enumerate(lines[end : end + _MOST_LINES_IN_A_CELL], end + 1)
            end = next((after for after, line in following if line.count('"') % 2), end)
        yield start + 1, "\n".join(lines[start:end])
        start = end


def delimiter_of(record: str) -> str:
    bare = _QUOTED.sub("q", record)
    bare = bare if bare.startswith("#") else bare.partition(" #")[0]
    # Decimal commas give a row as many commas as it has cells, but no more.
    for delimiter in ";\t|":
        count = bare.strip().count(delimiter)
        if count and 2 * count >= bare.count(",") and f",{delimiter}" not in bare:
            return delimiter
    return "," if "," in bare and not re.match(r" *\d+ +-?\d+ ", bare) else " "


def split(record: str, delimiter: str) -> list[str]:
    """Return the cells, up to a comment: a `#` after a space, which no word of a cell precedes."""
    if '"' in record:
        try:
            spaced = record.strip().replace("\t", " ") if delimiter == " " else record
            cells = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [record]
    else:
        cells = record.split(None if delimiter == " " else delimiter)
    if " #" in record and not record.startswith("#") and " #" in _QUOTED.sub("", record):
        for place, cell in enumerate(cells):
            before, mark, _ = (f" {cell}" if delimiter == " " else cell).partition(" #")
            if mark and (not before.strip() or is_number(before.strip())):
                cells = [*cells[:place], before]
                break
    if '"' in record:
        return [_unquoted(cell, record) for cell in cells]
    return [cell.strip(_PADDING) for cell in cells]


def quoted(text: str) -> str:
    """A cell that stays text in a spreadsheet, and that `split` reads back the same."""
    return '"' + "'" * bool(_NOT_TEXT.fullmatch(text)) + text.replace('"', '""') + '"'


def _unquoted(cell: str, record: str) -> str:
    """Text that stood in quotes is kept as it is, but for the mark that `quoted` adds."""
    bare = cell.strip(_PADDING)
    if bare == cell or '"' + cell.replace('"', '""') + '"' not in record:
        return bare
    if cell.startswith("'") and _NOT_TEXT.fullmatch(cell[1:]):
        return cell[1:]
    return bare if is_number(cell.strip()) or not cell.strip() else cell


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without the empty ones that spreadsheets leave at a row's end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
