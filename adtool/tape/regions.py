"""The stretches of a tape that the model marked for preaccumulation."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .columns import Indices, freeze


@dataclass(frozen=True)
class Mark:
    name: str
    site: int


@dataclass(frozen=True, eq=False)
class Regions:
    """Each pass through a mark is a region: the entries from `begin` up to `end`.

    Regions are listed as they ended. Those of one nesting depth do not overlap.
    """

    marks: tuple[Mark, ...] = ()
    mark: Indices = field(default_factory=lambda: np.empty(0, np.uint32))
    depth: Indices = field(default_factory=lambda: np.empty(0, np.uint32))
    begin: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    end: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))

    def __post_init__(self) -> None:
        freeze(self.mark, self.depth, self.begin, self.end)

    def __len__(self) -> int:
        return len(self.mark)

    def chosen(self, which: NDArray[np.bool_] | slice) -> "Regions":
        return Regions(
            self.marks, self.mark[which], self.depth[which], self.begin[which], self.end[which]
        )
