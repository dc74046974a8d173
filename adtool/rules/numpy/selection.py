"""Functions that choose between values, round them or compare them."""

from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.guards import observe, truth
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.moving import moved
from ...recording.arrays.operands import is_active
from ...recording.registry import Array, Operand, Operands, implements
from .reductions import fold


@implements(np.where)
def where(condition: Operand, x: Operand = None, y: Operand = None) -> Any:
    if x is None and y is None:
        return np.nonzero(observe(truth(condition)))
    if is_active(condition):
        return elementwise("where", condition, x, y)
    chosen = plain_within(condition)
    return moved(lambda a, b: np.where(chosen, a, b), x, y)


@implements(np.select)
def select(condlist: Operands, choicelist: Operands, default: Operand = 0.0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


@implements(np.clip)
def clip(
    a: Operand,
    a_min: Operand = None,
    a_max: Operand = None,
    min: Operand = None,
    max: Operand = None,
) -> Any:
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        if bound is not None:
            a = elementwise(name, a, bound)
    return a


@implements(np.round, np.around, types=(np.float64,))
def around(a: Operand, decimals: int = 0) -> Any:
    unit = 10.0 ** abs(decimals)
    if decimals < 0:
        return elementwise("rint", a / unit) * unit
    return elementwise("rint", a * unit) / unit if decimals else elementwise("rint", a)


@implements(np.fix)
def fix(x: Operand) -> Any:
    return elementwise("trunc", x)


@implements(np.sinc)
def sinc(x: Array) -> Any:
    # Near 0 the quotient's derivative cancels, so the series takes over.
    y = np.pi * x
    s = y * y
    series = 1 - s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110 * (1 - s / 156)))))
    return where(s < 0.09, series, np.sin(y) / y)


@implements(np.nan_to_num)
def nan_to_num(x: Array, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    largest = np.finfo(float).max
    high, low = largest if posinf is None else posinf, -largest if neginf is None else neginf
    return select([np.isnan(x), x == np.inf, x == -np.inf], [nan, high, low], x)


@implements(np.isclose)
def isclose(
    a: Array, b: Array, rtol: Array = 1e-5, atol: Array = 1e-8, equal_nan: bool = False
) -> Any:
    close = (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)
    return close | (np.isnan(a) & np.isnan(b)) if equal_nan else close


@implements(np.allclose)
def allclose(
    a: Array, b: Array, rtol: Array = 1e-5, atol: Array = 1e-8, equal_nan: bool = False
) -> bool:
    return bool(fold("logical_and", isclose(a, b, rtol, atol, equal_nan)))


@implements(np.array_equal)
def array_equal(a1: Array, a2: Array, equal_nan: bool = False) -> bool:
    if a1.shape != a2.shape:
        return False
    same = (a1 == a2) | (np.isnan(a1) & np.isnan(a2)) if equal_nan else a1 == a2
    return bool(fold("logical_and", same))
