"""Matrices, and results with a row for each point or seed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from ..formats.tables.results import as_table, batch_columns
from ..replay.result import Batch
from ..tape import Floats
from ..tape.variables import is_unknown
from .terminal import literal, plural, stacked, table
from .values import SHORTENED, number, values_report

MAX_ROWS, MAX_COLUMNS, MAX_FAILURES = 12, 5, 3
MAX_BATCH_ROWS, MAX_BATCH_COLUMNS = 25, 8


def ends(count: int, limit: int) -> list[int | None]:
    """Positions to show. None stands for those between."""
    return list(range(count)) if count <= limit else [*range(limit - 2), None, count - 1]


def short(value: Any) -> Text:
    """None stands for what is left out."""
    if not isinstance(value, float):
        return Text("...", "dim") if value is None else literal(value)
    return Text("-", "dim") if is_unknown(value) else Text(f"{value:.6g}")


def grid(
    title: str, rows: Callable[[int], str], columns: list[str], matrix: Floats
) -> RenderableType:
    shown = ends(len(columns), MAX_COLUMNS)
    result = table(title)
    for k in shown:
        result.add_column(
            literal("" if k is None else columns[k]), justify="right", overflow="fold"
        )

    for i in ends(len(matrix), MAX_ROWS):
        result.add_row(
            literal("..." if i is None else rows(i), "bold"),
            *(short(None if i is None or j is None else matrix[i, j]) for j in shown),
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


def rows_report(result: Any, asked: str) -> RenderableType:
    """Of a batch, or of many seeds."""
    if not isinstance(result, Batch):
        return Group(Text(asked, "bold"), grid("seed", str, *as_table(getattr(result, asked))))
    columns, failures = batch_columns(result, inputs_first=True), result.failures  # type: ignore[attr-defined]
    names, about = list(columns)[: -1 if failures else None], 1 + len(result.text)
    inputs = sum(own[0].size for own in result.inputs.values() if len(own))
    kept = names[: min(about, 2)] + names[about : about + min(inputs, 2)] + names[about + inputs :]
    shown = [None if k is None else kept[k] for k in ends(len(kept), MAX_BATCH_COLUMNS)]
    rows = table()
    for name in shown:
        rows.add_column(
            literal(name or ""), justify="left" if name in result.text else "right", overflow="fold"
        )
    for k in ends(len(result.row), MAX_BATCH_ROWS):
        rows.add_row(*(short(None if k is None or n is None else columns[n][k]) for n in shown))
    is_cut = len(result.row) > MAX_BATCH_ROWS or not set(names) <= set(shown)
    lines = [literal(f"Row {result.row[f.point]}: {f.message}") for f in failures[:MAX_FAILURES]]
    heading = Text(f"No numbers for {plural(len(failures), 'point')}.", "bold red")
    return stacked(Group(rows, *[SHORTENED] * is_cut), Group(heading, *lines) if failures else None)
