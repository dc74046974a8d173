"""`logsumexp` and its relatives. SciPy's own code branches on which element is the largest."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.registry import LATE_RULES, Array, rule_of
from ..numpy.reductions import fold, total

LARGEST_EXPONENT = 709.0


def largest_of(x: Any, axis: Any) -> Any:
    """As a constant: the result is the same for any shift."""
    return elementwise("level", fold("maximum", x, axis, keepdims=True, shares_ties=False))


def shift_of(x: Any, axis: Any) -> Any:
    largest = largest_of(x, axis)
    return elementwise("where", np.isfinite(largest), largest, 0.0)


def logsumexp(a: Array, axis: Any = None, b: Array = None, return_sign: bool = False) -> Any:
    if b is None:
        shift = shift_of(a, axis)
        result = shift + fold("logaddexp", a - shift, axis, keepdims=True)
        return (
            (result, np.where(np.isnan(result), np.nan, result > -np.inf))
            if return_sign
            else result
        )
    a, b = np.broadcast_arrays(a, b)
    # A term without weight must neither set the shift nor overflow, yet has a slope in its weight.
    if_weightless = partial(elementwise, "where", elementwise("tied", b, 0.0))
    shift = shift_of(if_weightless(-np.inf, a), axis)
    shifted = a - shift
    exponents = if_weightless(elementwise("lower", shifted, LARGEST_EXPONENT), shifted)
    weighted = total(b * np.exp(exponents), axis, keepdims=True)
    if return_sign:
        return shift + np.log(abs(weighted)), np.sign(weighted)
    return shift + np.log(weighted)


def log_softmax(x: Array, axis: Any = None) -> Any:
    shifted = x - shift_of(x, axis)
    return shifted - fold("logaddexp", shifted, axis, keepdims=True)


def softmax(x: Array, axis: Any = None) -> Any:
    weights = np.exp(x - largest_of(x, axis))
    return weights / total(weights, axis, keepdims=True)


LATE_RULES["scipy.special"] = {f.__name__: rule_of(f) for f in (logsumexp, log_softmax, softmax)}
