"""A table as rows of cells, whatever its separator and its decimal mark."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...errors import PointError, announce
from ..text import parse_number, read_text

# Such as #DIV/0! or #N/A. Taken for a comment, it would silently drop its row.
SPREADSHEET_ERROR = re.compile(
    r"#([^\Wa-z][^\sa-z,;]*[!?]|[¡¿][^\sa-z,;]+|N/?[ADV])(?=[\",;\t]| *$| +[-+.\d])"
)
# What a spreadsheet shows for a number that is too wide for its column.
OVERFLOW = re.compile(r"\s*\"?#{3,}\"?\s*($|[,;\t|]|\s[-+.\d])")
COMMENT = re.compile(rf"\s*(?!\"?{SPREADSHEET_ERROR.pattern})(\"?[#%!]|//)")
NAME_EQUALS = re.compile(r"^(\s*[^\s=,;\"']+)\s*=\s*")
INDEX = re.compile(r"\[[\d\s,-]*\]")
PROTECTED_COMMA = "\N{FULLWIDTH COMMA}"
LIKE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")
LIKE_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eEdD][+-]?\d+)?")


@dataclass(frozen=True)
class Cell:
    text: str
    row: int
    column: int

    @property
    def is_numeric(self) -> bool:
        """Whether it is meant as a number. `Grid.number` may still refuse it."""
        return parse_number(re.sub(r"(?<=\d)[,.' \xa0\u202f](?=\d)|^,", "", self.text)) is not None


Row = list[Cell]


def is_blank(line: str) -> bool:
    return not line.strip(' \t\xa0,;"')


def is_overflow(lines: list[str], index: int) -> bool:
    """A line of hashes is a banner, unless it stands among numbers."""
    if not (match := OVERFLOW.match(lines[index])):
        return False
    around = [line for line in lines[max(index - 1, 0) : index + 2] if not OVERFLOW.match(line)]
    following = next((line for line in lines[index:] if not COMMENT.match(line)), "")
    is_among_numbers = is_blank(following) or re.match(r"\s*[\"']?[-+.\d]", following)
    return bool(match[1] or (is_among_numbers and not any(map(COMMENT.match, around))))


def choose_separator(lines: list[str]) -> str:
    """By the last lines, since a title may hold anything."""
    tail = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines[-2:]][::-1]
    for separator in ";\t|":
        if separator in tail[0].strip("\t") or all(separator in line for line in tail):
            return separator
    words = tail[0].split()
    has_loose_comma = any("," in w and not LIKE_DECIMAL_COMMA.fullmatch(w) for w in words)
    return " " if len(words) > 1 and not has_loose_comma else ","


class Grid:
    """The rows that hold something, without comments and without empty cells at their ends."""

    def __init__(self, path: Path, cells: Mapping[int, list[str]] | None = None) -> None:
        """Without `cells`, by the numbers of their rows, it reads the file as text."""
        self.path, self.separator = path, "\t"
        self._blank: dict[int, str] = {}
        if cells is None:
            rows = self._read_text()
        else:
            rows = [self._row(number, texts) for number, texts in cells.items()]
            self._blank = {number: "" for number, texts in cells.items() if not any(texts)}
        if not any(rows):
            raise PointError(f"{path} holds no values.")
        used = {cell.column for row in rows for cell in row if cell.text}
        self.rows = [[cell for cell in row if cell.column in used] for row in rows if row]
        self._rejoin_decimal_commas()

    def _read_text(self) -> list[Row]:
        everything, lines = read_text(self.path).split("\n"), {}
        for number, line in enumerate(everything, start=1):
            if is_blank(line):
                self._blank[number] = line.strip()
            elif "###" in line and is_overflow(everything, number - 1):
                cause = (
                    "### is a number that was too wide for its column. Widen that, and save again"
                )
                raise self.error(Cell(line, number, 1), cause)
            elif not COMMENT.match(line) and not re.fullmatch(r'"?sep=."?', line):
                lines[number] = INDEX.sub(lambda m: re.sub(r"\s*,\s*", PROTECTED_COMMA, m[0]), line)
        if lines:
            self.separator = choose_separator([NAME_EQUALS.sub("", x) or x for x in lines.values()])
        return [self._split(*item) for item in lines.items()]

    def check_gaps(self, header: Row | None, rows: list[Row]) -> None:
        """For rows whose order counts. An empty one may be a value that has gone missing."""
        first = header[0].row if header else 0
        for number, line in self._blank.items() if max(map(len, rows)) == 1 else ():
            if number > first and line == '""':  # as pandas writes NaN
                self.number(Cell("", number, 1))
        if gaps := [str(n) for n in self._blank if rows[0][0].row < n < rows[-1][0].row]:
            which = (
                f"row {gaps[0]} is"
                if len(gaps) == 1
                else f"rows {', '.join(gaps[:5])}{', ...' * (len(gaps) > 5)} are"
            )
            announce([f"{self.path}: {which} empty, and left out."])

    def _split(self, number: int, line: str) -> Row:
        line = NAME_EQUALS.sub(lambda match: match[1] + self.separator, line)
        if self.separator == " ":
            line = " ".join(line.split())
        try:
            [texts] = csv.reader([line], delimiter=self.separator, skipinitialspace=True)
        except csv.Error as error:
            raise PointError(f"{self.path}, row {number}: {error}.") from None
        texts = [text.strip().replace(PROTECTED_COMMA, ",") for text in texts]
        # A leading apostrophe is how a spreadsheet keeps a cell as text.
        texts = [re.sub(r"^'(.*?)'?$", r"\1", text) for text in texts]
        return self._row(number, texts)

    def _row(self, number: int, texts: list[str]) -> Row:
        row = [Cell(text, number, column) for column, text in enumerate(texts, start=1)]
        while row and not row[-1].text:
            row.pop()
        for cell in row:
            if cell.text[:1] == "#" and SPREADSHEET_ERROR.fullmatch(cell.text):
                raise self.error(cell, f"{cell.text} is a spreadsheet's error. Repair its formula")
        return row

    def _rejoin_decimal_commas(self) -> None:
        """With nothing else to separate, a comma between digits may be a decimal mark."""
        numeric = [row for row in self.rows if row[0].is_numeric]
        if self.separator != "," or not numeric:
            return
        joined = [",".join(cell.text for cell in row) for row in numeric]
        doubtful = [row for row, text in zip(numeric, joined, strict=True) if len(row) > 1]
        if not doubtful or not all(
            LIKE_DECIMAL_COMMA.fullmatch(text) or text.lstrip("+-").isdecimal() for text in joined
        ):
            return
        first = self.rows.index(numeric[0])
        if first == 0:
            text = ",".join(cell.text for cell in doubtful[0])
            raise self.error(
                doubtful[0][0],
                f"{text!r} may be one number or two. Write {text.replace(',', '.')}"
                f" or {text.replace(',', ';')}",
            )
        if len(self.rows[first - 1]) == 1:
            for row, text in zip(numeric, joined, strict=True):
                row[:] = [Cell(text, row[0].row, 1)]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses beyond doubt."""
        return {
            mark
            for row in self.rows
            for cell in row
            for mark in ",."
            if mark in cell.text and not LIKE_THOUSANDS.fullmatch(cell.text)
            if parse_number(cell.text.replace(mark, ".")) is not None
        }

    def error(self, cell: Cell, cause: str) -> PointError:
        return PointError(f"{self.path}, row {cell.row}, column {cell.column}: {cause}.")

    def number(self, cell: Cell) -> float:
        if not cell.text:
            raise self.error(cell, "the cell is empty. Put a number in it")
        number = parse_number(cell.text.replace(",", "."))
        if number is None:
            raise self.error(cell, f"{cell.text!r} is not a plain number. Write one like 1234.5")
        if LIKE_THOUSANDS.fullmatch(cell.text):
            marks = self._decimal_marks or ({",", "."} if self.separator == ";" else {"."})
            if ("," if "," in cell.text else ".") not in marks:
                digits = re.sub("[,.]", "", cell.text)
                raise self.error(
                    cell,
                    f"{cell.text!r} may be {number} or {digits}. Write {number:.4f} or {digits}",
                )
        return number

    def numbers(self, cells: Row) -> list[float]:
        return [self.number(cell) for cell in cells]
