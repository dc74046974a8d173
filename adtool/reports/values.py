"""Outputs, tangents and gradients."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from ..tape import Floats
from ..tape.variables import is_unknown, label
from .terminal import literal, stacked, table

MAX_ROWS = 24
MAX_VARIABLES = 40
SHORTENED = Text("Shortened. --json or -o FILE gives every number.", "dim")


def number(value: float) -> Text:
    """With all its digits, and a place for the sign, so that a column lines up."""
    if is_unknown(value):
        return Text(" not in the file", "dim")
    text = repr(float(value))
    return Text(text if text[0] == "-" else f" {text}", "" if np.isfinite(value) else "bold red")


def is_long(arrays: Mapping[str, Floats]) -> bool:
    sizes = [array.size for array in arrays.values()]
    return len(sizes) > MAX_VARIABLES or (max(sizes, default=0) > 6 and sum(sizes) > MAX_ROWS)


def values_table(kind: str, **columns: Mapping[str, Floats]) -> Table:
    """A row for each element, and a column for each of the named sets of arrays."""
    result = table(kind, *(f" {heading}" for heading in columns))
    first = next(iter(columns.values()))
    shorten = is_long(first)
    for name, array in islice(first.items(), MAX_VARIABLES):
        positions: list[int | None] = list(range(min(array.size, MAX_ROWS)))
        if shorten and array.size > 6:
            positions = [0, 1, 2, None, array.size - 2, array.size - 1]
        for position in positions:
            if position is None:
                result.add_row(Text("...", "dim"), Text(f" {array.size - 5:,} more", "dim"))
            else:
                index = tuple(map(int, np.unravel_index(position, array.shape)))
                values = (number(column[name][index]) for column in columns.values())
                result.add_row(literal(label(name, index), "bold"), *values)
    if len(first) > MAX_VARIABLES:
        result.add_row(Text("...", "dim"), Text(f" {len(first) - MAX_VARIABLES:,} more", "dim"))
    return result


def values_report(
    outputs: Mapping[str, Floats],
    tangents: Mapping[str, Floats] | None = None,
    **by_input: Mapping[str, Floats],
) -> RenderableType:
    columns = {"value": outputs} | ({} if tangents is None else {"tangent": tangents})
    return stacked(
        values_table("output", **columns),
        values_table("input", **by_input) if by_input else None,
        SHORTENED if any(map(is_long, [outputs, *by_input.values()])) else None,
    )
