"""Functions that call the model back. NumPy runs them on stand-in callbacks, to decide the rest."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.guards import observe, truth
from ...recording.arrays.kernels.operands import holds_ours, plain_within
from ...recording.arrays.kernels.storage import storage_of
from ...recording.arrays.moving import assign, moved, select
from ...recording.arrays.operands import as_array, passive
from ...recording.kernels.real import Real
from ...recording.registry import Function, takes_over


def as_given(item: Any) -> Any:
    """A buffer stays one, so that a callback may store into it."""
    if storage_of(item) is None and holds_ours(item):
        return as_array(item)
    return item if storage_of(item) is not None else np.asanyarray(plain_within(item))


@takes_over(np.apply_along_axis)
def apply_along_axis(func1d: Function, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Any:
    array = as_given(arr)
    layout = np.broadcast_to(0, array.shape)
    np.apply_along_axis(len, axis, layout)  # raises for a wrong axis, or for no rows
    rows = np.moveaxis(array, axis, -1)
    results = [func1d(rows[index], *args, **kwargs) for index in np.ndindex(rows.shape[:-1])]

    def gathered(parts: Sequence[Any]) -> Any:
        remaining = iter(parts)
        return np.apply_along_axis(lambda row: next(remaining), axis, layout)

    return moved(gathered, [r if type(r) is Real else as_given(r) for r in results])


@takes_over(np.piecewise)
def piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **kw: Any) -> Any:
    array, pieces = as_given(x), list[tuple[Any, Any]]()

    def note(piece: Any, positions: Any) -> Any:
        pieces.append((piece, positions))
        return positions

    conditions = observe(truth(condlist)) if holds_ours(condlist) else plain_within(condlist)
    positions = np.arange(array.size).reshape(array.shape)
    np.piecewise(positions, conditions, [partial(note, piece) for piece in funclist])
    result = passive(np.zeros_like(plain_within(array)))
    for piece, chosen in pieces:
        mask = np.isin(positions, chosen)
        assign(result, mask, piece(select(array, mask), *args, **kw) if callable(piece) else piece)
    return result
