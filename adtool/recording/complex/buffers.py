"""What `np.zeros(n, complex)` gives: a true array, until an active value is stored in it."""

import sys
import weakref
from typing import Any

import numpy as np

from ..arrays.array import NDARRAY, Disguise
from ..arrays.kernels.storage import new_array, view_within
from ..arrays.operands import is_active, refusal
from ..kernels.recording import running_recording
from .values import ComplexArray, as_pairs

SHARED = (
    "an active value is stored in a complex array that other code still shares as plain numbers,"
    " without derivatives. Give that code a copy of the array."
)


class Family:
    """The buffers on one memory. NumPy's plain views of them all refer to that memory."""

    def __init__(self, memory: Any) -> None:
        self.memory, self.members = memory, weakref.WeakValueDictionary[int, Any]()

    def activate(self) -> None:
        buffers = list(self.members.values())
        known = 2 + sum(buffer.base is self.memory for buffer in buffers)
        if sys.getrefcount(self.memory) > known or any(b.dtype != complex for b in buffers):
            raise refusal(SHARED)
        whole = new_array(as_pairs(self.memory), 0, running_recording())
        for buffer in buffers:
            buffer.pairs = view_within(whole, as_pairs(plain_view(buffer)))
            buffer.__class__ = FilledBuffer


def plain_view(item: Any) -> Any:
    if type(item) in (list, tuple):
        return type(item)(map(plain_view, item))
    return item.view(np.ndarray) if type(item) is ComplexBuffer else item


def part_property(name: str) -> property:
    def set_part(buffer: Any, source: Any) -> None:
        if buffer.family and is_active(source):
            buffer.family.activate()
        setattr(plain_view(buffer), name, source)

    return property(lambda buffer: getattr(plain_view(buffer), name), set_part)


class ComplexBuffer(NDARRAY):  # type: ignore[misc]
    family: Family | None = None

    def __array_finalize__(self, source: Any) -> None:
        family = getattr(source, "family", None)
        if family and np.may_share_memory(plain_view(self), family.memory):
            self.family, family.members[id(self)] = family, self

    def __setitem__(self, key: Any, source: Any) -> None:
        if self.family and is_active(source):
            self.family.activate()
            self[key] = source
        else:
            np.ndarray.__setitem__(self, key, source)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        outs = options.pop("out", ())
        if outs and type(outs[0]) is ComplexBuffer and outs[0].family and is_active(inputs):
            outs[0].family.activate()
        options |= {"out": plain_view(outs)} if outs else {}
        result = getattr(ufunc, method)(*plain_view(inputs), **options)
        return outs[0] if len(outs) == 1 else as_complex_buffer(result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        named = {name: plain_view(item) for name, item in options.items()}
        return function(*plain_view(arguments), **named)

    def __repr__(self) -> str:
        return repr(plain_view(self))

    def __reduce_ex__(self, protocol: Any) -> Any:
        return plain_view(self).__reduce__()

    def copy(self, order: Any = "C") -> Any:
        return as_complex_buffer(plain_view(self).copy(order))

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return plain_view(self).astype(*arguments, **options)

    real, imag = part_property("real"), part_property("imag")


class FilledBuffer(NDARRAY, ComplexArray, metaclass=Disguise):  # type: ignore[misc]
    """A complex array with a buffer's layout."""


def as_complex_buffer(result: Any) -> Any:
    """For a fresh array. Anything else stays."""
    is_fresh = type(result) is np.ndarray and result.dtype == complex and result.base is None
    if not is_fresh or running_recording() is None:
        return result
    buffer = result.view(ComplexBuffer)
    buffer.family = Family(result)
    buffer.family.members[id(buffer)] = buffer
    return buffer
