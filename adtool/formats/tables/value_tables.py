"""Finds the names and the numbers in a grid: a name to each row, a name to each column, or none."""

import re
from itertools import takewhile
from typing import Any

from ...errors import PointError, announce
from ..text import parse_number
from .grid import Cell, Grid, Row
from .names import Shapes, known_spelling, unit_warnings, unknown_name

NO_VALUE = re.compile(r"n[/.]?a\.?|null|none|nil|missing|tbd|true|false|<na>|\W+", re.IGNORECASE)
WITH_UNIT = re.compile(r"\W*\d[\d\W]*[^\d\s]{0,3}\W*")
LOOKALIKES = str.maketrans("OolI", "0011")
INDEX_HEADINGS = ("", "Unnamed: 0")


def is_faulty_value(text: str) -> bool:
    """Such as `n/a`, `3%` or `1O.5`, which are no headings."""
    if NO_VALUE.fullmatch(text) or WITH_UNIT.fullmatch(text):
        return True
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    is_misspelt = digits and parse_number(text.translate(LOOKALIKES)) is not None
    return bool(is_misspelt) or (digits > letters and not text[0].isalpha())


def is_numbered(cells: Row) -> bool:
    """As pandas heads columns that have no names."""
    return [cell.text for cell in cells] == list(map(str, range(len(cells))))


def split_header(grid: Grid, known: Shapes) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of values. Titles above them are dropped."""

    def may_be_heading(row: Row) -> bool:
        is_named_value = known_spelling(row[0].text, known) and any(c.is_numeric for c in row)
        return not is_named_value and not all(cell.is_numeric or not cell.text for cell in row)

    top = list(takewhile(may_be_heading, grid.rows))
    worded = [k for k, row in enumerate(top) if not any(cell.is_numeric for cell in row)]
    named = [k for k in worded if any(known_spelling(cell.text, known) for cell in top[k])]
    first, *others = grid.rows
    if others and not first[0].text and is_numbered(first[1:]):
        return first, others
    if not worded:
        if others and is_numbered(first) and not any(c.text.isdigit() for c in others[0]):
            text = ",".join(cell.text for cell in first[:3])
            announce(
                [
                    f"{grid.path}, row {first[0].row}: {text} is read as a value. If it is pandas'"
                    " header, save with header=False."
                ]
            )
        return None, grid.rows
    # Under a header of known names, a row of words is a faulty row of values.
    index = named[0] if named and len(top[named[0]]) >= len(top[worded[-1]]) else worded[-1]
    header, rows = grid.rows[index], grid.rows[index + 1 :]
    words = [cell for cell in header if cell.text]
    if index not in named and all(is_faulty_value(cell.text) for cell in words):
        grid.number(words[0])
    if not rows:
        raise grid.error(
            header[-1], f"no number follows {header[-1].text!r}: the file has a header and no rows"
        )
    if index not in named and index > 0 and len(header) == len(grid.rows[index - 1]) == 1:
        announce([f"{grid.path}, row {header[0].row}: {header[0].text!r} is taken for the header."])
    return header, rows


def cells_of(grid: Grid, row: Row, width: int) -> Row:
    if len(row) > width:
        raise grid.error(row[width], f"the row has {len(row)} cells, and the first has {width}")
    return row + [Cell("", row[0].row, column + 1) for column in range(len(row), width)]


def columns_of(grid: Grid, header: Row, rows: list[Row]) -> list[tuple[Cell, Row]]:
    """Each column under its name. One without a name at the left is a row index, as from pandas."""
    columns = zip(*(cells_of(grid, row, len(header)) for row in rows), strict=True)
    pairs = [(name, list(cells)) for name, cells in zip(header, columns, strict=True)]
    return [
        (name, cells)
        for name, cells in pairs
        if name.text not in INDEX_HEADINGS or (name.column > 1 and any(c.text for c in cells))
    ]


def resolve_names(grid: Grid, cells: Row, known: Shapes) -> list[str]:
    names: dict[str, Cell] = {}
    for cell in cells:
        name = known_spelling(cell.text, known) if known else cell.text
        if not name:
            raise grid.error(cell, unknown_name(cell.text, known))
        if name in names:
            first = names[name]
            raise grid.error(cell, f"{name!r} is in row {first.row}, column {first.column} too")
        names[name] = cell
    announce(unit_warnings([cell.text for cell in cells], known))
    return list(names)


def names_and_values(grid: Grid, known: Shapes) -> tuple[None, list[Row]] | None:
    """The two columns under the headings that adtool writes, wherever they stand."""
    for index, row in enumerate(grid.rows[:-1]):
        headings = [cell.text.casefold() for cell in row]
        if {"name", "value"} <= set(headings) and "name" not in known:
            name, value = headings.index("name"), headings.index("value")
            rows = [cells_of(grid, cells, len(row)) for cells in grid.rows[index + 1 :]]
            return None, [[cells[name], cells[value]] for cells in rows]
    return None


def has_row_names(header: Row | None, rows: list[Row], known: Shapes) -> bool:
    if (
        header
        and known_spelling(header[0].text, known)
        and not known_spelling(rows[0][0].text, known)
    ):
        return False
    return bool(rows[0][0].text) and not rows[0][0].is_numeric


def read_table(
    grid: Grid, known: Shapes, *, names_required: bool, by_column: bool, skips_unknown: bool
) -> Any:
    """A dict of named values, or else a number, a vector or a matrix without a name.

    `by_column` prefers named columns to a matrix.
    """
    header, rows = names_and_values(grid, known) or split_header(grid, known)
    is_indexed = header is not None and header[0].text in INDEX_HEADINGS
    is_labelled = (
        is_indexed
        and not names_required
        and not any(known_spelling(row[0].text, known) for row in rows)
    )
    if has_row_names(header, rows, known) and not (is_labelled and not by_column):
        if header and known_spelling(header[0].text, known):
            grid.number(header[-1])  # no header after all, but a name without its number
        pairs = [(row[0], row[1:] or [Cell("", row[0].row, 2)]) for row in rows]
    elif header and (
        names_required or by_column or any(known_spelling(c.text, known) for c in header)
    ):
        grid.check_gaps(header, rows)
        pairs = columns_of(grid, header, rows)
        unused = [name.text for name, _ in pairs if not known_spelling(name.text, known)]
        if skips_unknown and unused and len(unused) < len(pairs):
            announce(
                [
                    f"{grid.path}: left out, as the model does not take them:"
                    f" {', '.join(unused[:12])}."
                ]
            )
        if not by_column and (not names_required or (skips_unknown and len(unused) < len(pairs))):
            pairs = [pair for pair in pairs if pair[0].text not in unused]
    else:
        grid.check_gaps(header, rows)
        width = len(header) if header and is_indexed else len(rows[0])
        matrix = [grid.numbers(cells_of(grid, row, width)[is_indexed:]) for row in rows]
        if len(matrix) > 1 and len(matrix[0]) > 1:
            return matrix
        vector = [number for row in matrix for number in row]
        return vector if len(vector) > 1 else vector[0]
    if not pairs:
        raise PointError(f"{grid.path} holds no values.")
    names = resolve_names(grid, [name for name, _ in pairs], known if names_required else {})
    return {name: read_vector(grid, cells) for name, (_, cells) in zip(names, pairs, strict=True)}


def read_vector(grid: Grid, cells: Row) -> Any:
    """A column may end early, beside a longer one. Its one number then fills no array."""
    length = max((k + 1 for k, cell in enumerate(cells) if cell.text), default=1)
    numbers = grid.numbers(cells[:length])
    if len(cells) == 1:
        return numbers[0]
    return ShortColumn(numbers) if length == 1 else numbers


class ShortColumn(list[float]):
    """One number beside longer columns: a scalar, where no shape is known."""
