"""Tapes and results as tables, for pandas and for notebooks."""

import html
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..analysis.advice import PreaccResult
from ..analysis.checks import CheckResult
from ..analysis.differences import Diff
from ..analysis.graphs import Graph
from ..analysis.listing import Listing
from ..analysis.memory import Stats
from ..analysis.sensitivity import Sensitivity
from ..errors import optional
from ..formats.tables.results import as_table, batch_columns, flatten
from ..replay.points import describe_shape
from ..replay.result import Batch
from ..tape import Tape
from ..tape.variables import labels
from .check import tally_of
from .dot import drawn
from .matrices import ends
from .stats import STRATEGY_NAMES
from .terminal import plural, printable

Columns = dict[str, Any]
MAX_ROWS, MAX_COLUMNS = 20, 12


def of_records(records: Sequence[Mapping[str, Any]], *names: str) -> Columns:
    return {
        name: [record[name] for record in records]
        for name in names or (records[0] if records else ())
    }


def of_tape(tape: Tape) -> tuple[str, Columns]:
    variables = [("input", *own) for own in tape.inputs.items()] + [
        ("output", *own) for own in tape.outputs.items()
    ]
    records = [
        {"name": name, "kind": kind, "shape": describe_shape(own.shape), "recorded": own.values[()]}
        for kind, name, own in variables
    ]
    return (
        f"A {STRATEGY_NAMES[tape.strategy]} tape of {plural(tape.statements, 'statement')}",
        of_records(records),
    )


def of_stats(stats: Stats) -> Columns:
    if stats.sites is not None:
        return of_records(stats.sites)
    records = [
        {"strategy": strategy, "identifiers": scheme, **cost}
        for strategy, costs in stats.strategies.items()
        for scheme, cost in costs.items()
    ]
    return of_records(
        records, "strategy", "identifiers", "bytes", "bytes_per_statement", "vector_bytes"
    )


def of_matrix(matrix: Any, rows: list[str], columns: list[str]) -> Columns:
    if not hasattr(matrix, "tocoo"):
        return {"": rows} | dict(zip(columns, matrix.T, strict=True))
    entries = matrix.tocoo()
    return {
        "row": np.array(rows)[entries.row],
        "column": np.array(columns)[entries.col],
        "value": entries.data,
    }


def of_replay(result: Any) -> tuple[str, Columns]:
    outputs, values = labels(result.outputs), flatten(result.outputs)
    title = ", ".join(f"{n} = {v:.10g}" for n, v in zip(outputs[:4], values, strict=False))
    title += ", ..." * (len(outputs) > 4)
    for name in ("jacobian", "hessian"):
        if getattr(result, name, None) is not None:
            rows = getattr(result, "rows", result.columns)
            return f"{name.capitalize()} at {title}", of_matrix(
                getattr(result, name), rows, result.columns
            )
    parts = {
        n: own for n in ("gradient", "product", "tangents") if (own := getattr(result, n, None))
    }
    if result._has_seeds:
        header, table = as_table(next(iter(parts.values())))
        return title, {"seed": range(len(table))} | dict(zip(header, table.T, strict=True))
    if "gradient" in parts:
        return title, {"input": labels(parts["gradient"])} | {
            n: flatten(own) for n, own in parts.items()
        }
    tangents = {"tangent": flatten(parts["tangents"])} if parts else {}
    return "", {"output": outputs, "value": values} | tangents


def tabulated(item: Any) -> tuple[str, Columns]:
    """A caption, and the columns."""
    match item:
        case Tape():
            return of_tape(item)
        case Batch():
            return plural(len(item.row), "point"), batch_columns(item, inputs_first=True)
        case Sensitivity():
            names = ["output", "input", "value", "derivative", "elasticity"]
            return "", of_records(item.ranking, *names, *["sd", "share"] * (item.sd is not None))
        case Stats():
            return item.verdict, of_stats(item)
        case CheckResult():
            names = ["severity", "kind", "file", "line", "message"]
            return tally_of(item.findings), of_records(item.findings, *names)
        case Listing():
            return "", of_records(
                item.entries, "number", "text", "value", "adjoint", "file", "line"
            )
        case Diff():
            what = " ".join(own.what for own in (item.structure, item.values) if own)
            return what or "The tapes are the same.", of_records(item.lines)
        case PreaccResult() if item.after is not None:
            return "", {
                "": list(item.before),
                "before": list(item.before.values()),
                "after": list(item.after.values()),
            }
        case PreaccResult():
            return "", of_records(item.suggestions or [])
        case Graph():
            return "", of_records(item.edges, "source", "target", "label", "weight")
    return of_replay(item)


def to_frame(item: Any) -> Any:
    """Labels of elements become the index."""
    frame = optional("pandas", "A DataFrame").DataFrame(tabulated(item)[1])
    first = next(iter(frame), None)
    is_index = first in ("", "input", "output", "seed") and not isinstance(item, Sensitivity)
    return frame.set_index(first).rename_axis(first or None) if is_index else frame


def cell(value: Any, tag: str = "td") -> str:
    if isinstance(value, np.ndarray):
        value = np.array2string(value.ravel(), threshold=6, edgeitems=2, precision=6)
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
    side = "left" if isinstance(value, str) and tag == "td" else "right"
    return f'<{tag} style="text-align: {side}">{html.escape(printable(text))}</{tag}>'


def to_html(item: Any) -> str:
    if isinstance(item, Graph) and shutil.which("dot"):
        picture = drawn(item, ".svg").decode()
        return picture[picture.index("<svg") :]
    caption, columns = tabulated(item)
    names, length = list(columns), len(next(iter(columns.values()), ()))
    shown = [None if k is None else names[k] for k in ends(len(names), MAX_COLUMNS)]
    rows = (
        "".join(cell("..." if k is None or name is None else columns[name][k]) for name in shown)
        for k in ends(length, MAX_ROWS)
    )
    head = "".join(cell("..." if name is None else name, "th") for name in shown)
    notes = [caption, *getattr(item, "warnings", ())]
    is_cut = length > MAX_ROWS or len(names) > MAX_COLUMNS
    return (
        "".join(f"<p>{html.escape(printable(note))}</p>" for note in notes if note)
        + f"<table><thead><tr>{head}</tr></thead>"
        + f"<tbody>{''.join(f'<tr>{row}</tr>' for row in rows)}</tbody></table>"
        + f"<p>{length:,} rows and {len(names):,} columns: <code>to_frame()</code> has all.</p>"
        * is_cut
    )
