"""The operators, methods and attributes of active complex values."""

import operator
from functools import partial
from typing import Any

import numpy as np

from ..arrays.array import BINARY_OPERATORS, FACTS, OTHER_OPERATORS
from ..arrays.flat import Flat
from ..arrays.following import unsupported
from ..arrays.guards import plain_key
from ..arrays.operands import assembled, parts_of
from ..registry import Function
from .following import follow_function, follow_ufunc, is_complex_array, moved, plain_operand
from .values import ActiveComplex, ComplexArray, ComplexScalar, pair_of


class ComplexFlat(Flat):
    def __getitem__(self, key: Any) -> Any:
        key, self.index = plain_key(key), 0
        return moved(lambda z: z.flat[key], self.base)

    def __setitem__(self, key: Any, source: Any) -> None:
        self.base.real.flat[key], self.base.imag.flat[key] = pair_of(source).filled()


def assign(array: ComplexArray, key: Any, source: Any) -> None:
    key = plain_key(key)
    array.plain().copy()[key] = plain_operand(source)  # raises as it would
    real, imag = (assembled(parts_of(part).mapped(np.array)) for part in pair_of(source).filled())
    array.real[key], array.imag[key] = real, imag


def assign_flat(array: ComplexArray, source: Any) -> None:
    array.real.flat, array.imag.flat = pair_of(source).filled()


def set_shape(array: ComplexArray, shape: Any) -> None:
    view = array.plain().view()
    view.shape = plain_key(shape)  # raises if it would take a copy
    array.pairs = array.pairs.reshape(*view.shape, 2)


def lifted(value: Any) -> Any:
    """A scalar as an array without axes."""
    return value if is_complex_array(value) else moved(np.array, value)


def operator_of(function: Function, ufunc: np.ufunc, order: int = 1) -> Function:
    def apply(*operands: Any) -> Any:
        if any(
            item is None or getattr(type(item), "__array_ufunc__", 0) is None for item in operands
        ):
            return NotImplemented
        return follow_ufunc(ufunc, operands[::order], function)

    return apply


def on_ufunc(value: Any, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if method != "__call__":
        raise unsupported(f"the ufunc {ufunc.__name__}.{method}", " with complex numbers")
    return follow_ufunc(ufunc, inputs, **options)


def in_place_operator(ufunc: np.ufunc) -> Function:
    return lambda array, other: follow_ufunc(ufunc, (array, other), out=[array])


def member_named(name: str) -> Any:
    """Each of an array's is there, so that a model that asks `hasattr` goes its usual way."""

    def method(value: Any, *arguments: Any, **options: Any) -> Any:
        result = follow_function(own, (lifted(value), *arguments), options)
        stays_scalar = type(value) is ComplexScalar and is_complex_array(result) and not result.ndim
        return result[()] if stays_scalar else result

    def attribute(value: Any) -> Any:
        if name in ("shape", *FACTS):
            return getattr(value.plain(), name)
        raise unsupported(f"ndarray.{name}", " with complex numbers")

    own = getattr(np.ndarray, name)
    return method if callable(own) and name not in FACTS else property(attribute)


def add_members() -> None:
    names = (name for name in vars(np.ndarray) if name[0] != "_" and name not in ("real", "imag"))
    members: dict[str, Any] = {name: member_named(name) for name in names}
    members["__array_ufunc__"] = on_ufunc
    members["__array_function__"] = lambda z, function, types, *call: follow_function(
        function, *call
    )
    members["conj"] = members["conjugate"] = operator_of(
        operator.methodcaller("conjugate"), np.conjugate
    )
    members["flat"] = property(lambda z: ComplexFlat(lifted(z)))
    members["T"] = property(partial(moved, operator.attrgetter("T")))
    members["item"] = lambda z, *at: moved(lambda own: own.item(*plain_key(at)), lifted(z))
    members["tolist"] = lambda z: [row.tolist() for row in z] if np.ndim(z) else z.item()
    members["__getitem__"] = lambda z, key: moved(operator.itemgetter(plain_key(key)), z)
    for name, ufunc in (OTHER_OPERATORS | BINARY_OPERATORS).items():
        members[f"__{name}__"] = operator_of(getattr(operator, f"__{name}__"), ufunc)
    for name, ufunc in BINARY_OPERATORS.items():
        members[f"__r{name}__"] = operator_of(getattr(operator, f"__{name}__"), ufunc, -1)
        setattr(ComplexArray, f"__i{name}__", in_place_operator(ufunc))
    for name, member in members.items():
        setattr(ActiveComplex, name, member)
    for name, member in {
        "__setitem__": assign,
        "__contains__": lambda z, item: bool(np.any(z == item)),
        "flat": members["flat"].setter(assign_flat),
        "shape": members["shape"].setter(set_shape),
        "mT": property(partial(moved, np.matrix_transpose)),
    }.items():
        setattr(ComplexArray, name, member)


add_members()
