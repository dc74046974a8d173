"""Functions that are written in terms of others."""

from typing import Any

import numpy as np

from ...recording.arrays.buffers import as_array, is_active, new_array, values_of
from ...recording.arrays.elementwise import elementwise, observe, plain_key, truth
from ...recording.arrays.moving import moved
from ...recording.registry import implements
from .ordering import searchsorted
from .products import checked, convolve
from .reductions import fold, total

# Up to here a replay may cross knots, at two arguments per knot. Longer tables leave guards.
MAX_REPLAYABLE_KNOTS = 32


@implements(np.where)
def where(condition: Any, x: Any = None, y: Any = None) -> Any:
    if x is None and y is None:
        return np.nonzero(observe(truth(condition)))
    if is_active(condition):
        return elementwise("where", condition, x, y)
    chosen = values_of(condition)
    return moved(lambda a, b: np.where(chosen, a, b), x, y)


@implements(np.select)
def select(condlist: Any, choicelist: Any, default: Any = 0.0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@implements(np.piecewise)
def piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    x = as_array(x)
    masks = np.reshape(observe(truth(condlist)), (-1, *x.shape))
    if len(funclist) == len(masks) + 1:
        masks = np.concatenate([masks, ~masks.any(0, keepdims=True)])
    result = new_array(np.zeros(x.shape))
    for mask, piece in zip(masks, funclist, strict=True):
        if mask.any():
            result[mask] = piece(x[mask]) if callable(piece) else piece
    return result


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if bound is not None:
            a = elementwise(name, a, bound)
    return moved(np.copy, a) if all(b is None for b in (a_min, a_max, min, max)) else a


@implements(np.round, np.around)
def around(a: Any, decimals: int = 0) -> Any:
    unit = 10.0 ** abs(decimals)
    if decimals < 0:
        return elementwise("rint", as_array(a) / unit) * unit
    return elementwise("rint", as_array(a) * unit) / unit if decimals else elementwise("rint", a)


@implements(np.fix)
def fix(x: Any) -> Any:
    return elementwise("trunc", x)


@implements(np.sinc)
def sinc(x: Any) -> Any:
    # Near 0 the quotient's derivative cancels, so the series takes over.
    y = np.pi * as_array(x)
    s = y * y
    series = 1 - s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110 * (1 - s / 156)))))
    return where(s < 0.09, series, np.sin(y) / y)


@implements(np.nan_to_num)
def nan_to_num(x: Any, *, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x, (high, low) = as_array(x), np.nan_to_num([np.inf, -np.inf], posinf=posinf, neginf=neginf)
    return select([np.isnan(x), x == np.inf, x == -np.inf], [nan, high, low], x)


@implements(np.isclose)
def isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> Any:
    a, b = as_array(a), as_array(b)
    close = (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)
    return close | (np.isnan(a) & np.isnan(b)) if equal_nan else close


@implements(np.allclose)
def allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> bool:
    return bool(fold("logical_and", isclose(a, b, rtol, atol, equal_nan)))


@implements(np.array_equal)
def array_equal(a1: Any, a2: Any) -> bool:
    a1, a2 = as_array(a1), as_array(a2)
    return a1.shape == a2.shape and bool(fold("logical_and", a1 == a2))


@implements(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = as_array(a)
    edge = tuple(1 if k == axis % a.ndim else length for k, length in enumerate(a.shape))
    ends = [None if e is None else as_array(e) for e in (prepend, append)]
    pieces = [
        p if p.ndim else np.broadcast_to(p, edge) for p in (ends[0], a, ends[1]) if p is not None
    ]
    a = np.moveaxis(np.concatenate(pieces, axis) if n else a, axis, 0)
    for _ in range(n):
        a = a[1:] != a[:-1] if a.dtype == bool else a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


@implements(np.ediff1d)
def ediff1d(ary: Any) -> Any:
    return diff(as_array(ary).ravel())


@implements(np.gradient)
def gradient(f: Any, *spacings: Any, axis: Any = None, edge_order: int = 1) -> Any:
    f, *steps = checked(np.gradient, f, *spacings, axis=axis, edge_order=edge_order)
    axes = range(f.ndim) if axis is None else np.atleast_1d(axis).tolist()
    steps = steps if len(steps) == len(axes) else (steps or [np.array(1.0)]) * len(axes)
    results = []
    for along, step in zip(axes, steps, strict=True):
        y = np.moveaxis(f, along, -1)
        h = diff(step) if step.ndim else np.broadcast_to(step, y.shape[-1] - 1)
        slopes = diff(y) / h
        first, last = slopes[..., :1], slopes[..., -1:]
        bends = diff(slopes) / (h[:-1] + h[1:])
        if edge_order == 2:
            first, last = first - bends[..., :1] * h[0], last + bends[..., -1:] * h[-1]
        inner = slopes[..., :-1] + bends * h[:-1]
        results.append(np.moveaxis(np.concatenate([first, inner, last], -1), -1, along))
    return results[0] if len(results) == 1 else tuple(results)


@implements(np.trapezoid, vars(np).get("trapz"))
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = as_array(y)
    if x is not None:
        x = as_array(x)
        dx = diff(x) if x.ndim == 1 else np.moveaxis(diff(x, axis=axis), axis, -1)
    y = np.moveaxis(y, axis, -1)
    return total(dx * (y[..., 1:] + y[..., :-1]) / 2.0, -1)


@implements(np.interp)
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xp, fp = checked(np.interp, x, xp, fp)
    with np.errstate(all="ignore"):
        slopes = diff(fp) / diff(xp)
    result = where(x > xp[-1], fp[-1] if right is None else right, fp[-1])
    if is_active((x, xp)) and len(xp) <= MAX_REPLAYABLE_KNOTS:
        for k in reversed(range(len(slopes))):
            result = where(x >= xp[k + 1], result, slopes[k] * (x - xp[k]) + fp[k])
    elif len(slopes):
        k = np.clip(searchsorted(xp, x, "right") - 1, 0, len(slopes) - 1)
        result = where(x >= xp[-1], result, slopes[k] * (x - xp[k]) + fp[k])
    return where(x < xp[0], fp[0] if left is None else left, result)


@implements(np.polyval)
def polyval(p: Any, x: Any) -> Any:
    x, result = as_array(x), np.zeros(np.shape(x))
    for coefficient in as_array(p):
        result = result * x + coefficient
    return result


@implements(np.polyder)
def polyder(p: Any, m: int = 1) -> Any:
    p = as_array(p)
    return polyder(p[:-1] * np.arange(len(p) - 1, 0, -1), m - 1) if m else p


implements(np.polymul)(lambda a1, a2: convolve(a1, a2))


@implements(np.vander)
def vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:
    x = as_array(x)
    powers = np.arange(len(x) if N is None else N)
    return x[:, np.newaxis] ** (powers if increasing else powers[::-1])


@implements(np.linspace)
def linspace(
    start: Any, stop: Any, num: Any = 50, endpoint: bool = True, retstep: bool = False
) -> Any:
    start, stop, num = as_array(start), as_array(stop), plain_key(num)
    step = (stop - start) / np.float64(max(num - endpoint, 1))
    points = as_array(np.multiply.outer(np.arange(num, dtype=float), step) + start)
    if endpoint and num > 1:
        points[-1] = stop
    return (points, step) if retstep else points


@implements(np.logspace)
def logspace(start: Any, stop: Any, num: Any = 50, endpoint: bool = True, base: Any = 10.0) -> Any:
    return base ** linspace(start, stop, num, endpoint)


@implements(np.bincount)
def bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x = np.asarray(plain_key(x))
    sums = new_array(np.zeros(len(np.bincount(x, minlength=minlength))))
    np.add.at(sums, x, 1.0 if weights is None else weights)
    return sums


@implements(np.apply_along_axis)
def apply_along_axis(func1d: Any, axis: int, arr: Any, *arguments: Any, **options: Any) -> Any:
    array = np.moveaxis(as_array(arr), axis, -1)
    rows = array.shape[:-1]
    results = as_array([func1d(array[index], *arguments, **options) for index in np.ndindex(rows)])
    results, first = results.reshape(rows + results.shape[1:]), axis % array.ndim
    own = range(len(rows), results.ndim)
    return np.moveaxis(results, own, range(first, first + len(own)))
