"""A run of consecutive entries, as columns."""

from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .call import Call

Indices: TypeAlias = NDArray[np.uint32]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

CHUNK_ENTRIES = 65536
"""Where a rewrite or an import cuts a new chunk."""


def freeze(*arrays: Any) -> None:
    """Make arrays read-only: the kernels trust that a checked tape stays as it is."""
    for array in arrays:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False


class Picklable:
    """For frozen dataclasses whose cached properties hold compiled objects: those stay behind."""

    def __reduce__(self) -> Any:
        given = (getattr(self, field.name) for field in fields(self) if field.init)  # type: ignore[arg-type]
        return type(self), tuple(dict(v) if type(v) is MappingProxyType else v for v in given)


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
    call: "Call | None" = None
    """A low-level function that runs before the entries. The first entries are its results."""

    def __post_init__(self) -> None:
        freeze(self.heads, self.arguments, self.numbers, self.results)

    @property
    def result_array(self) -> Indices:
        if isinstance(self.results, range):
            return np.arange(self.results.start, self.results.stop, dtype=np.uint32)
        return self.results
