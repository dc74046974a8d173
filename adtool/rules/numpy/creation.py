"""Buffers that accept active values later, and conversions that keep them."""

from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.buffers import as_array, is_array, new_array, values_of
from ...recording.registry import BUFFERS, CONVERSIONS, implements


def keeps_dtype(rule: Any) -> Any:
    rule.takes_dtype = True
    return rule


def filled(plain: Any, fill_value: Any) -> Any:
    array = new_array(plain) if plain.dtype == np.float64 else plain
    array[...] = fill_value
    return array


def like(fill_value: float, a: Any, /, *arguments: Any, **options: Any) -> Any:
    return full_like(a, fill_value, *arguments, **options)


@implements(np.full_like, always=True)
@keeps_dtype
def full_like(a: Any, fill_value: Any, *arguments: Any, **options: Any) -> Any:
    return filled(np.empty_like(values_of(a), *arguments, **options), fill_value)


for _function, _fill in ((np.empty_like, 0.0), (np.zeros_like, 0.0), (np.ones_like, 1.0)):
    implements(_function, always=True)(keeps_dtype(partial(like, _fill)))


def full(shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C", **_: Any) -> Any:
    return filled(
        np.empty(shape, values_of(fill_value).dtype if dtype is None else dtype, order), fill_value
    )


def array(
    object: Any,
    dtype: Any = None,
    *,
    copy: bool | None = True,
    order: Any = None,
    ndmin: int = 0,
    **_: Any,
) -> Any:
    result = as_array(object)
    copy = getattr(copy, "name", None) == "ALWAYS" if isinstance(copy, Enum) else copy
    if dtype is not None and np.dtype(dtype) != result.dtype:
        result = result.astype(dtype)
    if order in ("C", "F") and not result.flags[order]:
        result = result.copy(order)
    elif copy and is_array(result):
        result = result.copy("K")
    return (
        result.reshape((1,) * (ndmin - result.ndim) + result.shape)
        if ndmin > result.ndim
        else result
    )


def asarray(
    a: Any, dtype: Any = None, order: Any = None, *, copy: bool | None = None, **_: Any
) -> Any:
    # An array of objects must stay itself, or writes to the result would not reach it.
    if type(a) is np.ndarray and dtype in (None, np.object_) and not copy:
        return a
    return array(a, dtype, copy=copy, order=order)


CONVERSIONS |= {
    np.array: array,
    np.asarray: asarray,
    np.asanyarray: asarray,
    np.ascontiguousarray: partial(array, copy=None, order="C", ndmin=1),
    np.asfortranarray: partial(array, copy=None, order="F", ndmin=1),
    np.full: full,
}
BUFFERS |= {
    *(np.zeros, np.empty, np.ones, np.full, np.eye, np.identity, np.array, np.copy, np.linspace),
    *(np.zeros_like, np.empty_like, np.ones_like, np.full_like, np.diag, np.tile, np.arange),
}
