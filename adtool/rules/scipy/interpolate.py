"""The interpolants of `scipy.interpolate`, at active points and with active tables."""

import copy
from typing import Any

import numpy as np

from ...recording.arrays.adopting import adopted
from ...recording.arrays.following import unsupported
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import Unsupported, as_floats, is_active
from ...recording.kernels.recording import suspended
from ...recording.nested.enclosing import plain_values
from ...recording.registry import LATE_RULES, Function, Rule
from ..by_plain_call import after_plain_call
from ..splines import multilinear, power_series, tensor_spline

EXTRAPOLATIONS = {"extrapolate": 0, "zeros": 1, "raise": 2, "const": 3}


def outside_as(filler: Any, is_outside: Any, values: Any) -> Any:
    return np.where(is_outside.reshape(-1, *[1] * (values.ndim - 1)), filler, values)


def along_axis(spline: Any, ends: Any, evaluate: Function, x: Any, extrapolate: Any) -> Any:
    """What `PPoly` and `BSpline` share."""
    extrapolate, given = spline.extrapolate if extrapolate is None else extrapolate, as_floats(x)
    x, (first, last) = given.ravel(), ends
    values = evaluate(first + (x - first) % (last - first) if extrapolate == "periodic" else x)
    if not extrapolate:
        values = outside_as(np.nan, (x - first) * (last - x) < 0, values)
    values = values.reshape(given.shape + values.shape[1:])
    return np.moveaxis(values, range(given.ndim), range(spline.axis, spline.axis + given.ndim))


def piecewise_polynomial(spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    if not any(base.__name__ == "PPoly" for base in type(spline).__mro__):
        raise Unsupported(f" for a {type(spline).__name__}")
    coefficients, breaks = as_floats(spline.c), as_floats(spline.x)
    return along_axis(
        spline, breaks[[0, -1]], lambda x: power_series(coefficients, breaks, x, nu), x, extrapolate
    )


def integral(spline: Any, a: Any, b: Any, extrapolate: Any = None) -> Any:
    """Of a piecewise polynomial."""
    extrapolate = spline.extrapolate if extrapolate is None else extrapolate
    if extrapolate == "periodic" or not extrapolate:
        raise Unsupported(" unless it extrapolates")
    c, breaks, ends = as_floats(spline.c), as_floats(spline.x), as_floats([a, b])
    powers = np.arange(len(c), 0, -1).reshape(-1, *[1] * (c.ndim - 1))
    pieces = np.sum(c / powers * np.diff(breaks).reshape(-1, *[1] * (c.ndim - 2)) ** powers, 0)
    primitive = np.concatenate([c / powers, [np.cumsum(pieces, 0) - pieces]])
    return np.diff(power_series(primitive, breaks, ends, 0), axis=0)


def curve(t: Any, c: Any, k: int, x: Any, derivative: int) -> Any:
    return tensor_spline([as_floats(t)], [k], as_floats(c)[: len(t) - k - 1], [x], [derivative])


def b_spline(spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    t, c, k = spline.tck
    return along_axis(spline, t[[k, -k - 1]], lambda x: curve(t, c, k, x, nu), x, extrapolate)


def splev(x: Any, tck: Any, der: int = 0, ext: Any = 0) -> Any:
    (t, c, k), x = getattr(tck, "tck", tck), as_floats(x).ravel()
    if np.ndim(c) > 1:
        raise Unsupported(" for a parametric curve")
    ext, first, last = EXTRAPOLATIONS.get(ext, ext), t[k], t[-k - 1]
    if ext == 2:
        bool(np.any((x < first) | (x > last)))  # a guard, as SciPy would raise
    values = curve(t, c, k, np.clip(x, first, last) if ext == 3 and not der else x, der)
    return outside_as(0.0, (x < first) | (x > last), values) if ext == 1 else values


def univariate(spline: Any, x: Any, nu: int = 0, ext: Any = None) -> Any:
    return splev(x, spline._eval_args, nu, spline.ext if ext is None else ext)


def surface(tck: Any, x: Any, y: Any, derivatives: tuple[int, int], *, grid: bool) -> Any:
    """FITPACK moves a point outside onto the edge."""
    *knots, coefficients, kx, ky = tck
    x, y = as_floats(x), as_floats(y)
    points = np.broadcast_arrays(x.reshape(-1, 1), y.ravel()) if grid else np.broadcast_arrays(x, y)
    knots = [as_floats(own) for own in knots]
    inside = [
        np.clip(p.ravel(), t[k], t[-k - 1]) for p, t, k in zip(points, knots, (kx, ky), strict=True)
    ]
    shape = len(knots[0]) - kx - 1, len(knots[1]) - ky - 1
    table = as_floats(coefficients)[: shape[0] * shape[1]].reshape(shape)
    return tensor_spline(knots, (kx, ky), table, inside, derivatives)


def bisplev(x: Any, y: Any, tck: Any, dx: int = 0, dy: int = 0) -> Any:
    return surface(tck, x, y, (dx, dy), grid=True)


def bivariate(spline: Any, x: Any, y: Any, dx: int = 0, dy: int = 0, grid: bool = True) -> Any:
    return surface((*spline.tck[:3], *spline.degrees), x, y, (dx, dy), grid=grid)


def on_regular_grid(table: Any, xi: Any, method: str | None = None) -> Any:
    grid, method = [as_floats(axis) for axis in table.grid], method or table.method
    if isinstance(xi, tuple) and len(xi) > 1:
        xi = np.stack(np.broadcast_arrays(*map(as_floats, xi)), -1)
    points = list(as_floats(xi).reshape(-1, len(grid)).T)
    if method in ("linear", "slinear"):
        values = multilinear(grid, as_floats(table.values), points)
    elif method == table.method and (spline := getattr(table, "_spline", None)) is not None:
        values = tensor_spline(spline.t, spline.k, spline.c, points, [0] * len(grid))
    else:
        raise Unsupported(f" with method={method!r}")
    is_outside = np.any(
        np.stack([(p < x[0]) | (p > x[-1]) for p, x in zip(points, grid, strict=True)]), 0
    )
    if table.bounds_error:
        bool(np.any(is_outside))  # a guard, as SciPy would raise
    elif table.fill_value is not None:
        return outside_as(table.fill_value, is_outside, values)
    return values


def linear(table: Any, x_new: Any) -> Any:
    return multilinear([as_floats(table.x)], as_floats(table._y), [as_floats(x_new)])


def with_plain(*names: str) -> Function:
    def twin(owner: Any) -> Any:
        other = copy.copy(owner)
        if vars(owner).get("_delegate_to") is not None:  # since SciPy 1.18
            other._delegate_to = twin(owner._delegate_to)
        for name in (name for name in vars(owner) if name.lstrip("_") in names):
            setattr(other, name, plain_values(getattr(owner, name)))
        return other

    return twin


def plain_polynomial(spline: Any) -> Any:
    from scipy.interpolate import PPoly

    arrays = [np.array(plain_values(own)) for own in (spline.c, spline.x)]
    with suspended():
        return PPoly.construct_fast(*arrays, spline.extrapolate, spline.axis)


def make_interp_spline(
    plain: Function, x: Any, y: Any, k: int = 3, *others: Any, **options: Any
) -> Any:
    """Its coefficients are linear in the table, if its boundary conditions go by name."""
    if not is_active(given := [x, y, others, list(options.values())]):
        return plain(x, y, k, *others, **options)
    ends = options.get("bc_type", [*others, None, None][1])
    if (
        is_active([given[0], *given[2:]])
        or not all(type(e) is str or e is None for e in (ends if type(ends) is tuple else [ends]))
        or ends == "periodic"
    ):
        raise unsupported("make_interp_spline", " in its knots, or with these boundary conditions")
    y = as_floats(y)
    with suspended():
        spline = plain(x, plain_within(y), k, *others, **options)
        matrix = plain(x, np.eye(len(x)), k, spline.t, ends).c
    spline.c = adopted(spline.c, np.tensordot(matrix, np.moveaxis(y, spline.axis, 0), 1))
    return spline


def splrep(plain: Function, x: Any, y: Any, *others: Any, **options: Any) -> Any:
    if not is_active([x, y, others, list(options.values())]):
        return plain(x, y, *others, **options)
    if is_active(x) or others or options.keys() - {"k", "s"} or options.get("s"):
        raise unsupported("splrep", " in its knots, or other than to interpolate")
    with suspended():
        t, c, k = plain(x, plain_values(y), **options)
        matrix = np.transpose([plain(x, unit, **options)[1] for unit in np.eye(len(x))])
    return t, adopted(c, matrix @ as_floats(y)), k


LATE_RULES["scipy.interpolate"] = {
    "PPoly.__call__": after_plain_call(
        piecewise_polynomial, lambda p: [p.c, p.x], plain_polynomial
    ),
    "PPoly.integrate": after_plain_call(integral, lambda p: [p.c, p.x], plain_polynomial),
    "BSpline.__call__": after_plain_call(b_spline, lambda s: [s.c], with_plain("c")),
    "UnivariateSpline.__call__": after_plain_call(univariate),
    "RectBivariateSpline.__call__": after_plain_call(bivariate),
    "RegularGridInterpolator.__call__": after_plain_call(
        on_regular_grid, lambda g: [g.values], with_plain("values")
    ),
    "interp1d._call_linear": after_plain_call(linear, lambda t: [t.x, t._y], with_plain("x", "y")),
    "splev": after_plain_call(splev),
    "bisplev": after_plain_call(bisplev),
    "make_interp_spline": Rule(always=make_interp_spline),
    "splrep": Rule(always=splrep),
}
