"""The functions of `scipy.special` that are not operations of their own."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.complex.values import pair_of
from ...recording.registry import COMPLEX_RULES, COMPOSITES, LATE_RULES, Array, Rule, rule_of
from .special_calls import BY_CALL, complex_special, special

STIRLING_FROM = 100  # where three terms of the series are exact to rounding


def stirling_remainder(x: Any) -> Any:
    inverse_square = 1 / x / x
    return (1 / 12 - (1 / 360 - inverse_square / 1260) * inverse_square) / x


def betaln(a: Any, b: Any) -> Any:
    """For a large argument, gammaln(large) - gammaln(a + b) would cancel."""
    gammaln, where = partial(elementwise, "gammaln"), partial(elementwise, "where")
    large, small, total = where(a < b, b, a), where(a < b, a, b), a + b
    series = (
        stirling_remainder(large)
        - stirling_remainder(total)
        + small * (1 - np.log(total))
        - (large - 0.5) * np.log1p(small / large)
    )
    is_far = (large > STIRLING_FROM) & (total > STIRLING_FROM)
    own = gammaln(large)
    near = where(np.isinf(own), own, own - gammaln(total))  # two poles outweigh one
    return gammaln(small) + where(is_far, series, near)


def entropy_term(x: Any) -> Any:
    return elementwise("where", x < 0, -np.inf, -elementwise("xlogy", x, x))


def relative_entropy_term(x: Any, y: Any) -> Any:
    term = elementwise("where", elementwise("tied", x, 0.0), 0.0, elementwise("xlogy", x, x / y))
    return elementwise("where", (x < 0) | (y < 0), np.inf, term)


def box_cox(logarithm: Any, power: Any) -> Any:
    """Smooth where the power is 0."""
    smooth = logarithm * special("exprel", power * logarithm)
    at_end = elementwise(
        "where", elementwise("tied", power, 0.0), logarithm, np.expm1(power * logarithm) / power
    )
    return elementwise("where", np.isinf(logarithm) | np.isinf(power), at_end, smooth)


def inverse_box_cox(y: Any, power: Any) -> Any:
    """The logarithm that it stands for."""
    smooth = y * special("hyp2f1", 1.0, 1.0, 2.0, -power * y)
    return elementwise("where", abs(power * y) < 0.1, smooth, np.log1p(power * y) / power)


def polygamma(n: Array, x: Array) -> Any:
    return elementwise("polygamma", n, x)


def lambertw(z: Any, k: int = 0, tol: float = 1e-8) -> Any:
    return complex_special("lambertw", pair_of(z), k)


LATE_RULES["scipy.special"] |= {
    "polygamma": rule_of(polygamma),
    "lambertw": Rule(on_complex=lambertw),
}
COMPLEX_RULES["wofz"] = partial(complex_special, "wofz")
COMPOSITES |= BY_CALL | {
    "psi": partial(elementwise, "polygamma", 0.0),
    "entr": entropy_term,
    "rel_entr": relative_entropy_term,
    "boxcox": lambda x, power: box_cox(np.log(x), power),
    "boxcox1p": lambda x, power: box_cox(np.log1p(x), power),
    "inv_boxcox": lambda y, power: np.exp(inverse_box_cox(y, power)),
    "inv_boxcox1p": lambda y, power: np.expm1(inverse_box_cox(y, power)),
    "exp10": partial(elementwise, "power", 10.0),
    "logit": lambda p: elementwise("log", p / (1 - p)),
    "log_expit": lambda x: -elementwise("logaddexp", 0.0, -x),
    "betaln": betaln,
}
