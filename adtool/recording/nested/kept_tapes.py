"""The tapes that a gradient function keeps, for as long as nothing else that it reads changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import LocatedError
from ...replay.branches import Branches
from ...tape import Floats, Tape
from ..purity import all_that_is_read
from .gradients import plain_outputs_and_gradient

STATES_KEPT = 2
MOST_MISSES = 8  # in a row: then the data change with each call, and it looks only now and then


@dataclass
class KeptTapes:
    _states: list[tuple[list[Any], Branches]] = field(default_factory=list)
    _misses: int = 0

    def __reduce__(self) -> Any:
        return KeptTapes, ()

    def evaluate(
        self, x: Floats, roots: list[Any], record: Callable[[list[Tape] | None], tuple[Any, Any]]
    ) -> tuple[Any, Any]:
        """`roots` are the function and all its arguments but `x`. `record` makes the real call, and
        adds its tape to the list."""
        self._misses += 1
        if self._misses > MOST_MISSES and self._misses % 16 > 1:
            return record(None)
        if (facts := all_that_is_read(*roots)) is None:
            return record(None)
        branches = next((own for known, own in self._states if known == facts), None)
        if branches and (result := replayed(branches, x)):
            self._misses = 0
            return result
        tapes: list[Tape] = []
        result = record(tapes)
        # A function that changes what it reads has an effect, which a replay would not have.
        if (
            tapes
            and not tapes[0].notes
            and not tapes[0].is_long
            and all_that_is_read(*roots) == facts
        ):
            if branches is None:
                branches = Branches([])
                self._states = [(facts, branches), *self._states][:STATES_KEPT]
            branches.keep(tapes[0])
        return result


def replayed(branches: Branches, x: Floats) -> tuple[Floats, Floats] | None:
    """None also where the function might raise, as `math.log(-1)` does."""

    def replay(tape: Tape, point: Floats | None) -> tuple[Floats, Floats]:
        return plain_outputs_and_gradient(tape, point, np.ones(1))

    try:
        outputs, gradient = branches.replay(x, replay)
    except LocatedError:
        return None
    return (
        (outputs, gradient) if np.isfinite(outputs).all() and np.isfinite(gradient).all() else None
    )
