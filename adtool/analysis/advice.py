"""What preaccumulation saves, and where it would."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..display import Displayed
from ..errors import OptionError
from ..formats.files import takes_path
from ..rewrite.collapsing import accumulate
from ..rewrite.preaccumulation import (
    RegionOutcome,
    bounds_in,
    linear_jacobian,
    preaccumulate_and_report,
    rows_by_stretch,
)
from ..rewrite.ranges import Calls, functions_of
from ..tape import Tape
from .facts import Facts
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Size(Facts):
    statements: int
    arguments: int
    bytes: int


@dataclass(frozen=True, eq=False)
class Suggestion(Facts):
    """`inputs` and `outputs` are means over the calls."""

    function: str
    file: str
    line: int
    calls: int
    inputs: float
    outputs: float
    bytes_saved: int


@dataclass(frozen=True, eq=False)
class PreaccResult(Displayed):
    before: Size
    after: Size | None = None
    regions: list[RegionOutcome] | None = None
    suggestions: list[Suggestion] | None = None
    tape: Tape | None = field(default=None, repr=False)


def size_of(tape: Tape) -> Size:
    tally = Tally.by_site(tape)
    return Size(*(int(count.sum()) for count in (tally.statements, tally.arguments, tally.bytes())))


def mean(total: int, count: int) -> float:
    return total / count if total % count else total // count


def suggest_functions(tape: Tape, fold: bool = False) -> list[Suggestion]:
    """The functions whose preaccumulation saves bytes, best first. Each is tried for real.

    With `fold`, only the user's own, and those that they call at the line of a call.
    """
    sites, own = tape.sites, np.array(tape.sites.own)
    callers = sites.caller
    near = set(sites.location[own[callers] == callers].tolist()) | set(sites.location[own].tolist())
    outermost = set(sites.location[callers == 0].tolist())
    inner = [
        function
        for function in functions_of(tape)
        if outermost.isdisjoint(function.locations)
        if not (fold and near.isdisjoint(function.locations))
    ]
    if not inner:
        return []
    tape = linear_jacobian(tape)
    stretches, parts = rows_by_stretch(tape)
    suggestions, whole = [], list(parts) if stretches.is_whole else None  # it serves all functions
    for function in inner:
        calls, totals = Calls(tape, function), np.zeros(4, np.int64)
        for stretch, rows in whole or rows_by_stretch(tape, calls)[1]:
            facts = accumulate(rows, *bounds_in(rows, calls, stretch)[:2])[1]
            columns = np.ones_like(facts.outcome), facts.inputs, facts.outputs, facts.bytes_saved
            totals += np.sum(columns, 1)
        count, inputs, outputs, saved = totals.tolist()
        if saved:
            place = function.name, function.file, function.line
            if (
                fold
                and (at := sites[int(np.isin(sites.location, function.locations).argmax())]).within
            ):
                place = function.name, at.file, at.line
            suggestions.append(
                Suggestion(*place, count, mean(inputs, count), mean(outputs, count), saved)
            )
    return sorted(suggestions, key=lambda suggestion: -suggestion.bytes_saved)


@takes_path
def preacc(
    tape: Tape,
    *,
    marked: bool = False,
    functions: str | Iterable[str] = (),
    suggest: bool = False,
    fold: bool = False,
) -> PreaccResult:
    """`preaccumulate`, with an account of it. With `suggest`, only advice on where it pays."""
    if suggest:
        if marked or functions:
            raise OptionError("A suggestion looks at all functions: name no regions or functions.")
        return PreaccResult(size_of(tape), suggestions=suggest_functions(tape, fold))
    smaller, regions = preaccumulate_and_report(tape, marked, functions)
    return PreaccResult(size_of(tape), size_of(smaller), regions, tape=smaller)
