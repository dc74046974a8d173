"""Differences, sums over a grid, grids and interpolation."""

from typing import Any

import numpy as np

from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.kernels.storage import new_array
from ...recording.arrays.operands import as_array, is_active
from ...recording.registry import Array, Operand, Operands, implements
from .ordering import searchsorted
from .reductions import total
from .selection import where

# Up to here a replay may cross knots, at two arguments per knot. Longer tables leave guards.
MAX_REPLAYABLE_KNOTS = 32


def along(array: Any, axis: int, start: int | None, stop: int | None) -> Any:
    return array[(slice(None),) * (axis % array.ndim) + (slice(start, stop),)]


@implements(np.diff)
def diff(
    a: Operand, n: int = 1, axis: int = -1, prepend: Operand = None, append: Operand = None
) -> Any:
    if n and (prepend is not None or append is not None):
        edge = tuple(1 if k == axis % a.ndim else length for k, length in enumerate(a.shape))
        pieces = [piece for piece in (prepend, a, append) if piece is not None]
        a = np.concatenate([p if p.ndim else np.broadcast_to(p, edge) for p in pieces], axis)
    for _ in range(n):
        later, earlier = along(a, axis, 1, None), along(a, axis, None, -1)
        a = later != earlier if a.dtype == bool else later - earlier
    return a


@implements(np.ediff1d)
def ediff1d(ary: Operand) -> Any:
    return diff(np.ravel(ary))


def is_uniform(step: Any) -> bool:
    return not is_active(step) and bool(np.all(plain_within(step) == plain_within(step)[0]))


@implements(np.gradient)
def gradient(f: Array, varargs: Operands = (), axis: Any = None, edge_order: int = 1) -> Any:
    axes = range(f.ndim) if axis is None else np.atleast_1d(axis).tolist()
    steps = [as_array(step) for step in varargs or [1.0]]
    results = []
    for index, step in zip(axes, steps * len(axes), strict=False):
        y = np.moveaxis(f, index, -1)
        h = diff(step) if step.ndim else np.broadcast_to(step, y.shape[-1] - 1)
        if step.ndim and not is_uniform(h):
            slopes = diff(y) / h
            inner = (slopes[..., :-1] * h[1:] + slopes[..., 1:] * h[:-1]) / (h[:-1] + h[1:])
        else:
            inner = (y[..., 2:] - y[..., :-2]) / (2.0 * h[1:])
        first, last = diff(y[..., :2]) / h[0], diff(y[..., -2:]) / h[-1]
        if edge_order != 1:  # the parabola through three points has a slope that is linear
            first, last = 2 * first - inner[..., :1], 2 * last - inner[..., -1:]
        results.append(np.moveaxis(np.concatenate([first, inner, last], -1), -1, index))
    return results


@implements(np.trapezoid, vars(np).get("trapz"))
def trapezoid(y: Operand, x: Operand = None, dx: Operand = 1.0, axis: int = -1) -> Any:
    if x is not None and x.ndim == 1:
        dx = diff(x).reshape([-1 if k == axis % y.ndim else 1 for k in range(y.ndim)])
    elif x is not None:
        dx = diff(x, axis=axis)
    return total(dx * (along(y, axis, 1, None) + along(y, axis, None, -1)) / 2.0, axis)


def segment(x: Any, xp: Any, fp: Any, k: Any) -> Any:
    """The line from knot k to the next. Where that is not finite, NumPy's choices."""
    slope = (fp[k + 1] - fp[k]) / (xp[k + 1] - xp[k])
    line = slope * (x - xp[k]) + fp[k]
    if np.isfinite(plain_within(slope)).all():
        return line
    line = where(np.isnan(line), slope * (x - xp[k + 1]) + fp[k + 1], line)
    return where((x == xp[k]) | (np.isnan(line) & (x == x) & (fp[k] == fp[k + 1])), fp[k], line)


@implements(np.interp)
def interp(x: Array, xp: Array, fp: Array, left: Array = None, right: Array = None) -> Any:
    if not x.size:
        return x
    result = where(x > xp[-1], fp[-1] if right is None else right, fp[-1])
    if is_active((x, xp)) and len(xp) <= MAX_REPLAYABLE_KNOTS:
        for k in reversed(range(len(xp) - 1)):
            result = where(x >= xp[k + 1], result, segment(x, xp, fp, k))
    elif len(xp) > 1:
        k = np.clip(searchsorted(xp, x, "right") - 1, 0, len(xp) - 2)
        result = where(x >= xp[-1], result, segment(x, xp, fp, k))
    return where(x < xp[0], fp[0] if left is None else left, result)


@implements(np.linspace)
def linspace(
    start: Array, stop: Array, num: int = 50, endpoint: bool = True, retstep: bool = False
) -> Any:
    intervals = num - bool(endpoint)
    step = (stop - start) / max(intervals, 1)
    points = np.multiply.outer(np.arange(num, dtype=float), step) + start
    if endpoint and num > 1:
        points = np.concatenate([points[:-1], np.broadcast_to(stop, points[-1:].shape)])
    return (points, step if intervals > 0 else np.nan) if retstep else points


@implements(np.logspace)
def logspace(
    start: Array, stop: Array, num: int = 50, endpoint: bool = True, base: Array = 10.0
) -> Any:
    start, stop, _ = np.broadcast_arrays(start, stop, base) if np.ndim(base) else (start, stop, 0)
    return base ** linspace(start, stop, num, endpoint)


@implements(np.bincount)
def bincount(x: Any, weights: Array = None, minlength: int = 0) -> Any:
    sums = new_array(np.zeros(len(np.bincount(x, minlength=minlength))))
    np.add.at(sums, np.asarray(x, int), weights)
    return sums
