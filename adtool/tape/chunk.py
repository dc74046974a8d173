"""A run of consecutive entries, as columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .call import Call
from .columns import Floats, Indices, freeze
from .heads import Widths

CHUNK_ENTRIES = 65536
"""Where a rewrite or an import cuts a new chunk."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """Each entry takes from the columns, in order, as much as its head says."""

    heads: Indices
    """4 bytes per entry: its row in the tape's table of heads."""
    arguments: Indices
    """4 bytes per active argument: its identifier."""
    numbers: Floats
    """8 bytes each: a Jacobian tape's partials, or a primal value tape's constants, passive values
    and guard outcomes."""
    results: Indices | range
    """The identifier that each statement or input assigns. Linear ones take no room."""
    call: Call | None = None
    """A low-level function that runs before the entries. The first entries are its results."""

    def __post_init__(self) -> None:
        freeze(self.heads, self.arguments, self.numbers, self.results)

    @property
    def result_array(self) -> Indices:
        if isinstance(self.results, range):
            return np.arange(self.results.start, self.results.stop, dtype=np.uint32)
        return self.results

    @property
    def size(self) -> int:
        """In bytes."""
        columns = self.heads.nbytes + self.arguments.nbytes + self.numbers.nbytes
        payload = len(self.call.payload) if self.call else 0
        return columns + getattr(self.results, "nbytes", 0) + payload

    def split(self, entry: int, widths: Widths) -> tuple["Chunk", "Chunk"]:
        """What comes before that entry, with the call, and the rest."""
        ends = entry, *widths.lengths(self.heads[:entry])
        pairs = list(
            zip((self.heads, self.arguments, self.numbers, self.results), ends, strict=True)
        )
        before: list[Any] = [column[:end] for column, end in pairs]
        after: list[Any] = [column[end:] for column, end in pairs]
        return Chunk(*before, call=self.call), Chunk(*after)  # type: ignore[misc]
