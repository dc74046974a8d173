"""Preaccumulation of a whole tape: by marked region, by function, or automatic."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..errors import OptionError, RewriteError
from ..formats.files import takes_path
from ..replay.probe import probed
from ..tape import Tape
from ..tape.identifiers import with_identifiers
from ..tape.stretches import Stretch, Stretches
from .collapsing import Positions, collapse, eliminate
from .conversion import linearize
from .editing import Rewrite
from .kernels.accumulation import OUTCOMES
from .pruning import pruned
from .ranges import Calls, Marked, Names, Ranges, depth_on_stack, functions_named
from .rows import Rows
from .verification import verify

WEIGHT_OF_ROWS = 8
WORTH_A_ROUND = 0.8  # of the bytes

Outcomes: TypeAlias = Counter[tuple[str, int]]


@dataclass(frozen=True)
class RegionOutcome:
    """What became of `count` passes through a marked region, or calls of a function."""

    name: str
    outcome: str
    count: int


def linear_jacobian(tape: Tape) -> Tape:
    return with_identifiers(linearize(probed(tape)), "linear")


def rows_by_stretch(
    tape: Tape, ranges: Ranges | None = None
) -> tuple[Stretches, Iterator[tuple[Stretch, Rows]]]:
    """Of a Jacobian tape with linear identifiers. No range is cut."""
    stretches = Stretches(tape, weight=WEIGHT_OF_ROWS, may_cut=ranges.may_cut if ranges else None)
    return stretches, ((s, Rows.of(s.tape.chunks, tape.heads, s.exports)) for s in stretches)


def bounds_in(rows: Rows, ranges: Ranges, stretch: Stretch) -> tuple[Positions, Positions, Names]:
    begins, ends, names = ranges.within(rows.heads, stretch.begin.position)
    return begins + rows.outside, ends + rows.outside, names


def collapsed(tape: Tape, ranges: Ranges, outcomes: Outcomes) -> Tape:
    stretches, parts = rows_by_stretch(tape, ranges)
    rewrite = Rewrite(stretches, "jacobian")
    for stretch, rows in parts:
        begins, ends, names = bounds_in(rows, ranges, stretch)
        rows, facts = collapse(rows, begins, ends)
        outcomes.update(zip(names, facts.outcome.tolist(), strict=True))
        rewrite.add(stretch, *rows.to_chunks(rewrite.editor))
    return rewrite.tape()


def collapse_marked(tape: Tape, outcomes: Outcomes) -> Tape:
    """Inner regions first, so that an outer one is short by the time it is held whole."""
    for depth in np.unique(tape.regions.depth)[::-1].tolist():
        tape = collapsed(tape, Marked(tape, depth), outcomes)
    return tape


def collapse_calls(tape: Tape, names: list[str], outcomes: Outcomes) -> Tape:
    functions = dict.fromkeys(f for name in names for f in functions_named(tape, name))
    for function in sorted(functions, key=lambda f: -max(depth_on_stack(tape, f))):
        tape = collapsed(tape, Calls(tape, function), outcomes)
    return tape


def eliminated(tape: Tape) -> Tape:
    """What crosses a cut stays, so a long tape takes another round while the cuts move."""
    # Elimination drops dead statements, but knows no dead calls and no dead readers beyond a cut.
    if tape.has_calls or not Stretches(tape, weight=WEIGHT_OF_ROWS).is_whole:
        tape = pruned(tape)
    while True:
        before, (stretches, parts) = tape.sizes.bytes, rows_by_stretch(tape)
        rewrite = Rewrite(stretches, "jacobian")
        for stretch, rows in parts:
            rows = eliminate(rows, is_whole=stretches.is_whole)
            rewrite.add(stretch, *rows.to_chunks(rewrite.editor))
        tape = rewrite.tape()
        if stretches.is_whole or tape.sizes.bytes > WORTH_A_ROUND * before:
            return tape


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
    old, outcomes = linear_jacobian(tape), Outcomes()
    if marked:
        new = collapse_marked(old, outcomes)
    else:
        new = collapse_calls(old, names, outcomes) if names else eliminated(old)
    new = with_identifiers(new, tape.identifiers)
    verify(old, new)
    counted = sorted(outcomes.items())
    return new, [RegionOutcome(name, OUTCOMES[code], count) for (name, code), count in counted]


@takes_path
def preaccumulate(tape: Tape, *, marked: bool = False, functions: str | Iterable[str] = ()) -> Tape:
    """A Jacobian tape with the same derivatives at the recorded point, and no more bytes.

    It collapses the `marked` regions, or every call of `functions`, or else all that it can.
    """
    return preaccumulate_and_report(tape, marked, functions)[0]
