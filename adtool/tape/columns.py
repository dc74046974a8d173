"""The types of a tape's columns, and what keeps them as they are."""

from dataclasses import fields
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.uint32]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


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
