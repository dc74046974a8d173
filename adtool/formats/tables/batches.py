"""Many points or seeds: a table in a file or in memory, or sweeps such as `spot=90:110:21`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import PointError, announce, nearest
from ..text import parse_number
from .grid import Cell, Grid, Row
from .names import Shapes, known_spelling
from .points import exists, leaves, parse_literal, read_file, with_known_names
from .value_tables import (
    INDEX_HEADINGS,
    cells_of,
    columns_of,
    is_faulty_value,
    resolve_names,
    split_header,
)

ROW = "row"
"""In a batch's CSV, this column parts the results from what they were computed for."""
LABELS = ("case", "id", "index", "label", "name", "run", "scenario", "comment", "note")
SUMMARIES = ("total", "totals", "sum")
MOST_SWEPT = 10_000_000


@dataclass(frozen=True)
class Points:
    table: Any
    """Named columns, a list of dicts, or a matrix with a column for each element."""
    rows: list[int] | None = None
    """Where each stands in its file."""
    text: dict[str, list[str]] = field(default_factory=dict)


def is_text(name: str, texts: list[str], known: Shapes) -> bool:
    """A column of numbers under an unknown name is more likely a misspelt input."""
    if known_spelling(name, known):
        return False
    is_numeric = [Cell(text, 0, 0).is_numeric for text in texts if text]
    has_numbers = any(is_numeric) or any(map(is_faulty_value, texts))
    is_misspelt = all(is_numeric) or (has_numbers and nearest(name, list(known)))
    return name.casefold() in LABELS or not is_numeric or not is_misspelt


def without_results(pairs: list[tuple[Cell, Row]], known: Shapes) -> list[tuple[Cell, Row]]:
    """Of a batch's own CSV, the results if they fit, and else the inputs."""
    names = [name.text for name, _ in pairs]
    if ROW not in names or ROW in known:
        return pairs
    cut = names.index(ROW)
    results = pairs[:cut]
    return (
        results
        if results and all(known_spelling(n.text, known) for n, _ in results)
        else pairs[cut + 1 :]
    )


def from_grid(grid: Grid, known: Shapes) -> Points:
    header, rows = split_header(grid, known)
    grid.check_gaps(header, rows)
    numbers = [row[0].row for row in rows]
    if header is None:
        return Points([grid.numbers(cells_of(grid, row, len(rows[0]))) for row in rows], numbers)
    pairs, index = without_results(columns_of(grid, header, rows), known), [r[0].text for r in rows]
    columns = {name.text: [cell.text for cell in cells] for name, cells in pairs}
    text = {name: own for name, own in columns.items() if is_text(name, own, known)}
    if pairs_left := [pair for pair in pairs if pair[0].text not in text]:
        pairs = pairs_left
    if header[0].text in INDEX_HEADINGS and index != list(map(str, range(len(rows)))):
        text = {"index": index} | text
    if summary := [own[-1] for own in text.values() if own[-1].casefold().strip(":") in SUMMARIES]:
        announce([f"{grid.path}, row {numbers[-1]}: {summary[0]!r} is read as a point too."])
    names = resolve_names(grid, [name for name, _ in pairs], known)
    table = {name: grid.numbers(cells) for name, (_, cells) in zip(names, pairs, strict=True)}
    return Points(table, numbers, text)


def from_memory(table: Any, known: Shapes) -> Points:
    """Sets the columns of text aside."""

    def is_label(name: Any, column: Any) -> bool:
        has_words = np.ndim(column) == 1 and any(isinstance(item, str) for item in column)
        return has_words and is_text(str(name), list(map(str, column)), known)

    if isinstance(table, Sequence) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(k for row in table for k, v in row.items() if isinstance(v, str))
        columns = {name: [str(row.get(name, "")) for row in table] for name in names}
        text = {name: column for name, column in columns.items() if is_label(name, column)}
        return Points(
            [{k: v for k, v in row.items() if k not in text} for row in table], None, text
        )
    if not hasattr(table, "keys"):
        return Points(table)
    columns = {name: table[name] for name in table.keys()}  # noqa: SIM118
    text = {n: list(map(str, c)) for n, c in columns.items() if n not in known and is_label(n, c)}
    index = (
        list(map(str, table.index)) if hasattr(table, "columns") and hasattr(table, "index") else []
    )
    if index != list(map(str, range(len(index)))):
        text = {str(table.index.name or "index"): index} | text
    return Points({n: c for n, c in columns.items() if n not in text}, None, text)


def from_file(file: str, known: Shapes) -> Points:
    content = read_file(file, known, is_table=True)
    if isinstance(content, Grid):
        return from_grid(content, known)
    if isinstance(content, dict):
        points = from_memory(leaves(content, known), known)
        return Points(with_known_names(points.table, file, known), None, points.text)
    if isinstance(content, list) and all(isinstance(row, dict) for row in content):
        points = from_memory([leaves(row, known) for row in content], known)
        return Points(
            [with_known_names(row, file, known) for row in points.table], None, points.text
        )
    return Points(content)


def swept(specification: str) -> tuple[str, Any]:
    name, _, text = (part.strip() for part in specification.rpartition("="))
    if isinstance(listed := parse_literal(text), list):
        return name, np.array(listed, float)
    match [parse_number(part) for part in text.split(":")]:
        case [float(start), float(stop), float(count)] if (
            count.is_integer() and 2 <= count <= MOST_SWEPT and math.isfinite(stop - start)
        ):
            return name, np.linspace(start, stop, int(count))
    raise PointError(
        f"{specification!r} is neither a file nor a sweep. Write {name}=90:110:21 for 21 points"
        f" from 90 to 110, or {name}=90,100,110."
    )


def from_sweeps(specifications: Sequence[str]) -> Points:
    """Every combination. The first sweep runs slowest."""
    axes = dict(map(swept, specifications))
    if len(axes) < len(specifications):
        raise PointError("One input is swept twice. Keep one sweep.")
    if (count := math.prod(map(len, axes.values()))) > MOST_SWEPT:
        raise PointError(f"These sweeps make {count:,} points, and {MOST_SWEPT:,} is the most.")
    places = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    return Points({name: v[k] for (name, v), k in zip(axes.items(), places, strict=True)})


def as_points(given: Any, known: Shapes) -> Points:
    """`given` is a table, a file, a sweep, or a list of sweeps. The last file counts."""
    if isinstance(given, Points):
        return given
    given = [os.fspath(given)] if isinstance(given, str | os.PathLike) else given
    if not (isinstance(given, list | tuple) and given and all(isinstance(s, str) for s in given)):
        return from_memory(given, known)
    sweeps = [text for text in given if "=" in text and not exists(text)]
    if sweeps and len(sweeps) < len(given):
        raise PointError("Give the points as one file or as sweeps, not both.")
    return from_sweeps(sweeps) if sweeps else from_file(given[-1], known)
