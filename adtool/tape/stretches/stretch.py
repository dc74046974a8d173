"""One stretch, and how a vector by identifier passes through it.

A *state* is the part of such a vector that is alive between two stretches: a row for each value, in
the order of the identifiers. Nothing changes a state, so keeping one is a checkpoint.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..columns import Indices, Mask
from ..tape import Tape
from .cutting import START, Place

State: TypeAlias = NDArray[Any]


class Crossing(NamedTuple):
    """How a state changes across a stretch."""

    is_read: Mask
    """Of the state before."""
    stays: Mask
    """Of the state before: which are in the state after, too."""
    is_new: Mask
    """Of the state after."""

    def imported(self, before: State) -> State:
        return before.compress(self.is_read, 0)

    def exported(self, after: State) -> State:
        return after.compress(self.is_new, 0)

    def state_after(self, before: State, exported: State) -> State:
        after = np.empty((len(self.is_new), *before.shape[1:]), before.dtype)
        after[~self.is_new], after[self.is_new] = before.compress(self.stays, 0), exported
        return after

    def passing(self, after: State) -> State:
        """The state before, with zeros for the values that the stretch is the last to read."""
        before = np.zeros((len(self.stays), *after.shape[1:]), after.dtype)
        before[self.stays] = after.compress(~self.is_new, 0)
        return before


@dataclass(frozen=True, eq=False)
class Stretch:
    tape: Tape
    """Its inputs are the values that it takes from the state before."""
    exports: Indices
    """Its identifiers for the values that it adds to the state after."""
    crossing: Crossing
    begin: Place = START
    earlier: Indices = field(default_factory=lambda: np.empty(0, np.uint32))
    """What its first identifiers, which have no entries, are called on the long tape."""
    first_result: int = 1
    """On the long tape, if that is linear."""

    @property
    def imports(self) -> Indices:
        return self.tape.flat_inputs.identifiers

    def imported(self, before: State) -> State:
        return self.crossing.imported(before)

    def vector(self, imported: State) -> NDArray[Any]:
        """By its own identifiers, for a pass forwards."""
        vector = np.zeros((self.tape.identifier_count + 1, *imported.shape[1:]), imported.dtype)
        vector[self.imports] = imported
        return vector

    def state_after(self, before: State, exported: State) -> State:
        return self.crossing.state_after(before, exported)

    def seeded(self, after: State) -> NDArray[Any]:
        """By its own identifiers, for a pass backwards."""
        vector = self.vector(self.imported(self.crossing.passing(after)))
        vector[self.exports] = self.crossing.exported(after)
        return vector

    def state_before(self, after: State, vector: NDArray[Any]) -> State:
        before = self.crossing.passing(after)
        before[self.crossing.is_read] = vector[self.imports]
        return before

    def original(self, identifier: int) -> int:
        """What a linear long tape calls one of its values."""
        if identifier > len(self.earlier):
            return self.first_result + identifier - len(self.earlier) - 1
        return identifier and int(self.earlier[identifier - 1])

    def local(self, original: int) -> int:
        """The other way round. It is 0 for a value that the stretch neither reads nor assigns."""
        if original >= self.first_result:
            identifier = original - self.first_result + len(self.earlier) + 1
        else:
            identifier = int(np.searchsorted(self.earlier, np.uint32(original))) + 1
        is_own = identifier <= self.tape.identifier_count and self.original(identifier) == original
        return identifier * is_own
