"""ndarray's methods, in terms of the functions. And names for what has no signature."""

import inspect
from typing import Any

import numpy as np

from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.kernels.storage import values_of
from ...recording.arrays.moving import assign
from ...recording.arrays.signatures import signature_of
from ...recording.registry import POSITIONAL_NAMES, RULES, Role, Rule, takes_over

LIKE_THEIR_FUNCTION = """argmax argmin argsort clip cumprod cumsum dot max mean min nonzero
    prod round searchsorted std sum take trace var"""
WITH_OTHER_PARAMETERS = {
    "all": "a axis dtype out keepdims",
    "any": "a axis dtype out keepdims",
    "choose": "a *choices",
    "compress": "a condition axis out",
}
MOVES_OF_THE_ARRAY = """conj conjugate copy diagonal flatten ravel repeat reshape squeeze swapaxes
    transpose"""
MOVES_INTO_THE_ARRAY = {"fill": "a value", "put": "a indices values mode"}
# Before NumPy 2.4, `inspect` knows nothing of the functions that are written in C.
COMPILED_FUNCTIONS = {
    "array": "object dtype",
    "asanyarray": "a dtype order",
    "asarray": "a dtype order",
    "ascontiguousarray": "a dtype",
    "asfortranarray": "a dtype",
    "bincount": "x weights minlength",
    "can_cast": "from_ to casting",
    "concatenate": "arrays axis out",
    "copyto": "dst src casting where",
    "dot": "a b out",
    "empty_like": "prototype dtype order subok shape",
    "fromiter": "iter dtype count",
    "inner": "a b",
    "may_share_memory": "a b max_work",
    "putmask": "a mask values",
    "result_type": "*arrays_and_dtypes",
    "shares_memory": "a b max_work",
    "vdot": "a b",
    "where": "condition x y",
}


@takes_over(np.ndarray.sort)
def sort(a: Any, *arguments: Any, **options: Any) -> None:
    trial = values_of(a).copy()
    trial.flags.writeable = values_of(a).flags.writeable
    trial.sort(*plain_within(arguments), **options)  # it is stricter than the function
    assign(a, ..., np.sort(a, *arguments, **options))


def add_method(name: str, parameters: str, rule: Rule) -> None:
    method = getattr(np.ndarray, name)
    RULES[method], POSITIONAL_NAMES[method] = rule, tuple(parameters.split())


def add_methods() -> None:
    for name, parameters in COMPILED_FUNCTIONS.items():
        try:
            inspect.signature(getattr(np, name))
        except ValueError:
            POSITIONAL_NAMES[getattr(np, name)] = tuple(parameters.split())
    for name in LIKE_THEIR_FUNCTION.split():
        function = getattr(np, name)
        add_method(name, " ".join(signature_of(function).positional), RULES[function])
    for name, parameters in WITH_OTHER_PARAMETERS.items():
        add_method(name, parameters, RULES[getattr(np, name)])
    for name in MOVES_OF_THE_ARRAY.split():
        add_method(name, "a *others", Rule({"a": Role.MOVED}))
    add_method("view", "a dtype type", Rule({"a": Role.MOVED}))
    add_method("astype", "a dtype order casting subok copy", Rule({"a": Role.MOVED}))
    for name, parameters in MOVES_INTO_THE_ARRAY.items():
        roles = dict.fromkeys(["a", "value", "values"], Role.MOVED)
        add_method(name, parameters, Rule(roles, target="a"))
