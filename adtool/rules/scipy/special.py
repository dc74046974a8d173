"""The ufuncs of `scipy.special` that are not operations of their own."""

from functools import partial
from typing import Any

from ...recording.arrays.elementwise import elementwise
from ...recording.registry import COMPOSITES


def xlogy(logarithm: str, x: Any, y: Any) -> Any:
    """Zero where x is. Only where the logarithm is infinite does that need a choice."""
    logarithms = elementwise(logarithm, y)
    return x * elementwise("where", (x == 0) & elementwise("isinf", logarithms), 0.0, logarithms)


def betaln(a: Any, b: Any) -> Any:
    return elementwise("gammaln", a) + elementwise("gammaln", b) - elementwise("gammaln", a + b)


COMPOSITES |= {
    "exp10": partial(elementwise, "power", 10.0),
    "logit": lambda p: elementwise("log", p / (1 - p)),
    "log_expit": lambda x: -elementwise("logaddexp", 0.0, -x),
    "xlogy": partial(xlogy, "log"),
    "xlog1py": partial(xlogy, "log1p"),
    "betaln": betaln,
}
