"""Text files in whichever encoding an editor or a spreadsheet saved them."""

from pathlib import Path

from bs4 import UnicodeDammit

MAX_BYTES = 2**30
# A byte-order mark overrules these. The last takes any bytes, so no machine's guess is used.
_ENCODINGS = ["utf-8", "windows-1252", "latin-1"]


def as_text(data: bytes) -> str:
    """Return the text, with `\\n` ending every line."""
    # Releases of Beautiful Soup differ in what they return for no bytes.
    text = UnicodeDammit(data or b"\n", user_encodings=_ENCODINGS).unicode_markup or ""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | Path) -> str:
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise ValueError(f"{path}: is over the limit of {MAX_BYTES >> 20} MB for text")
        return as_text(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from error
