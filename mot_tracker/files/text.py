"""Text files in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import os
from pathlib import Path

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_BYTES = 2**30
_START = 4096  # bytes that show whether a file is text


class NotTextError(ValueError):
    def __init__(self, path: str | Path, start: bytes) -> None:
        super().__init__(f"{path}: not a text file")
        self.start = start


def read_text(path: str | Path, errors: str = "strict") -> str:
    """Return a UTF-8, UTF-16 or UTF-32 file's text, with `\\n` ending every line.

    Pass `errors="replace"` where only numbers matter: any code page is then readable.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(_START)
            if "\0" in data.decode(_encoding(data), "ignore"):
                raise NotTextError(path, data)
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise ValueError(f"{path}: is over the limit of {MAX_BYTES >> 20} MB for text")
            data += file.read()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from error
    try:
        text = data.decode(_encoding(data), errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}:{line}: not UTF-8 text; save the file as UTF-8") from error
    if "\0" in text:
        raise NotTextError(path, data[:_START])
    # Joined files carry a byte-order mark at each seam; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0" and data[1:2] != b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
