"""The ufuncs that are not one operation, and the methods of all."""

from functools import partial
from typing import Any

import numpy as np

from ...core.operations import ARITIES, CODES
from ...recording.arrays.buffers import as_array, assembled, parts_of, to_objects
from ...recording.arrays.elementwise import elementwise, plain_key
from ...recording.arrays.ufuncs import store
from ...recording.kernels.real import apply
from ...recording.registry import COMPOSITES, UFUNC_METHODS
from .reductions import ASSOCIATIVE, fold


def copy_of(x: Any) -> Any:
    return assembled(parts_of(x).mapped(np.array))


def frexp(x: Any) -> Any:
    exponent = elementwise("exponent", x)
    return elementwise("ldexp", x, -exponent), exponent


COMPOSITES |= {
    "positive": copy_of,
    "conjugate": copy_of,
    "divmod": lambda a, b: (elementwise("floor_divide", a, b), elementwise("remainder", a, b)),
    "modf": lambda x: (elementwise("fraction", x), elementwise("trunc", x)),
    "frexp": frexp,
}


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


def reduction(name: str) -> Any:
    if name not in ASSOCIATIVE:
        return None
    return lambda array, axis=0, **options: fold(name, array, axis, **options)


UFUNC_METHODS["reduce"] = reduction
UFUNC_METHODS |= {rule.__name__: partial(partial, rule) for rule in (accumulate, at, outer)}
