"""Correlations in a file: a matrix, with or without names, or rows such as `spot,rate,0.3`."""

from typing import Any

from ...errors import PointError
from .grid import Cell, Grid
from .names import Shapes, known_spelling
from .points import read_file
from .value_tables import cells_of


def read_correlation(file: str, known: Shapes) -> Any:
    """A matrix without names, or a mapping by pair."""
    grid = read_file(file, {})
    if not isinstance(grid, Grid):
        arrays = list(grid.values()) if isinstance(grid, dict) else []
        return arrays[0] if len(arrays) == 1 and not isinstance(arrays[0], dict) else grid

    def name_of(cell: Cell) -> str:
        return known_spelling(cell.text, known) or cell.text

    first = next((k for k, row in enumerate(grid.rows) if row[-1].is_numeric), None)
    if first is None:
        raise PointError(f"{file} has no row that ends in a number. Put the names first.")
    header, rows = grid.rows[first - 1] if first else None, grid.rows[first:]
    rows = [cells_of(grid, row, max(map(len, rows))) for row in rows]
    words = next(k for k, cell in enumerate(rows[0]) if cell.is_numeric)
    if words == 2 and len(rows[0]) == 3 and rows[0][1].text:
        return {(name_of(a), name_of(b)): grid.number(value) for a, b, value in rows}
    words = min(words, 1)
    if header is None and not words:
        return [grid.numbers(row) for row in rows]
    names = list(map(name_of, [row[0] for row in rows] if words else header or []))
    columns = list(map(name_of, header[-len(names) :])) if header else names
    if sorted(columns) != sorted(names) or not len(rows) == len(names) == len(rows[0]) - words:
        raise PointError(f"{file} is no square matrix with the same names for rows and columns.")
    cells = {
        (a, b): c
        for a, row in zip(names, rows, strict=True)
        for b, c in zip(columns, row[words:], strict=True)
    }
    # One triangle is enough.
    return {(a, b): grid.number(c) for (a, b), c in cells.items() if c.text or not cells[b, a].text}
