"""What preaccumulation saves, and where it would."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..rewrite.calls import call_ranges, depth_on_stack, functions_of
from ..rewrite.collapsing import accumulate
from ..rewrite.preaccumulation import (
    RegionOutcome,
    linear_jacobian,
    preaccumulate_and_report,
    rows_of,
)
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
class PreaccResult:
    before: Size
    after: Size | None = None
    regions: list[RegionOutcome] | None = None
    suggestions: list[Suggestion] | None = None
    tape: Tape | None = field(default=None, repr=False)


def size_of(tape: Tape) -> Size:
    tally = Tally.by_site(tape)
    return Size(*(int(count.sum()) for count in (tally.statements, tally.arguments, tally.bytes())))


def mean(counts: NDArray[np.int64]) -> float:
    value = float(counts.mean())
    return int(value) if value.is_integer() else value


def suggest_functions(tape: Tape) -> list[Suggestion]:
    """The functions whose preaccumulation saves bytes, best first. Each is tried for real."""
    inner = [f for f in functions_of(tape) if 1 not in depth_on_stack(tape, f)]
    if not inner:
        return []
    tape = linear_jacobian(tape)
    rows, suggestions = rows_of(tape), []
    for function in inner:
        _, facts = accumulate(rows, *call_ranges(tape, rows.heads, function))
        if saved := int(facts.bytes_saved.sum()):
            per_call = mean(facts.inputs), mean(facts.outputs)
            place = function.name, function.file, function.line
            suggestions.append(Suggestion(*place, len(facts.outcome), *per_call, saved))
    return sorted(suggestions, key=lambda suggestion: -suggestion.bytes_saved)


def preacc(
    tape: Tape, *, marked: bool = False, functions: str | Iterable[str] = (), suggest: bool = False
) -> PreaccResult:
    """`preaccumulate`, with an account of it. With `suggest`, only advice on where it pays."""
    if suggest:
        if marked or functions:
            raise OptionError("A suggestion looks at all functions: name no regions or functions.")
        return PreaccResult(size_of(tape), suggestions=suggest_functions(tape))
    smaller, regions = preaccumulate_and_report(tape, marked, functions)
    return PreaccResult(size_of(tape), size_of(smaller), regions, tape=smaller)
