"""Finds the names and the numbers in a grid: a name to each row, a name to each column, or none."""

from collections.abc import Collection
from itertools import takewhile
from typing import Any

from ...errors import PointError, nearest
from .grid import Cell, Grid, Row


def known_spelling(text: str, known: Collection[str]) -> str | None:
    """`text`, a name or an element's label, with the name in its known letter case."""
    if text in known:
        return text
    name, bracket, index = text.partition("[")
    name = name.strip()
    matches = [name] if name in known else [k for k in known if k.casefold() == name.casefold()]
    return matches[0] + bracket + index.replace(" ", "") if len(matches) == 1 else None


def unknown_name(text: str, known: Collection[str]) -> str:
    hint = nearest(text.partition("[")[0], list(known))
    return f"the name {text!r} is unknown.{hint} The names are: {', '.join(list(known)[:12])}"


def split_header(grid: Grid, known: Collection[str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of values. Titles above them are dropped."""

    def may_be_heading(row: Row) -> bool:
        is_named_value = known_spelling(row[0].text, known) and any(c.is_numeric for c in row)
        return not is_named_value and not all(cell.is_numeric or not cell.text for cell in row)

    top = list(takewhile(may_be_heading, grid.rows))
    worded = [k for k, row in enumerate(top) if not any(cell.is_numeric for cell in row)]
    named = [k for k in worded if any(known_spelling(cell.text, known) for cell in top[k])]
    if not worded:
        return None, grid.rows
    # Under a header of known names, a row of words is a faulty row of values.
    index = named[0] if named and len(top[named[0]]) >= len(top[worded[-1]]) else worded[-1]
    if index == len(grid.rows) - 1:
        raise grid.error(grid.rows[index][-1], f"no number follows {grid.rows[index][-1].text!r}")
    return grid.rows[index], grid.rows[index + 1 :]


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
        if name.text or (name.column > 1 and any(cell.text for cell in cells))
    ]


def resolve_names(grid: Grid, cells: Row, known: Collection[str]) -> list[str]:
    names: dict[str, Cell] = {}
    for cell in cells:
        name = known_spelling(cell.text, known) if known else cell.text
        if not name:
            raise grid.error(cell, unknown_name(cell.text, known))
        if name in names:
            first = names[name]
            raise grid.error(cell, f"{name!r} is in row {first.row}, column {first.column} too")
        names[name] = cell
    return list(names)


def names_and_values(grid: Grid, known: Collection[str]) -> tuple[None, list[Row]] | None:
    """The two columns under the headings that adtool writes, wherever they stand."""
    for index, row in enumerate(grid.rows[:-1]):
        headings = [cell.text.casefold() for cell in row]
        if {"name", "value"} <= set(headings) and "name" not in known:
            name, value = headings.index("name"), headings.index("value")
            rows = [cells_of(grid, cells, len(row)) for cells in grid.rows[index + 1 :]]
            return None, [[cells[name], cells[value]] for cells in rows]
    return None


def has_row_names(header: Row | None, rows: list[Row], known: Collection[str]) -> bool:
    if (
        header
        and known_spelling(header[0].text, known)
        and not known_spelling(rows[0][0].text, known)
    ):
        return False
    return bool(rows[0][0].text) and not rows[0][0].is_numeric


def read_table(grid: Grid, known: Collection[str], *, names_required: bool) -> Any:
    """A dict of named values, or else a number, a vector or a matrix without a name."""
    header, rows = names_and_values(grid, known) or split_header(grid, known)
    if has_row_names(header, rows, known):
        if header and known_spelling(header[0].text, known):
            grid.number(header[-1])  # no header after all, but a name without its number
        pairs = [(row[0], row[1:] or [Cell("", row[0].row, 2)]) for row in rows]
    elif header and (names_required or any(known_spelling(c.text, known) for c in header)):
        pairs = columns_of(grid, header, rows)
        if not names_required:
            pairs = [pair for pair in pairs if known_spelling(pair[0].text, known)]
    else:
        matrix = [grid.numbers(cells_of(grid, row, len(rows[0]))) for row in rows]
        if len(matrix) > 1 and len(matrix[0]) > 1:
            return matrix
        vector = [number for row in matrix for number in row]
        return vector if len(vector) > 1 else vector[0]
    if not pairs:
        raise PointError(f"{grid.path} holds no values.")
    names = resolve_names(grid, [name for name, _ in pairs], known if names_required else ())
    return {name: read_vector(grid, cells) for name, (_, cells) in zip(names, pairs, strict=True)}


def read_columns(grid: Grid, known: Collection[str]) -> Any:
    """A dict of equally long columns, or a matrix if there is no header."""
    header, rows = split_header(grid, known)
    if header is None:
        return [grid.numbers(cells_of(grid, row, len(rows[0]))) for row in rows]
    pairs = columns_of(grid, header, rows)
    names = resolve_names(grid, [name for name, _ in pairs], known)
    return {name: grid.numbers(cells) for name, (_, cells) in zip(names, pairs, strict=True)}


def read_vector(grid: Grid, cells: Row) -> Any:
    """A column may end early, beside a longer one. Its one number then fills no array."""
    length = max((k + 1 for k, cell in enumerate(cells) if cell.text), default=1)
    numbers = grid.numbers(cells[:length])
    if len(cells) == 1:
        return numbers[0]
    return ShortColumn(numbers) if length == 1 else numbers


class ShortColumn(list[float]):
    """One number beside longer columns: a scalar, where no shape is known."""
