"""Preaccumulation of a whole tape: by marked region, by function, or automatic."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..errors import OptionError, RewriteError
from ..replay.probe import probed
from ..tape import HeadsBuilder, Tape
from ..tape.identifiers import count_identifiers_up, with_identifiers
from ..tape.variables import all_identifiers
from .calls import call_ranges, depth_on_stack, functions_named
from .collapsing import collapse, collapse_nested, eliminate
from .conversion import linearize, pruned
from .editing import HeadEditor, move_regions
from .kernels.accumulation import OUTCOMES
from .rows import Rows
from .verification import verify


@dataclass(frozen=True)
class RegionOutcome:
    """What became of `count` passes through a marked region, or calls of a function."""

    name: str
    outcome: str
    count: int


def linear_jacobian(tape: Tape) -> Tape:
    return with_identifiers(linearize(probed(tape)), "linear")


def rows_of(tape: Tape) -> Rows:
    """Of a Jacobian tape with linear identifiers. Its rows are its entries."""
    return Rows.of(tape.chunks, tape.heads, all_identifiers(tape.outputs))


def with_rows(tape: Tape, rows: Rows) -> Tape:
    builder = HeadsBuilder(tape.heads)
    chunks, origins = rows.to_chunks(HeadEditor(tape.heads, tape.sites.depths, builder))
    regions = move_regions(tape.regions, origins)
    return count_identifiers_up(
        replace(tape, chunks=tuple(chunks), heads=builder.build(), regions=regions)
    )


def collapse_marked(tape: Tape, rows: Rows) -> tuple[Rows, list[tuple[str, int]]]:
    regions = tape.regions
    rows, facts = collapse_nested(rows, regions.depth, regions.begin, regions.end)
    names = (regions.marks[mark].name for mark in regions.mark.tolist())
    return rows, list(zip(names, facts.outcome.tolist(), strict=True))


def collapse_calls(tape: Tape, rows: Rows, names: list[str]) -> tuple[Rows, list[tuple[str, int]]]:
    functions = dict.fromkeys(f for name in names for f in functions_named(tape, name))
    outcomes: list[tuple[str, int]] = []
    for function in sorted(functions, key=lambda f: -max(depth_on_stack(tape, f))):
        rows, facts = collapse(rows, *call_ranges(tape, rows.heads, function))
        outcomes += ((function.name, outcome) for outcome in facts.outcome.tolist())
    return rows, outcomes


def preaccumulate_and_report(
    tape: Tape, marked: bool, functions: str | Iterable[str]
) -> tuple[Tape, list[RegionOutcome]]:
    names = [functions] if isinstance(functions, str) else list(functions)
    if marked and names:
        raise OptionError("Preaccumulate the marked regions or functions, one after the other.")
    if marked and not len(tape.regions):
        raise RewriteError(
            "The tape has no marked regions. Mark some with adtool.region, name a function with"
            " --function, or leave both out to preaccumulate automatically."
        )
    start = old = linear_jacobian(tape)
    if marked:
        rows, outcomes = collapse_marked(old, rows_of(old))
    elif names:
        rows, outcomes = collapse_calls(old, rows_of(old), names)
    else:
        start = pruned(old) if old.calls else old  # elimination drops only dead statements
        rows, outcomes = eliminate(rows_of(start)), []
    new = with_identifiers(with_rows(start, rows), tape.identifiers)
    del rows
    verify(old, new)
    counted = sorted(Counter(outcomes).items())
    return new, [RegionOutcome(name, OUTCOMES[code], count) for (name, code), count in counted]


def preaccumulate(tape: Tape, *, marked: bool = False, functions: str | Iterable[str] = ()) -> Tape:
    """A Jacobian tape with the same derivatives at the recorded point, and no more bytes.

    It collapses the `marked` regions, or every call of `functions`, or else all that it can.
    """
    return preaccumulate_and_report(tape, marked, functions)[0]
