"""Tells a CoDiPack file's layout from its content, and reads its rows piece by piece."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...errors import TapeFileError
from ..text import encoding_of
from .companions import damaged, io_file
from .expressions import ShapeTable
from .kernels.binary_rows import LAYOUTS, BadRow, RowParser
from .kernels.text_rows import Transcoder

PIECE = 1 << 20
LONGEST_LINE = 1 << 26
TITLES = {
    "Jacobian Values": "codipack-jacobian",
    "# of LHS Args": "codipack3-primal",
    "Primal Value": "codipack2-primal",
}
FIRST_ROWS = {
    r"\d+\s+\d+\s*\[": "codipack-jacobian",
    r"\d+\s*\[[\d\s]*\]\s*\[": "codipack3-primal",
    r"\d+\s+[-+.\w]+\s+\d+\s": "codipack2-primal",
}


@dataclass
class Rows:
    layout: str
    parser: RowParser
    table: ShapeTable
    is_text: bool
    width: int
    """The bytes of a number in the binary files."""
    is_version_3: bool = False

    @classmethod
    def start(cls, path: Path, layout: str, size: int, is_text: bool, width: int = 8) -> "Rows":
        table = ShapeTable(path, layout != "codipack-jacobian")
        parser = RowParser(LAYOUTS[layout], width, size, table.find_head)
        return cls(layout, parser, table, is_text, width, layout == "codipack3-primal")


def text_layout(path: Path) -> tuple[str, str] | None:
    """The encoding and the layout, if it is a text tape."""
    with path.open("rb") as file:
        start = file.read(4096)
    encoding = encoding_of(start) or "utf-8"
    spaced = (" ".join(line.split()) for line in start.decode(encoding, "replace").splitlines())
    lines = [line for line in spaced if line]
    for title, layout in TITLES.items():
        if lines and title in lines[0]:
            return encoding, layout
    found = (
        layout
        for line in lines[:9]
        for row, layout in FIRST_ROWS.items()
        if re.match(row, line, re.ASCII)
    )
    is_printable = bool(lines) and lines[0].isprintable() and "[" in lines[0]
    return next(((encoding, layout) for layout in found), None) if is_printable else None


def read_text_rows(path: Path, encoding: str, layout: str) -> Rows:
    # In binary, the densest text takes about twice its size.
    rows = Rows.start(
        path, layout, path.stat().st_size * (3 if layout == "codipack-jacobian" else 4), True
    )
    transcoder = Transcoder(LAYOUTS[layout], 1)
    with path.open(encoding=encoding, errors="replace") as file:
        while piece := file.read(PIECE):
            piece += file.readline(LONGEST_LINE)
            if transcoder.line == 1:
                piece = re.sub(r"\A(\s*)\|.*", r"\1", piece)
            text = piece.rstrip("\x1a").removesuffix("\n").encode("ascii", "replace") + b"\n"
            first, line = rows.parser.row_count, None
            try:
                binary = transcoder.transcode(text)
                line = transcoder.lines
                rows.parser.parse(binary)
            except BadRow as error:
                number = transcoder.line if line is None else line[rows.parser.row_count - first]
                raise damaged(path, f"in line {number}, {error}") from None
    rows.is_version_3 |= transcoder.saw_function
    return rows


def read_binary_as(path: Path, layout: str, width: int) -> tuple[Rows, int, str | None]:
    """The rows, how many of them fit the layout, and what is wrong after those."""
    rows = Rows.start(path, layout, path.stat().st_size, False, width)
    buffer, kept, done = memoryview(bytearray(PIECE)), 0, 0
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(buffer[kept:]):
            try:
                taken = rows.parser.parse(buffer[: kept + count])
            except BadRow as error:
                return rows, rows.parser.row_count, f"in row {rows.parser.row_count + 1:,}, {error}"
            kept, done = kept + count - taken, done + taken
            buffer[:kept] = buffer[taken : taken + kept]
    return rows, rows.parser.row_count, f"it is cut short after {done:,} bytes" if kept else None


def read_rows(path: Path, layout: str | None) -> Rows:
    if text := text_layout(path):
        return read_text_rows(path, text[0], layout or text[1])
    attempts: list[tuple[Rows, int, str | None]] = []
    for width in (8, 4):  # the bytes of a number, in double and in single precision
        attempts += (
            read_binary_as(path, name, width) for name in ([layout] if layout else LAYOUTS)
        )
        if fitting := [rows for rows, _, problem in attempts if problem is None]:
            break
    if len(fitting) == 1:
        return fitting[0]
    if not io_file(path).is_file():
        raise TapeFileError(f"{path} is not a tape file. Record one with `adtool record`.")
    if fitting:
        choices = " or ".join(rows.layout for rows in fitting)
        raise TapeFileError(f"{path} fits more than one layout. Say which: --format {choices}.")
    raise damaged(path, str(max(attempts, key=lambda attempt: attempt[1])[2]))
