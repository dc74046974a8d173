"""Correlations in a file: a matrix, with or without names, or rows such as `spot,rate,0.3`."""

import re
from typing import Any

from ...errors import PointError
from .grid import Cell, Grid, Row
from .names import Shapes, known_spelling, unknown_name
from .points import read_file
from .value_tables import cells_of

VALUE_HEADING = re.compile(r"r|rho|corr?(el.*|\.)?|coef.*|value", re.IGNORECASE)


def read_correlation(file: str, known: Shapes) -> Any:
    """A matrix without names, or a mapping by pair."""
    grid = read_file(file, {})
    if isinstance(grid, Grid):
        return CorrelationTable(grid, known).read()
    arrays = list(grid.values()) if isinstance(grid, dict) else []
    return arrays[0] if len(arrays) == 1 and not isinstance(arrays[0], dict) else grid


class CorrelationTable:
    """Its columns may come in any order. One with neither numbers nor inputs holds remarks."""

    def __init__(self, grid: Grid, known: Shapes) -> None:
        self._grid, self._known = grid, known
        first = next((k for k, row in enumerate(grid.rows) if self._has_values(row)), None)
        if first is None:
            raise PointError(f"{grid.path} holds no correlations.")
        self._header = grid.rows[first - 1] if first else []
        width = max(map(len, grid.rows[first:]))
        self._rows = [cells_of(grid, row, width) for row in grid.rows[first:]]

    def _is_input(self, cell: Cell) -> bool:
        return known_spelling(cell.text, self._known) is not None

    def _has_values(self, row: Row) -> bool:
        """A pair whose number is spoilt must not pass for the header."""
        is_pair = all(sum(map(self._is_input, own)) == 2 for own in (row, self._grid.rows[-1]))
        is_header = any(VALUE_HEADING.fullmatch(c.text) and not self._is_input(c) for c in row)
        return any(cell.is_numeric for cell in row) or (is_pair and not is_header)

    def _name(self, cell: Cell) -> str:
        if name := known_spelling(cell.text, self._known):
            return name
        raise self._grid.error(cell, unknown_name(cell.text, self._known))

    def read(self) -> Any:
        columns = [list(cells) for cells in zip(*self._rows, strict=True)]
        values = [own for own in columns if any(cell.is_numeric for cell in own)]
        words = [own for own in columns if own not in values]
        names = [own for own in words if any(map(self._is_input, own))]
        others = [own for own in words if own not in names]
        if len(names) == 2 and len(values) < 2:
            cells = (values or others or [[Cell("", cell.row, 3) for cell in names[0]]])[0]
            pairs = zip(*names, cells, strict=True)
            return {(self._name(a), self._name(b)): self._grid.number(c) for a, b, c in pairs}
        if len(names) < 2 and len(values) == len(self._rows):
            if names or (self._header and columns[0] in values):
                return self._named_matrix(names[0] if names else None, values)
            if not words:
                return [self._grid.numbers(row) for row in self._rows]
        for cells in others:  # the likeliest cause
            (self._name if cells[0].column < 3 else self._grid.number)(cells[0])
        raise PointError(
            f"{self._grid.path} has neither rows such as a,b,0.3 nor a square matrix: it has"
            f" {len(self._rows)} rows and {len(values)} columns of numbers."
        )

    def _named_matrix(self, row_names: Row | None, values: list[Row]) -> Any:
        # R leaves out the heading of the names' column.
        shift = bool(self._header) and all(map(self._is_input, [self._header[0], self._rows[0][0]]))
        headings = dict(enumerate(self._header, shift))
        over = [headings.get(self._rows[0].index(own[0])) for own in values]
        column_names = [cell for cell in over if cell] if all(over) else row_names or []
        rows, columns = (
            [*map(self._name, own)] for own in (row_names or column_names, column_names)
        )
        if sorted(rows) != sorted(columns) or len(set(rows)) != len(values):
            raise PointError(
                f"{self._grid.path} must name each input once, in rows and columns alike."
            )
        cells = {
            (a, b): cell
            for b, own in zip(columns, values, strict=True)
            for a, cell in zip(rows, own, strict=True)
        }
        # One triangle is enough.
        given = {(a, b): c for (a, b), c in cells.items() if c.text or not cells[b, a].text}
        return {pair: self._grid.number(cell) for pair, cell in given.items()}
