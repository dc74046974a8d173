"""Vectors that outlive a replay: mapping fresh pages would cost as much as the sweep itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..tape import Floats, Tape

State = TypeVar("State")

# Up to here, keeping all partials from the way forward beats computing them on the way back.
MAX_KEPT_PARTIALS = 1 << 22


class Workspace:
    def __init__(self, tape: Tape) -> None:
        self.holds_recorded_values = False
        self._size = tape.identifier_count + 1
        self.keeps_partials = tape.sizes.arguments <= MAX_KEPT_PARTIALS
        self._partials: dict[int, Floats] = {}

    @cached_property
    def values(self) -> Floats:
        return np.zeros(self._size)

    @cached_property
    def tangents(self) -> Floats:
        return np.zeros(self._size)

    @cached_property
    def adjoints(self) -> Floats:
        """All zero between replays."""
        return np.zeros(self._size)

    def partials(self, chunk: int, count: int) -> Floats:
        """Room for a chunk's. Unless it keeps them, all chunks share the same."""
        key = chunk if self.keeps_partials else 0
        if key not in self._partials or len(self._partials[key]) < count:
            self._partials[key] = np.zeros(count)
        return self._partials[key][:count]


class Keeper(Generic[State]):
    """Keeps some state for each tape between its replays, one for each thread that is at work.

    The state must not hold its tape, which could then never be freed.
    """

    def __init__(self, make: Callable[[Tape], State]) -> None:
        self._make, self._idle = make, WeakKeyDictionary[Tape, list[State]]()
        _keepers.append(self)

    @contextmanager
    def borrow(self, tape: Tape) -> Iterator[State]:
        idle = self._idle.setdefault(tape, [])
        try:
            state = idle.pop()
        except IndexError:
            state = self._make(tape)
        try:
            yield state
        finally:
            idle.append(state)


_keepers: list[Keeper[Any]] = []
_workspaces = Keeper(Workspace)


@contextmanager
def borrow_workspace(tape: Tape) -> Iterator[Workspace]:
    with _workspaces.borrow(tape) as workspace:
        try:
            yield workspace
        except BaseException:
            vars(workspace).pop("adjoints", None)  # the sweep has not cleared them
            raise


def release_workspace(tape: Tape) -> None:
    """Free all that is kept for the tape's replays."""
    for keeper in _keepers:
        keeper._idle.pop(tape, None)
