"""The tapes of one function, one for each way that it has gone."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from ..errors import BranchChangedError
from ..tape import Floats, Tape
from ..tape.variables import by_name
from .validity import whole_point

Outcome = TypeVar("Outcome")
Mode = TypeVar("Mode", bound=Callable[..., Any])
TAPES_KEPT = 4  # an optimiser tends to go back and forth between a few branches


class Branches:
    """`record` makes the function's tape at a point. The tape that held last comes first."""

    def __init__(self, tapes: list[Tape], record: Callable[[Floats], Tape] | None = None) -> None:
        self.tapes, self.recordings, self.record = tapes, 0, record

    def keep(self, tape: Tape) -> Tape:
        self.tapes = [tape, *(other for other in self.tapes if other is not tape)][:TAPES_KEPT]
        return tape

    def recorded_at(self, point: Floats) -> Tape:
        assert self.record is not None
        tape = self.keep(self.record(point))
        self.recordings += 1
        return tape

    def replay(self, point: Floats, replay: Callable[[Tape, Floats | None], Outcome]) -> Outcome:
        """`replay` is given None for the point of a tape that was recorded just now."""
        for tape in self.tapes:
            try:
                outcome = replay(tape, point)
            except BranchChangedError:
                if self.record is None and tape is self.tapes[-1]:
                    raise
            else:
                self.keep(tape)
                return outcome
        return replay(self.recorded_at(point), None)


def follows_branches(mode: Mode) -> Mode:
    """For a function of a tape and a point. Batches see to their own branches."""

    @wraps(mode)
    def replay(tape: Tape, at: Any = None, *arguments: Any, **options: Any) -> Any:
        if tape.branches is None or options.get("points") is not None:
            return mode(tape, at, *arguments, **options)

        def on_branch(branch: Tape, point: Floats | None) -> Any:
            named = None if point is None else by_name(branch.inputs, point)
            return mode(branch, named, *arguments, **options)

        return tape.branches.replay(whole_point(tape, at), on_branch)

    return cast(Mode, replay)
