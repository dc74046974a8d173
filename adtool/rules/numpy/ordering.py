"""Functions whose result depends on an order. They guard the comparisons that decide it."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.buffers import as_array, is_active, values_of
from ...recording.arrays.elementwise import observe, truth
from ...recording.arrays.moving import moved
from ...recording.registry import Function, implements


def guard_order(low: Any, high: Any, is_strict: Any) -> None:
    """`low <= high` holds, and `low < high` where a tie would have gone the other way."""
    low, high, is_strict = *np.broadcast_arrays(low, high), np.asarray(is_strict)
    observe(low[is_strict] < high[is_strict])
    observe(low[~is_strict] <= high[~is_strict])


def guard_nans(array: Any) -> None:
    """A comparison with NaN is false either way round, so it guards nothing."""
    if np.isnan(values_of(array)).any():
        observe(np.isnan(array))


@implements(np.argsort)
def argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    """Always stable."""
    array = np.moveaxis(as_array(a).ravel() if axis is None else as_array(a), axis or 0, -1)
    order = np.argsort(values_of(array), stable=True)
    ranked = np.take_along_axis(array, order, -1)
    guard_nans(array)
    guard_order(ranked[..., :-1], ranked[..., 1:], np.diff(order) < 0)
    return np.moveaxis(order, -1, axis or 0)


@implements(np.sort)
def sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    order = argsort(a, axis)
    return moved(lambda part: np.take_along_axis(part, order, axis), a)


def arg_extreme(
    function: Function, a: Any, axis: int | None = None, *, keepdims: bool = False
) -> Any:
    result = function(values_of(a), axis, keepdims=keepdims)
    array = np.moveaxis(as_array(a).ravel() if axis is None else as_array(a), axis or 0, -1)
    best = function(values_of(array), -1, keepdims=True)
    positions = np.broadcast_to(np.arange(array.shape[-1]), array.shape)
    rivals = positions != best
    winners = np.broadcast_to(np.take_along_axis(array, best, -1), array.shape)[rivals]
    pair = (array[rivals], winners) if function is np.argmax else (winners, array[rivals])
    guard_nans(array)
    guard_order(*pair, (positions < best)[rivals])
    return result


implements(np.argmax)(partial(arg_extreme, np.argmax))
implements(np.argmin)(partial(arg_extreme, np.argmin))


@implements(np.searchsorted)
def searchsorted(a: Any, v: Any, side: Any = "left") -> Any:
    a, v = as_array(a), as_array(v)
    places = np.searchsorted(values_of(a), values_of(v), side)
    if is_active(a):
        observe(a[:-1] <= a[1:])
    flat, numbers = np.ravel(places), v.ravel()
    has_below, has_above = flat > 0, flat < len(a)
    guard_nans(numbers)
    guard_order(
        a[flat[has_below] - 1], numbers[has_below], np.full(has_below.sum(), side == "left")
    )
    guard_order(numbers[has_above], a[flat[has_above]], np.full(has_above.sum(), side != "left"))
    return places


@implements(np.digitize)
def digitize(x: Any, bins: Any, right: bool = False) -> Any:
    if (np.diff(values_of(bins)) < 0).any():
        return NotImplemented
    return searchsorted(bins, x, "left" if right else "right")


for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    implements(_function)(partial(lambda function, a: function(observe(truth(a))), _function))
