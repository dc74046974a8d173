"""Where NumPy hands over: `__array_ufunc__`, `__array_function__` and a real's attributes."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from ...core.operations import ARITIES, CODES, NAMES
from ...errors import AdtoolError, DerivativeLostError
from ..kernels.real import Real, peek
from ..kernels.recording import running_recording
from ..registry import ALWAYS, RULES, Function
from .array import METHODS, ActiveArray
from .buffers import as_array, as_buffer, export, holds_ours, is_active, is_array, refusal
from .elementwise import elementwise, is_boolean, observe, truth
from .ufuncs import operation_name, rule_for, store

SCALAR_UFUNCS = {
    ufunc: CODES[name]
    for ufunc in vars(np).values()
    if isinstance(ufunc, np.ufunc) and (name := operation_name(ufunc))
}
"""A real records these without any Python."""
WITHOUT_EFFECT = ("casting", "subok", "like", "device")


class LosesDerivative(Exception):
    """Raised within this module only."""


def as_plain(item: Any) -> Any:
    """Conditions and whole numbers have no derivative to lose, only a guard to leave."""
    if (is_array(item) and is_boolean(item)) or (type(item) is Real and isinstance(item, int)):
        return observe(item)
    if is_array(item):
        if (exported := export(item)) is None:
            raise LosesDerivative
        return exported
    if type(item) is Real:
        if is_active(item):
            raise LosesDerivative
        return peek(item)
    if type(item) is np.ndarray and holds_ours(item):
        return as_plain(as_array(item))
    if type(item) in (list, tuple) and holds_ours(item):
        return type(item)(map(as_plain, item))
    return item


def run_plain(
    function: Function, title: str, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Leave the call to NumPy, if nothing active goes into it."""
    try:
        arguments, given = (
            as_plain(arguments),
            {key: as_plain(value) for key, value in options.items()},
        )
    except LosesDerivative:
        raise unsupported(title) from None
    result = function(*arguments, **given)
    if (out := options.get("out")) is not None:
        return out[0] if type(out) is tuple and len(out) == 1 else out
    if any(result is argument for argument in arguments) or running_recording() is None:
        return result
    return as_buffer(result)


def unsupported(title: str) -> AdtoolError:
    return refusal(
        f"{title} is not supported on active values. Write it with supported functions, define it"
        " with adtool.low_level_function, or pass x.value to treat x as a constant.",
        DerivativeLostError,
    )


def run_rule(
    rule: Function, title: str, arguments: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Apply a rule, and see to the options that all rules share."""
    options = {key: value for key, value in options.items() if key not in WITHOUT_EFFECT}
    out = options.pop("out", None)
    if not getattr(rule, "takes_dtype", False):
        dtype = options.pop("dtype", None)
        if dtype is not None and np.dtype(dtype) not in (np.float64, object):
            raise unsupported(f"{title} with dtype={np.dtype(dtype)}")
    try:
        result = rule(*arguments, **options)
    except TypeError:
        try:
            inspect.signature(rule).bind(*arguments, **options)
        except TypeError as error:
            raise unsupported(f"{title} in this form ({error})") from None
        raise
    if result is NotImplemented:
        raise unsupported(f"{title} in this form")
    return result if out is None else store(out, result)


def apply_function(function: Function, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    title = f"{function.__module__}.{function.__name__}"
    if function in ALWAYS or (function in RULES and is_active((*arguments, *options.values()))):
        return run_rule(RULES[function], title, arguments, options)
    return run_plain(function, title, arguments, options)


def apply_ufunc(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    title = f"the ufunc {ufunc.__name__}" + ("" if method == "__call__" else f".{method}")
    rule = rule_for(ufunc, method, inputs)
    if rule is None or not is_active((*inputs, *options.values())):
        return run_plain(getattr(ufunc, method), title, inputs, options)
    options = {key: value for key, value in options.items() if key != "order"}
    outs = options.pop("out", ()) or (None,) * ufunc.nout
    mask = options.pop("where", True) if method == "__call__" else True
    name = operation_name(ufunc, inputs) if method == "__call__" else None
    if name and mask is True and not options and is_array(outs[0]) and not is_boolean(outs[0]):
        return elementwise(name, *inputs, into=outs[0])  # so that `x += a * b` is one statement
    result = run_rule(rule, title, inputs, options)
    results = list(result) if ufunc.nout > 1 else [result]
    for k, out in enumerate(outs):
        if mask is not True:
            results[k] = RULES[np.where](truth(mask), results[k], 0.0 if out is None else out)
        if out is not None:
            results[k] = store(out, results[k])
    return tuple(results) if ufunc.nout > 1 else results[0]


def apply_operation(operation: int, a: Any, b: Any) -> Any:
    return elementwise(NAMES[operation], a, b)


def scalar_attribute(real: Real, name: str) -> Any:
    """What a NumPy scalar has, and the methods through which ufuncs reach into object arrays."""
    facts = {"shape": (), "ndim": 0, "size": 1, "T": real, "dtype": np.dtype(real.__class__)}
    if name in facts:
        return facts[name]
    if name in ("item", "tolist", "copy", "squeeze", "conj"):
        return lambda: real
    if isinstance(ufunc := getattr(np, name, None), np.ufunc) and operation_name(ufunc) in ARITIES:
        return partial(ufunc, real)
    if name in METHODS or name in ("astype", "reshape", "flatten"):
        return partial(scalar_method, real, name)
    raise AttributeError(f"'float' object has no attribute {name!r}")


def scalar_method(real: Real, name: str, /, *arguments: Any, **options: Any) -> Any:
    result = getattr(as_array(real), name)(*arguments, **options)
    return result[()] if getattr(result, "ndim", 1) == 0 and type(result) is not Real else result


def on_ufunc(array: ActiveArray, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if recording := running_recording():
        recording.begin_operation(ufunc in (np.add, np.multiply))
    return apply_ufunc(ufunc, method, inputs, options)


def on_function(
    array: ActiveArray, function: Function, types: Any, arguments: Any, options: Any
) -> Any:
    if recording := running_recording():
        recording.begin_operation()
    return apply_function(function, arguments, options)


ActiveArray.__array_ufunc__ = on_ufunc  # type: ignore[attr-defined]
ActiveArray.__array_function__ = on_function  # type: ignore[attr-defined]
