"""Differences, sums over a grid, and grids."""

from typing import Any

import numpy as np

from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.kernels.storage import new_array
from ...recording.arrays.operands import as_array, is_active
from ...recording.registry import Array, Operand, Operands, implements
from .reductions import total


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
        is_even = not step.ndim or is_uniform(h)
        if not is_even:
            slopes = diff(y) / h
            inner = (slopes[..., :-1] * h[1:] + slopes[..., 1:] * h[:-1]) / (h[:-1] + h[1:])
        else:
            inner = (y[..., 2:] - y[..., :-2]) / (2.0 * h[1:])
        first, last = diff(y[..., :2]) / h[0], diff(y[..., -2:]) / h[-1]
        if edge_order != 1 and is_even:
            weights = np.array([-1.5, 2.0, -0.5]) / h[0]
            first, last = (y[..., :3] * weights, y[..., :-4:-1] * -weights)
            first, last = total(first, -1)[..., None], total(last, -1)[..., None]
        elif edge_order != 1:  # the parabola through three points has a slope that is linear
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


@implements(np.unwrap)
def unwrap(p: Operand, discont: Any = None, axis: int = -1, period: float = 2 * np.pi) -> Any:
    half, is_tied = period / 2, True
    if np.result_type(p.dtype, period).kind != "f":
        half, is_tied = period // 2, period % 2 == 0
    steps = diff(p, axis=axis)
    wrapped = (steps + half) % period - half
    if is_tied:
        wrapped = np.where((wrapped == -half) & (steps > 0), half, wrapped)
    jumps = np.where(abs(steps) < (period / 2 if discont is None else discont), 0, wrapped - steps)
    return np.concatenate(
        [along(p, axis, 0, 1), along(p, axis, 1, None) + jumps.cumsum(axis)], axis
    )


@implements(np.bincount)
def bincount(x: Any, weights: Array = None, minlength: int = 0) -> Any:
    sums = new_array(np.zeros(len(np.bincount(x, minlength=minlength))))
    np.add.at(sums, np.asarray(x, int), np.ravel(weights)[: len(x)])
    return sums
