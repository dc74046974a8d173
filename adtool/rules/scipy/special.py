"""The ufuncs of `scipy.special` that are not operations of their own."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.elementwise import elementwise
from ...recording.registry import COMPOSITES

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


COMPOSITES |= {
    "exp10": partial(elementwise, "power", 10.0),
    "logit": lambda p: elementwise("log", p / (1 - p)),
    "log_expit": lambda x: -elementwise("logaddexp", 0.0, -x),
    "betaln": betaln,
}
