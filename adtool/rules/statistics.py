"""Python's `statistics`, which computes in fractions."""

from functools import partial
from typing import Any

import numpy as np

from ..recording.arrays.operands import as_floats
from ..recording.registry import LATE_RULES, Function, Rule
from .by_plain_call import after_plain_call


def of_any_iterable(formula: Function) -> Rule:
    always = after_plain_call(lambda data: formula(as_floats(data))).always
    assert always is not None

    def rule(plain: Function, data: Any, *others: Any, **options: Any) -> Any:
        return always(plain, list(data), *others, **options)

    return Rule(always=rule)


LATE_RULES["statistics"] = {
    "mean": of_any_iterable(np.mean),
    "variance": of_any_iterable(partial(np.var, ddof=1)),
    "stdev": of_any_iterable(partial(np.std, ddof=1)),
    "pvariance": of_any_iterable(np.var),
    "pstdev": of_any_iterable(np.std),
}
