"""NumPy's and SciPy's ufuncs on active values."""

import sys
from functools import partial
from typing import Any

import numpy as np

from ...core.operations import ARITIES, CODES
from ...core.real import apply
from .buffers import as_array, assembled, is_array, parts_of, refusal, to_objects
from .elementwise import elementwise, is_boolean, plain_key
from .reductions import ASSOCIATIVE, fold
from .registry import RULES, Function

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


def copy_of(x: Any) -> Any:
    return assembled(parts_of(x).mapped(np.array))


def frexp(x: Any) -> Any:
    exponent = elementwise("exponent", x)
    return elementwise("ldexp", x, -exponent), exponent


def xlogy(logarithm: str, x: Any, y: Any) -> Any:
    """Zero where x is. Only where the logarithm is infinite does that need a choice."""
    logarithms = elementwise(logarithm, y)
    return x * elementwise("where", (x == 0) & elementwise("isinf", logarithms), 0.0, logarithms)


def betaln(a: Any, b: Any) -> Any:
    return elementwise("gammaln", a) + elementwise("gammaln", b) - elementwise("gammaln", a + b)


COMPOSITES: dict[str, Function] = {
    "positive": copy_of,
    "conjugate": copy_of,
    "divmod": lambda a, b: (elementwise("floor_divide", a, b), elementwise("remainder", a, b)),
    "modf": lambda x: (elementwise("fraction", x), elementwise("trunc", x)),
    "frexp": frexp,
    "exp10": partial(elementwise, "power", 10.0),
    "logit": lambda p: elementwise("log", p / (1 - p)),
    "log_expit": lambda x: -elementwise("logaddexp", 0.0, -x),
    "xlogy": partial(xlogy, "log"),
    "xlog1py": partial(xlogy, "log1p"),
    "betaln": betaln,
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
    if name and method == "reduce" and name in ASSOCIATIVE:
        return lambda array, axis=0, **options: fold(name, array, axis, **options)
    methods: dict[str, Function] = {"accumulate": accumulate, "at": at, "outer": outer}
    return partial(methods[method], name) if name and method in methods else None


def on_objects(name: str) -> np.ufunc:
    """For the loops in which each step needs the one before."""
    return np.frompyfunc(partial(apply, CODES[name]), ARITIES[name], 1)


def accumulate(name: str, array: Any, axis: int = 0) -> Any:
    with np.errstate(all="ignore"):
        return as_array(on_objects(name).accumulate(to_objects(array), axis))


def outer(name: str, a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    return elementwise(name, a.reshape(a.shape + (1,) * b.ndim), b)


def at(name: str, target: Any, key: Any, *operands: Any) -> None:
    positions = np.arange(target.size).reshape(target.shape)[plain_key(key)]
    touched, slots = np.unique(positions, return_inverse=True)
    where = np.unravel_index(touched, target.shape)
    objects = to_objects(target[where])
    with np.errstate(all="ignore"):
        on_objects(name).at(objects, slots.reshape(np.shape(positions)), *map(to_objects, operands))
    store(target, objects, where)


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
