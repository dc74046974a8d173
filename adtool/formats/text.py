"""Text files as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from ..errors import PointError

# UTF-32's mark begins like UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.ASCII)
# Fortran drops the letter from an exponent of three digits.
BARE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})$")
SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "d": "e"})


def encoding_of(start: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, if they reveal one."""
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    if len(start) > 1 and start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return None


def read_text(path: Path) -> str:
    """The file's text, with every line ending in a plain newline."""
    data = path.read_bytes()
    marked = encoding_of(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\ufeff", "")
    raise PointError(f"{path} is not a text file. Save it as CSV, JSON, .xlsx, .npy or .npz.")


def parse_number(text: str) -> float | None:
    """A number with a decimal point, also as Fortran or a word processor writes it."""
    spelling = BARE_EXPONENT.sub(r"\1e\2", text.strip().lower().translate(SPELLINGS))
    return float(spelling) if NUMBER.fullmatch(spelling) else None
