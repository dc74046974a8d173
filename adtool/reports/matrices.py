"""Matrices, and results with a row for each point or seed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from ..formats.tables.results import as_table
from ..replay.batches import Failure
from ..tape import Floats
from ..tape.variables import is_unknown
from .terminal import literal, plural, stacked, table
from .values import SHORTENED, number, values_report

MAX_ROWS, MAX_COLUMNS, MAX_FAILURES = 12, 5, 3


def ends(count: int, limit: int) -> list[int | None]:
    """Positions to show. None stands for those between."""
    return list(range(count)) if count <= limit else [*range(limit - 2), None, count - 1]


def grid(
    title: str, rows: Callable[[int], str], columns: list[str], matrix: Floats
) -> RenderableType:
    shown = ends(len(columns), MAX_COLUMNS)
    result = table(title)
    for k in shown:
        result.add_column(
            literal("" if k is None else columns[k]), justify="right", overflow="fold"
        )

    def cell(i: int | None, j: int | None) -> Text:
        if i is None or j is None:
            return Text("...", "dim")
        return Text("-", "dim") if is_unknown(matrix[i, j]) else Text(f"{matrix[i, j]:.6g}")

    for i in ends(len(matrix), MAX_ROWS):
        result.add_row(
            literal("..." if i is None else rows(i), "bold"), *(cell(i, j) for j in shown)
        )
    is_cut = len(matrix) > MAX_ROWS or len(columns) > MAX_COLUMNS
    return Group(result, SHORTENED) if is_cut else result


def matrix_report(
    title: str, outputs: Mapping[str, Floats], rows: list[str], columns: list[str], matrix: Any
) -> RenderableType:
    if isinstance(matrix, np.ndarray):
        return stacked(values_report(outputs), grid(title, rows.__getitem__, columns, matrix))
    entries, result = matrix.tocoo(), table("row", "column", " value")
    for k in ends(entries.nnz, MAX_ROWS):
        if k is None:
            result.add_row(*[Text("...", "dim")] * 2, Text(" ...", "dim"))
        else:
            result.add_row(
                literal(rows[entries.row[k]]),
                literal(columns[entries.col[k]]),
                number(entries.data[k]),
            )
    summary = f"{title}: {len(rows):,} x {len(columns):,}, with {entries.nnz:,} stored."
    return stacked(Text(summary, "bold"), result, SHORTENED if entries.nnz > MAX_ROWS else None)


def rows_report(
    noun: str, failures: list[Failure], **parts: Mapping[str, Floats]
) -> RenderableType:
    tables = [
        Group(Text(name, "bold"), grid(noun, str, *as_table(arrays)))
        for name, arrays in parts.items()
    ]
    lines = [literal(f"Point {f.point}: {f.message}") for f in failures[:MAX_FAILURES]]
    heading = Text(f"No numbers for {plural(len(failures), 'point')}.", "bold red")
    return stacked(*tables, Group(heading, *lines) if failures else None)
