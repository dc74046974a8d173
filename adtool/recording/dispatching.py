"""Sends a call to the rules for real values, or to those for complex ones."""

import sys
from typing import Any

import numpy as np

from .arrays import following, ufuncs
from .arrays.in_place import is_unshared
from .arrays.operands import passive
from .complex import following as complex_following
from .complex.members import on_ufunc
from .registry import Function


def follow(function: Function, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if complex_following.is_complex_call(function, arguments, options):
        return complex_following.follow_function(function, arguments, options)
    return following.follow(function, arguments, options)


def follow_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    if complex_following.is_complex_call(ufunc, inputs, {"out": options.get("out")}):
        return on_ufunc(None, ufunc, method, *inputs, **options)
    if method == "__call__" and is_unshared(inputs, options, sys._getframe(1)):
        # `total += active`: nothing else has the plain array, so the name may get an active one.
        options = {"out": (passive(inputs[0].copy("K")),)}
    return ufuncs.follow_ufunc(ufunc, method, inputs, options)


def follow_operator(
    function: Function, ufunc: np.ufunc, operands: tuple[Any, ...], in_place: Function | None
) -> Any:
    if not complex_following.is_complex_call(ufunc, operands, {}):
        return ufuncs.follow_operator(function, ufunc, operands, in_place)
    return complex_following.follow_ufunc(
        ufunc, operands, function, out=[operands[0] if in_place else None]
    )
