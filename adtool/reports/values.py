"""Outputs, tangents and gradients."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from ..formats.tables.results import flatten
from ..tape import Floats
from ..tape.variables import is_unknown, label
from .terminal import literal, stacked, table

MAX_ROWS = 24
MAX_VARIABLES = 40
MAX_LARGEST = 8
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


def rows_of(
    arrays: Mapping[str, Floats], positions: Iterable[int]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    names, starts = list(arrays), np.cumsum([0, *(array.size for array in arrays.values())])
    for position in positions:
        name = names[k := int(np.searchsorted(starts, position, "right")) - 1]
        yield name, tuple(map(int, np.unravel_index(position - starts[k], arrays[name].shape)))


def shown_of(arrays: Mapping[str, Floats]) -> list[int | None]:
    """Positions among all elements. None stands for a gap."""
    positions: list[int | None] = []
    start, shorten = 0, is_long(arrays)
    for array in islice(arrays.values(), MAX_VARIABLES):
        own, start = range(start, start + array.size), start + array.size
        positions += [*own[:3], None, *own[-2:]] if shorten and array.size > 6 else own
    return positions + [None] * (len(arrays) > MAX_VARIABLES)


def values_table(kind: str, *, by_size: bool, **columns: Mapping[str, Floats]) -> RenderableType:
    """A row for each element, and a column for each of the named sets of arrays.

    With `by_size`, a long table has the largest entries of its last column.
    """
    result = table(kind, *(f" {heading}" for heading in columns))
    last = [*columns.values()][-1]
    values, positions, note = flatten(last), shown_of(last), ""
    if by_size and is_long(last):
        sizes, nonzero = np.nan_to_num(np.abs(values), nan=np.inf), int(np.count_nonzero(values))
        positions = np.argsort(-sizes, stable=True)[: min(nonzero, MAX_LARGEST)].tolist()
        note = f"{nonzero:,} of {len(values):,} entries are nonzero."
        note += f" These are the {MAX_LARGEST} largest." * (nonzero > MAX_LARGEST)
    places = rows_of(last, (position for position in positions if position is not None))
    for k, position in enumerate(positions):
        if position is None:
            gap = ([*positions, len(values)][k + 1] or 0) - (positions[k - 1] or 0) - 1
            result.add_row(Text("...", "dim"), Text(f" {gap:,} more", "dim"))
        else:
            name, index = next(places)
            numbers = (number(column[name][index]) for column in columns.values())
            result.add_row(literal(label(name, index), "bold"), *numbers)
    return Group(result, Text(note)) if note else result


def values_report(
    outputs: Mapping[str, Floats],
    tangents: Mapping[str, Floats] | None = None,
    **by_input: Mapping[str, Floats],
) -> RenderableType:
    columns = {"value": outputs} | ({} if tangents is None else {"tangent": tangents})
    return stacked(
        values_table("output", by_size=tangents is not None, **columns),
        values_table("input", by_size=True, **by_input) if by_input else None,
        SHORTENED if any(map(is_long, [outputs, *by_input.values()])) else None,
    )
