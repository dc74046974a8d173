"""Which operation or rule a ufunc stands for."""

import sys
from functools import partial
from typing import Any

import numpy as np

from ...core.operations import ARITIES
from ..registry import COMPOSITES, RULES, UFUNC_METHODS, Function
from .buffers import as_array, is_array, refusal, to_objects
from .elementwise import elementwise, is_boolean

OPERATION_NAMES = {
    "fabs": "absolute",
    "float_power": "power",
    "deg2rad": "radians",
    "rad2deg": "degrees",
}
LOGICAL_NAMES = {
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


def known_name(ufunc: np.ufunc) -> str | None:
    """Its name, unless it only shares that with one of NumPy's or SciPy's."""
    homes = (np, sys.modules.get("scipy.special"))
    return ufunc.__name__ if any(getattr(m, ufunc.__name__, None) is ufunc for m in homes) else None


def operation_name(ufunc: np.ufunc, inputs: tuple[Any, ...] = ()) -> str | None:
    name = known_name(ufunc)
    if name in LOGICAL_NAMES and all(map(is_boolean, inputs)):
        return LOGICAL_NAMES[name] if inputs else None
    name = OPERATION_NAMES.get(name or "", name)
    return name if name in ARITIES else None


def rule_for(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...]) -> Function | None:
    name = operation_name(ufunc, inputs[:1] if method != "__call__" else inputs)
    if method == "__call__":
        if name:
            return partial(elementwise, name)
        composite = COMPOSITES.get(known_name(ufunc) or "")
        return RULES.get(ufunc) or (composite and (lambda *xs: composite(*map(as_array, xs))))
    return UFUNC_METHODS[method](name) if name and method in UFUNC_METHODS else None


def store(target: Any, result: Any, key: Any = ...) -> Any:
    """Write into `out`."""
    if is_array(target) or target.dtype.kind in "bi":
        target[key] = result
    elif target.dtype == object:
        target[key] = to_objects(result)
    else:
        raise refusal(
            "an active value is stored in a plain array, which cannot keep its derivative. Write"
            " a = a + b for a += b, or make the array while recording, with np.zeros or np.array."
        )
    return target
