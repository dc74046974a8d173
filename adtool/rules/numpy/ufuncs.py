"""The ufuncs that are not one operation, and the methods of all."""

from functools import partial
from typing import Any

import numpy as np

from ...recording.arrays.agreement import DIFFERS, difference, shaken
from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.following import NO_RULE, follow_call, unsupported
from ...recording.arrays.guards import plain_key
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.moving import assign
from ...recording.arrays.operands import as_floats, is_active, to_objects
from ...recording.arrays.signatures import Call
from ...recording.arrays.storing import scratch_copy
from ...recording.kernels.recording import quietly
from ...recording.registry import COMPOSITES, UFUNC_METHODS, Operand, Operands, Rule, rule_of
from .reductions import ASSOCIATIVE, fold, on_objects, scan


def frexp(x: Any) -> Any:
    exponent = elementwise("exponent", x)
    return elementwise("ldexp", x, -exponent), exponent


COMPOSITES |= {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "divmod": lambda a, b: (elementwise("floor_divide", a, b), elementwise("remainder", a, b)),
    "modf": lambda x: (elementwise("fraction", x), elementwise("trunc", x)),
    "frexp": frexp,
}


def reduce(ufunc: np.ufunc, name: str) -> Rule | None:
    def derive(
        inputs: Operands, axis: Any = 0, initial: Operand = None, where: Operand = True
    ) -> Any:
        return fold(name, inputs[0], axis, initial=initial, where=where)

    return rule_of(derive) if name in ASSOCIATIVE else None


def accumulate(ufunc: np.ufunc, name: str) -> Rule:
    def derive(inputs: Operands, axis: int = 0) -> Any:
        return scan(name, as_floats(inputs[0]), axis)

    return rule_of(derive)


def outer(ufunc: np.ufunc, name: str) -> Rule:
    def derive(inputs: Operands) -> Any:
        a, b = inputs
        return elementwise(name, np.reshape(a, a.shape + (1,) * b.ndim), b)

    return rule_of(derive)


def at(ufunc: np.ufunc, name: str, target: Any, key: Any, *operands: Any) -> None:
    key, title = plain_key(key), f"the ufunc {ufunc.__name__}.at"
    if getattr(target, "dtype", None) not in (np.float64, object) or not is_active(
        (target, operands)
    ):
        call = Call.bind(ufunc.at, (target, key, *operands), {}, ("*inputs",))
        follow_call(call, NO_RULE, f"{title}, on this type,")
        return
    plain = plain_within(operands)
    quietly(ufunc.at, expected := scratch_copy(target), key, *plain)
    positions = np.arange(target.size).reshape(target.shape)[key]
    if target.ndim == 1 < positions.ndim:
        # NumPy 2.4 reads past a vector of operands that it should spread over a matrix of indices.
        plain = [np.broadcast_to(operand, positions.shape).copy() for operand in plain]
        quietly(ufunc.at, expected := scratch_copy(target), key, *plain)

    def nearby(rng: np.random.Generator) -> Any:
        own, *others = shaken((plain_within(target), *plain), rng)
        quietly(ufunc.at, own := np.array(own), key, *others)
        return own

    touched, slots = np.unique(positions, return_inverse=True)
    where = np.unravel_index(touched, target.shape) if target.ndim else np.newaxis
    objects = to_objects(target[where])
    quietly(
        on_objects(name).at, objects, slots.reshape(positions.shape), *map(to_objects, operands)
    )
    if target.dtype != object:
        found = np.array(plain_within(objects.tolist()), float)
        if differing := difference(expected[where], found, lambda rng: nearby(rng)[where]):
            raise unsupported(title, DIFFERS.format(*differing))
    assign(target, where, objects)
    if target.dtype != object:
        plain_within(target)[where] = expected[where]


UFUNC_METHODS |= {rule.__name__: rule for rule in (reduce, accumulate, outer)}
UFUNC_METHODS["at"] = lambda ufunc, name: Rule(direct=partial(at, ufunc, name))
