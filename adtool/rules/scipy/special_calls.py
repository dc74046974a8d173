"""Special functions as low-level functions, which take their values from SciPy."""

from functools import partial
from typing import Any

import numpy as np

from ...lowlevel.function import Rules
from ...recording.arrays.operands import is_active
from ...recording.calls import call_rules
from ...recording.complex.pairs import Pair, polar
from ...recording.nested.by_tangent import by_tangent
from . import special_slopes
from .special_differences import confirmed, differenced
from .special_slopes import PARTIALS, ROOT_PI


def ufunc_of(function: str) -> Any:
    if function not in PARTIALS:  # a file may name nothing else
        raise KeyError(function)
    return getattr(special_slopes.special, function)


def partial_in(function: str, k: int, x: Any, result: Any) -> Any:
    formula = PARTIALS[function][k]
    if formula is None:
        return differenced(function, k, x, result)
    closed = formula(*x, result)
    return confirmed(function, k, x, result, closed) if function == "hyp1f1" else closed


def weighted(weights: Any, slopes: Any) -> Any:
    """Under the zero rule."""
    return np.where(weights == 0, 0.0, weights * slopes)


def tangent(x: Any, y: Any, dx: Any, *, function: str, active: list[bool]) -> Any:
    moving = (k for k, own in enumerate(dx) if np.any(own))
    return sum(
        (weighted(dx[k], partial_in(function, k, x, y[0])) for k in moving),
        np.zeros(np.shape(y[0])),
    )[()]


def reverse(x: Any, y: Any, w: Any, *, function: str, active: list[bool]) -> Any:
    return tuple(
        weighted(w[0], partial_in(function, k, x, y[0]))[()] if is_active else None
        for k, is_active in enumerate(active)
    )


SPECIAL = by_tangent(
    "special", lambda *x, function, active: ufunc_of(function)(*x), tangent, reverse=reverse
)


def special(function: str, *inputs: Any) -> Any:
    shape = np.broadcast_shapes(*map(np.shape, inputs))
    operands = (x if np.shape(x) == shape else np.broadcast_to(x, shape) for x in inputs)
    return call_rules(SPECIAL, *operands, function=function, active=list(map(is_active, inputs)))


def complex_value(real: Any, imag: Any, *, function: str, branch: int) -> Any:
    from scipy.special import lambertw, wofz

    z = np.array(real, complex)
    z.imag = imag  # a sum would lose the sign of a zero, which picks the side of a cut
    result = lambertw(z, branch) if function == "lambertw" else wofz(z)
    return result.real, result.imag


def complex_slope(z: Pair, r: Pair, function: str) -> Pair:
    if function == "wofz":
        return Pair(0.0, 2 / ROOT_PI) - Pair(2.0) * z * r
    return Pair(1.0) / (z + polar(np.exp(r.real), r.imag))


def complex_tangent(x: Any, y: Any, dx: Any, *, function: str, branch: int) -> Any:
    return (complex_slope(Pair(*x), Pair(*y), function) * Pair(*dx)).filled()


def complex_reverse(x: Any, y: Any, w: Any, *, function: str, branch: int) -> Any:
    return (complex_slope(Pair(*x), Pair(*y), function).conjugate() * Pair(*w)).filled()


COMPLEX_SPECIAL: Rules = by_tangent(
    "complex_special", complex_value, complex_tangent, reverse=complex_reverse
)


def complex_special(function: str, z: Pair, branch: int = 0) -> Pair:
    parts = (
        part[()] if np.ndim(part) == 0 and not np.isscalar(part) else part for part in z.filled()
    )
    return Pair(*call_rules(COMPLEX_SPECIAL, *parts, function=function, branch=int(branch)))


BY_CALL = {name: partial(special, name) for name in PARTIALS}
