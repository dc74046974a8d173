"""The functions of `scipy.special` that are not operations of their own."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.complex.values import pair_of
from ...recording.registry import COMPLEX_RULES, COMPOSITES, LATE_RULES, Array, Rule, rule_of
from .special_calls import BY_CALL, complex_special, special

STIRLING_FROM = 100  # where three terms of the series are exact to rounding
gammaln, where, tied = (partial(elementwise, name) for name in ("gammaln", "where", "tied"))


def at_most(a: Any, b: Any) -> Any:
    """For the seam between two forms of a smooth function, where `<=` would count as a kink."""
    return tied(elementwise("lower", a, b), a)


def stirling_remainder(x: Any) -> Any:
    inverse_square = 1 / x / x
    return (1 / 12 - (1 / 360 - inverse_square / 1260) * inverse_square) / x


def is_pole(x: Any) -> Any:
    """Of the gamma function: 0, -1, -2 and so on."""
    return elementwise("fraction", where(at_most(x, 0.0), x, 0.5)) == 0


def regular_betaln(large: Any, small: Any) -> Any:
    """For a large argument, gammaln(large) - gammaln(total) would cancel."""
    total = large + small
    series = (
        stirling_remainder(large)
        - stirling_remainder(total)
        + small * (1 - np.log(total))
        - where(np.isinf(large), small, (large - 0.5) * np.log1p(small / large))
    )
    is_far = at_most(STIRLING_FROM, large) * at_most(STIRLING_FROM, total)
    return gammaln(small) + where(is_far, series, gammaln(large) - gammaln(total))


def betaln(a: Any, b: Any) -> Any:
    """Where a pole of a + b cancels that of a, B(a, b) = ±B(1 - a - b, b)."""
    cancels = is_pole(a + b) & (a * b < 0) & np.isfinite(a + b)
    a, b = (where(cancels & is_pole(own), 1 - a - b, own) for own in (a, b))
    ascends = at_most(a, b)
    regular = regular_betaln(where(ascends, b, a), where(ascends, a, b))
    return where(is_pole(a) | is_pole(b), np.inf, regular)


def entropy_term(x: Any) -> Any:
    return where(x < 0, -np.inf, -elementwise("xlogy", x, x))


def relative_entropy_term(x: Any, y: Any) -> Any:
    """The ratio would lose digits near 1, and may overflow."""
    excess = (x - y) / y
    logarithm = where(at_most(abs(excess), 0.5), np.log1p(excess), np.log(x) - np.log(y))
    term = where((x < 0) | (y < 0), np.inf, where(tied(x, 0.0), 0.0, x * logarithm))
    return where(np.isnan(x) | np.isnan(y), np.nan, term)


def over_power(numerator: Any, power: Any, limit: Any) -> Any:
    is_zero = tied(power, 0.0)
    return where(is_zero, limit, numerator / (power + is_zero))


def box_cox(logarithm: Any, power: Any) -> Any:
    """Smooth where the power is 0."""
    smooth = logarithm * special("exprel", power * logarithm)
    at_end = over_power(np.expm1(power * logarithm), power, logarithm)
    return where(np.isinf(logarithm) | np.isinf(power), at_end, smooth)


def inverse_box_cox(y: Any, power: Any) -> Any:
    """The logarithm that it stands for."""
    smooth = y * special("hyp2f1", 1.0, 1.0, 2.0, -power * y)
    far = over_power(np.log1p(power * y), power, y)
    return where(at_most(abs(power * y), 0.1), smooth, far)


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
