"""Runs a rule, holds its values to NumPy's, and gives NumPy's result its derivatives."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..kernels.real import Real, adopt
from ..registry import Role, Rule
from .agreement import DIFFERS, difference, shaken
from .guards import truth
from .kernels.operands import identifiers_within, ours_within, plain_within, recordings_within
from .kernels.storage import values_of
from .operands import (
    LARGEST_WHOLE,
    Unsupported,
    as_array,
    as_floats,
    is_array,
    one_recording,
    passive,
    with_identifiers,
)
from .results import leaves
from .signatures import Call, signature_of


def as_operand(item: Any) -> Any:
    return item if type(item) is Real else as_array(item)


def in_role(role: Role | None, item: Any) -> Any:
    if role is None or item is None:
        return plain_within(item)
    if role is Role.EACH:
        return [part if type(part) is str else as_operand(part) for part in item]
    return as_floats(item) if role is Role.FLOATS else as_operand(item)


def operand_types(call: Call, rule: Rule) -> list[np.dtype[Any]]:
    operands = [item for name, item in call.by_name({}).items() if name in rule.roles]
    parts = (part for item in plain_within(operands) for part in leaves(item))
    return [np.asarray(part).dtype for part in parts if type(part) is not str and part is not None]


def require_exact(call: Call, rule: Rule, expected: Any) -> None:
    """A tape computes in floats of double precision, which must give what NumPy's types give."""
    for leaf in leaves(expected):
        dtype = np.asarray(leaf).dtype
        if dtype.kind == "c":
            raise Unsupported(" with complex numbers")
        if dtype.type not in rule.types:
            raise Unsupported(f" with the type {dtype.name}")
        if dtype.kind == "i" and np.abs(leaf).max(initial=0) >= LARGEST_WHOLE:
            raise Unsupported(" with whole numbers this large")
    dtype = call.get("dtype")
    if dtype is not None and is_narrowed(call, rule, np.dtype(dtype)):
        raise Unsupported(f" with dtype={np.dtype(dtype)}")


def is_narrowed(call: Call, rule: Rule, dtype: np.dtype[Any]) -> bool:
    """Whether the type cannot hold an operand, or a quotient on the way, as in a mean of counts."""
    if not all(np.can_cast(own, dtype) for own in operand_types(call, rule)):
        return True
    if dtype.kind == "f":
        return False
    free = call.without(["dtype"])
    with suppress(TypeError), np.errstate(all="ignore"):  # truth values cannot be subtracted
        return np.asarray(leaves(free.run(plain_within(free.given)))[0]).dtype.kind == "f"
    return False


def derived(call: Call, rule: Rule, expected: Any) -> list[Any]:
    """The rule's results, one for each of NumPy's."""
    assert rule.derive is not None
    require_exact(call, rule, expected)
    named = call.by_name(signature_of(call.function).defaults)
    arguments = {n: in_role(rule.roles.get(n), x) for n, x in named.items() if n in rule.takes}
    return leaves(rule.derive(**arguments))


def fitted(call: Call, rule: Rule, results: Any, index: int, result: Any) -> Any:
    """One of NumPy's results, with the derivatives of the rule's."""

    def nearby(rng: np.random.Generator) -> Any:
        plain = call.mapped(
            lambda name, item: shaken(plain_within(item), rng) if name in rule.roles else item
        )
        return leaves(plain.run(plain_within(plain.given)))[index]

    expected = leaves(results)[index]
    values = np.asarray(expected)
    if values.dtype == bool:
        result = truth(result)
    elif (
        values.dtype.kind == "i"
        and recordings_within(result)
        and any(dtype.kind != "b" for dtype in operand_types(call, rule))
    ):
        result = result + 0.0  # no whole number is -0.0
    if differing := difference(values, spread(plain_within(result), values.shape), nearby):
        raise Unsupported(DIFFERS.format(*differing))
    recording = one_recording(result)
    if recording is None:
        return passive(expected)
    # Where it can, the rule's result itself goes on, so that its operation may still fuse.
    if not any(result is operand for operand in ours_within(call.given)):
        if type(result) is Real and not isinstance(expected, np.ndarray):
            return adopt(result, expected)
        if is_array(result) and result.base is None and has_layout(values_of(result), expected):
            values_of(result)[...] = expected
            return result
    return with_identifiers(expected, spread(identifiers_within(result), values.shape), recording)


def spread(array: Any, shape: tuple[int, ...]) -> Any:
    """A rule may leave out axes of length 1, and what broadcasting would repeat."""
    array = np.asarray(array)
    if array.shape == shape:
        return array
    fits = array.size == np.prod(shape, dtype=int)
    return array.reshape(shape) if fits else np.broadcast_to(array, shape)


def has_layout(values: Any, expected: Any) -> bool:
    return type(expected) is np.ndarray and all(
        getattr(values, fact) == getattr(expected, fact) for fact in ("dtype", "shape", "strides")
    )
