"""Norms of vectors and matrices."""

from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.registry import Array, implements
from .reductions import axes_of, fold, joined_first, total


@implements(np.linalg.norm)
def norm(x: Array, ord: Any = None, axis: Any = None) -> Any:
    axes = axes_of(x, axis)
    if ord in (None, "fro", "f") or (ord == 2 and len(axes) == 1):
        return elementwise("sqrt", total(x * x, axes))
    if len(axes) == 2:
        if ord in (2, -2, "nuc"):
            values = np.linalg.svdvals(np.moveaxis(x, axes, (-2, -1)))
            return total(values, -1) if ord == "nuc" else values[..., 0 if ord == 2 else -1]
        summed, compared = axes if abs(ord) == 1 else axes[::-1]
        sums = total(abs(x), summed, keepdims=True)
        return fold("maximum" if ord > 0 else "minimum", sums, compared) if x.size else 0.0
    if abs(ord) == np.inf:
        return fold("maximum" if ord > 0 else "minimum", abs(x), axes) if x.size else 0.0
    if ord in (0, 1):
        return total(abs(x) if ord else x != 0, axes)
    return total(abs(x) ** ord, axes) ** (1 / ord)


@implements(np.linalg.vector_norm)
def vector_norm(x: Array, axis: Any = None, ord: Any = 2) -> Any:
    return norm(joined_first(x, axes_of(x, axis)), ord, 0)
