"""Functions whose result depends on an order. They guard the comparisons that decide it."""

from typing import Any

import numpy as np
from xxhash import xxh3_128_digest

from ...recording.arrays.guards import observe, truth
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import Unsupported, parts_of, recording_for
from ...recording.registry import Array, Function, Operand, implements


def guard_order(low: Any, high: Any, is_strict: Any) -> None:
    """`low <= high` holds, and `low < high` where a tie would have gone the other way."""
    low, high, is_strict = *np.broadcast_arrays(low, high), np.asarray(is_strict)
    observe(low[is_strict] < high[is_strict])
    observe(low[~is_strict] <= high[~is_strict])


def guard_nans(array: Any) -> None:
    """A comparison with NaN is false either way round, so it guards nothing."""
    if np.isnan(plain_within(array)).any():
        observe(np.isnan(array))


@implements(np.argsort)
def argsort(a: Array, axis: int | None = -1, kind: Any = None, stable: Any = None) -> Any:
    order = np.argsort(plain_within(a), axis, kind, stable=stable)
    array = np.moveaxis(a.ravel() if axis is None or not a.ndim else a, axis or 0, -1)
    ranks = np.moveaxis(order, axis or 0, -1)
    ranked = np.take_along_axis(array, ranks, -1)
    low, high = ranked[..., :-1], ranked[..., 1:]
    guard_nans(array)
    guard_order(low, high, (np.diff(ranks) < 0) & (plain_within(low) != plain_within(high)))
    return order


def arg_extreme(function: Function) -> Function:
    def derive(a: Array, axis: int | None = None) -> Any:
        array = np.moveaxis(a.ravel() if axis is None or not a.ndim else a, axis or 0, -1)
        best = function(plain_within(array), -1, keepdims=True)
        positions = np.broadcast_to(np.arange(array.shape[-1]), array.shape)
        rivals = positions != best
        winners = np.broadcast_to(np.take_along_axis(array, best, -1), array.shape)[rivals]
        pair = (array[rivals], winners) if function is np.argmax else (winners, array[rivals])
        guard_nans(array)
        guard_order(*pair, (positions < best)[rivals])
        return best

    return derive


implements(np.argmax)(arg_extreme(np.argmax))
implements(np.argmin)(arg_extreme(np.argmin))


def require_sorted(table: Any) -> None:
    """So that a number's two neighbours decide its place. NaN belongs at the end."""
    ascends = observe(table[:-1] <= table[1:])
    if ascends.size and ascends.all():  # then there is no NaN, and a long table is read only once
        return
    guard_nans(table)
    if not np.all(ascends | np.isnan(plain_within(table)[1:])):
        raise Unsupported(" for a table that is not sorted")


def guard_table(table: Any) -> None:
    """Once for each active table, or a loop of searches would take quadratic room."""
    if not (recording := recording_for(table)):
        return require_sorted(table)
    parts, known = parts_of(table), recording.session().guarded_tables
    key = xxh3_128_digest(parts.values.tobytes() + parts.all_identifiers.tobytes())
    if key not in known:
        require_sorted(table)
        known.add(key)


@implements(np.searchsorted)
def searchsorted(a: Array, v: Array, side: Any = "left") -> Any:
    guard_table(a)
    places = np.searchsorted(plain_within(a), plain_within(v), side)
    flat, numbers = np.ravel(places), v.ravel()
    has_below, has_above = flat > 0, flat < len(a)
    guard_nans(numbers)
    guard_order(
        a[flat[has_below] - 1], numbers[has_below], np.full(has_below.sum(), side == "left")
    )
    guard_order(numbers[has_above], a[flat[has_above]], np.full(has_above.sum(), side != "left"))
    return places


@implements(np.digitize)
def digitize(x: Array, bins: Array, right: bool = False) -> Any:
    if len(bins) > 1 and bins[0] > bins[-1]:
        return len(bins) - searchsorted(bins[::-1], x, "left" if right else "right")
    return searchsorted(bins, x, "left" if right else "right")


def positions(function: Function) -> Function:
    def derive(a: Operand) -> Any:
        return function(observe(truth(a)))

    return derive


for _function in (np.nonzero, np.flatnonzero, np.argwhere):
    implements(_function)(positions(_function))
