"""A CSV or text file as rows of cells, whatever its separator and its decimal mark."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...errors import PointError
from ..text import parse_number, read_text

# Such as #DIV/0! or #N/A. Taken for a comment, it would silently drop its row.
SPREADSHEET_ERROR = re.compile(
    r"#([^\Wa-z][^\sa-z,;]*[!?]|[¡¿][^\sa-z,;]+|N/?[ADV])(?=[\",;\t]| *$| +[-+.\d])"
)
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

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = {
            number: INDEX.sub(lambda m: re.sub(r"\s*,\s*", PROTECTED_COMMA, m[0]), line)
            for number, line in enumerate(read_text(path).split("\n"), start=1)
            if line.strip(' \t\xa0,;"') and not COMMENT.match(line)
            if not re.fullmatch(r'"?sep=."?', line)
        }
        if not lines:
            raise PointError(f"{path} holds no values.")
        values = [NAME_EQUALS.sub("", line) or line for line in lines.values()]
        self.separator = choose_separator(values)
        self.rows = [row for item in lines.items() if (row := self._split(*item))]
        if not self.rows:
            raise PointError(f"{path} holds no values.")
        used = {cell.column for row in self.rows for cell in row if cell.text}
        self.rows = [[cell for cell in row if cell.column in used] for row in self.rows]
        self._rejoin_decimal_commas()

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
        while texts and not texts[-1]:
            texts.pop()
        row = [Cell(text, number, column) for column, text in enumerate(texts, start=1)]
        for cell in row if "#" in line else ():
            if SPREADSHEET_ERROR.fullmatch(cell.text):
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
