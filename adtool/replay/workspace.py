"""Vectors that outlive a replay: mapping fresh pages would cost as much as the sweep itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..tape import Floats, Tape


class Workspace:
    def __init__(self, tape: Tape) -> None:
        self.holds_recorded_values = False
        self._size = tape.identifier_count + 1
        self._most_arguments = max((len(chunk.arguments) for chunk in tape.chunks), default=0)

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

    @cached_property
    def partials(self) -> Floats:
        """Room for one chunk's."""
        return np.zeros(self._most_arguments)


_idle: WeakKeyDictionary[Tape, Workspace] = WeakKeyDictionary()


@contextmanager
def borrow_workspace(tape: Tape) -> Iterator[Workspace]:
    """A workspace that no other thread has. One that an error interrupts is not used again."""
    workspace = _idle.pop(tape, None) or Workspace(tape)
    yield workspace
    _idle[tape] = workspace


def release_workspace(tape: Tape) -> None:
    _idle.pop(tape, None)
