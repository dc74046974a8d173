"""What has changed between two tapes."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..display import Displayed
from ..formats.atomic import PathLike
from ..formats.files import as_tape
from ..rewrite.conversion import linearize
from ..tape import Shape, Tape
from ..tape.variables import UNKNOWN, shapes_of
from .advice import Size, size_of
from .facts import Facts
from .grouping import SiteCost, site_costs
from .inspection import Inspection
from .listing import ListedEntry, Lister
from .tally import Tally


@dataclass(frozen=True, eq=False)
class LineChange(Facts):
    """What a line has gained. It is placed as in the second tape, if it is still there."""

    file: str | None
    line: int | None
    text: str | None
    statements: int
    bytes: int


@dataclass(frozen=True, eq=False)
class Parting(Facts):
    """An entry is None where the difference is not in one, or its tape has ended."""

    what: str
    a: ListedEntry | None = None
    b: ListedEntry | None = None


@dataclass(frozen=True)
class Diff(Displayed):
    same: bool
    a: Size
    b: Size
    lines: list[LineChange]
    structure: Parting | None
    values: Parting | None


# An edit moves lines, so their text pairs them first, and their number only what is left.
PAIRINGS: list[Callable[[SiteCost], Any]] = [
    lambda cost: cost.text and (cost.file, cost.function, cost.text),
    lambda cost: cost.text and (cost.function, cost.text),
    lambda cost: cost.line and (cost.file, cost.line),
]


def line_changes(a: Tape, b: Tape) -> list[LineChange]:
    old, new = (
        sorted(site_costs(t, Tally.by_site(t), "line", t.layout), key=lambda c: c.line or 0)
        for t in (a, b)
    )
    pairs: list[tuple[SiteCost | None, SiteCost | None]] = []
    for key in PAIRINGS:
        waiting, unpaired = defaultdict(list), []
        for cost in old:
            waiting[key(cost)].append(cost)
        for cost in new:
            if key(cost) and waiting[key(cost)]:
                pairs.append((waiting[key(cost)].pop(0), cost))
            else:
                unpaired.append(cost)
        old, new = [cost for costs in waiting.values() for cost in costs], unpaired
    changes = []
    for before, after in [*pairs, *((c, None) for c in old), *((None, c) for c in new)]:
        gains = [
            (after[k] if after else 0) - (before[k] if before else 0)
            for k in ("statements", "jacobian_bytes")
        ]
        if any(gains) and (place := after or before):
            changes.append(LineChange(place.file, place.line, place.text, *gains))
    return sorted(changes, key=lambda change: -abs(change.bytes))


class Side:
    """One tape's columns, each in one piece."""

    def __init__(self, tape: Tape) -> None:
        self.inspection = Inspection.of(tape)
        self.tape = tape = self.inspection.tape
        self.heads = self.column("heads").astype(np.intp)
        self.starts = np.cumsum([0, *(len(chunk.heads) for chunk in tape.chunks)])

    def column(self, name: str) -> NDArray[Any]:
        return np.concatenate(
            [np.empty(0, np.uint8), *(getattr(c, name) for c in self.tape.chunks)]
        )

    def owner(self, counts: NDArray[Any], position: int | None) -> int | None:
        """The entry that a position in a column belongs to."""
        return (
            position
            if position is None
            else int(np.searchsorted(np.cumsum(counts[self.heads]), position, "right"))
        )

    def listed(self, entry: int) -> ListedEntry | None:
        if entry >= len(self.heads):
            return None
        index = int(np.searchsorted(self.starts, entry, "right")) - 1
        number = int(self.tape.heads.have_role("statement")[self.heads[:entry]].sum())
        return Lister(self.inspection).at(index, entry - int(self.starts[index]), number)


def first_difference(*pair: NDArray[Any], tolerance: float = 0) -> int | None:
    """Within the shorter one."""
    a, b = (column[: min(map(len, pair))] for column in pair)
    differs = a != b
    if a.dtype.kind == "f":
        places = np.flatnonzero(differs)
        differs[places] = ~np.isclose(a[places], b[places], tolerance, 0, equal_nan=True)
        for column in (a, b):  # what a file does not hold differs from nothing
            differs[places] &= column[places].view(np.uint64) != UNKNOWN.view(np.uint64)
    return int(differs.argmax()) if differs.any() else None


def exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def earliest(*entries: int | None) -> int | None:
    return min((entry for entry in entries if entry is not None), default=None)


def structural_parting(a: Side, b: Side) -> tuple[Parting | None, int]:
    """And how many entries the tapes have in common."""
    for kind in ("inputs", "outputs"):
        shapes = [shapes_of(getattr(s.tape, kind)) for s in (a, b)]
        if list(shapes[0].items()) != list(shapes[1].items()):
            return Parting(f"The {kind} differ: {shapes[0]} against {shapes[1]}."), 0
    # Where expressions have been lost, only the numbers of arguments can be compared.
    is_bare = any(
        s.tape.head_counts[
            (s.tape.heads.count("is_bare") == 1) & s.tape.heads.have_role("statement")
        ].any()
        for s in (a, b)
    )
    codes: dict[Shape, int] = {}

    def entry_shapes(side: Side) -> NDArray[Any]:
        shapes = (Shape(s.role, s.arguments) if is_bare else s for s in side.tape.heads.shapes)
        table = np.array([codes.setdefault(shape, len(codes)) for shape in shapes], int)
        return np.append(table[side.tape.heads.shape][side.heads], -1)

    entry = earliest(
        first_difference(entry_shapes(a), entry_shapes(b)),
        a.owner(
            a.tape.heads.count("arguments"),
            first_difference(a.column("arguments"), b.column("arguments")),
        ),
    )
    if entry is not None:
        return Parting("The statements differ.", a.listed(entry), b.listed(entry)), entry
    calls = [[(c.function, c.options, c.reads.tobytes()) for c in s.tape.calls] for s in (a, b)]
    if calls[0] != calls[1]:
        return Parting("The low-level functions differ, or what they are given."), len(a.heads)
    moved = first_difference(*(side.tape.flat_outputs.identifiers for side in (a, b)))
    what = moved is not None and f"The output {a.inspection.outputs.at(moved)} is another value."
    return Parting(what) if what else None, len(a.heads)


def value_parting(a: Side, b: Side, common: int, tolerance: float) -> Parting | None:
    def in_variables(kind: str) -> str:
        values = [getattr(side.tape, f"flat_{kind}s").values for side in (a, b)]
        k = first_difference(*values, tolerance=tolerance) if common else None
        if k is None:
            return ""
        name = getattr(a.inspection, f"{kind}s").at(k)
        return f"The {kind} {name} is {exact(values[0][k])} against {exact(values[1][k])}."

    heads, is_primal = a.tape.heads, a.inspection.is_primal
    numbers = first_difference(a.column("numbers"), b.column("numbers"), tolerance=tolerance)
    entry = a.owner(heads.count("numbers" if is_primal else "arguments"), numbers)
    if is_primal and common and a.tape.has_point and b.tape.has_point:
        pair = [side.inspection.values()[1:].copy() for side in (a, b)]
        for side, values in zip((a, b), pair, strict=True):
            values[side.tape.flat_inputs.identifiers - 1] = 0  # the statement that reads one counts
        changed = first_difference(*pair, tolerance=tolerance)
        entry = earliest(entry, a.owner(heads.assigns, changed))
    if entry is not None and entry < common:
        what = in_variables("input") or f"The {'values' if is_primal else 'partials'} differ."
        return Parting(what, a.listed(entry), b.listed(entry))
    what = in_variables("input") or in_variables("output")
    return Parting(what) if what else None


def diff(a: Tape | PathLike, b: Tape | PathLike, *, tolerance: float = 0.0) -> Diff:
    """Compares computations, not encodings: identifiers and strategies may differ.

    Numbers count as equal within the relative `tolerance`.
    """
    a, b = as_tape(a), as_tape(b)
    sides = [Side(tape if a.strategy == b.strategy else linearize(tape)) for tape in (a, b)]
    structure, common = structural_parting(*sides)
    values = value_parting(sides[0], sides[1], common, tolerance)
    same = structure is None and values is None
    return Diff(same, size_of(a), size_of(b), line_changes(a, b), structure, values)
