"""Visits the stretches last to first, each with the values that it starts from.

Where not all of those fit the budget, it keeps whole states at the places that Griewank's binomial
rule gives, and computes forwards from them again.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from math import comb
from typing import Protocol, TypeVar

from .plan import Stretches
from .stretch import Crossing, State


class Leg(Protocol):
    """A stretch, or what stands in for one."""

    @property
    def crossing(self) -> Crossing: ...


Own = TypeVar("Own", bound=Leg)


def advanced(legs: Iterable[Own], state: State, run: Callable[[Own, State], State]) -> State:
    """`run` leads from the rows that a stretch imports to those that it exports."""
    for leg in legs:
        state = leg.crossing.state_after(state, run(leg, leg.crossing.imported(state)))
    return state


def reach(checkpoints: int, sweeps: int) -> int:
    """How many stretches can be reversed if each is computed at most `sweeps` times beforehand."""
    return comb(checkpoints + sweeps, sweeps)


def first_leg(count: int, checkpoints: int) -> int:
    """How far to go before the next checkpoint. `checkpoints` includes the one at the start."""
    sweeps = 1
    while reach(checkpoints, sweeps) < count:
        sweeps += 1
    return min(reach(checkpoints, sweeps - 1), count - reach(checkpoints - 1, sweeps - 1))


def reversal(
    stretches: Stretches,
    leg_at: Callable[[int], Own],
    first: State,
    run: Callable[[Own, State], State],
    finish: Callable[[State], None] | None = None,
) -> Iterator[tuple[Own, State]]:
    """Each stretch with its imports. Before the first, `finish` gets the state at the end."""
    if stretches.is_whole:
        if finish:
            finish(advanced([leg_at(0)], first, run))
        yield leg_at(0), first
        return
    borders, row = (
        stretches.borders,
        first.itemsize * (first.size // len(first) if len(first) else 1),
    )
    largest = max(1, *(border.alive for border in borders))
    imports = [0, *accumulate(border.imports for border in borders)]
    # With fewer than the logarithm, the time would grow faster than the tape.
    room = stretches.tape.budget.for_checkpoints // (row * largest)
    most = max(int(min(room, len(borders))), len(borders).bit_length())
    kept, end = [(0, first)], len(borders)
    while kept:
        (begin, state), free = kept[-1], most - len(kept)
        if end - begin > 1 and imports[end] - imports[begin] > free * largest:
            middle = begin + first_leg(end - begin, free + 1)
            kept.append((middle, advanced(map(leg_at, range(begin, middle)), state, run)))
            continue
        taken = []
        for index in range(begin, end):
            stretch = leg_at(index)
            taken.append(stretch.crossing.imported(state))
            if index < end - 1 or finish:
                state = stretch.crossing.state_after(state, run(stretch, taken[-1]))
        if finish:
            finish(state)
        kept.pop()
        finish, state = None, first
        for index in reversed(range(begin, end)):
            stretch = stretch if index == end - 1 else leg_at(index)
            yield stretch, taken.pop()
        end = begin
