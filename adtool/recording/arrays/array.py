"""The two kinds of array that a model sees.

A `Buffer` is a true ndarray, so all code takes it. When an active value is stored in it, it and its
views turn into `ActiveArray`s in place. Compiled code does not take those for ndarrays, and so
cannot read their values without our knowing.
"""

import operator
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.real import real_of
from ..kernels.recording import running_recording
from ..source import LIBRARIES, package_of
from ..text import note_text
from .exports import CONVERSION, export, lost
from .flat import Flat
from .guards import plain_key
from .kernels.entry_points import ArraySlots, Method, Operator
from .kernels.operands import identifiers_within, recordings_within
from .kernels.storage import hide, identifiers_of, new_array, storage_of, values_of
from .moving import cast, move_into, moved
from .operands import is_array, recording_for, to_objects

BINARY_OPERATORS = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "floordiv": np.floor_divide,
    "mod": np.remainder,
    "pow": np.power,
    "matmul": np.matmul,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "lshift": np.left_shift,
    "rshift": np.right_shift,
}
OTHER_OPERATORS = {
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "neg": np.negative,
    "pos": np.positive,
    "abs": np.absolute,
    "invert": np.invert,
}
FACTS = ("dtype", "ndim", "size", "flags", "strides", "itemsize", "nbytes", "device", "setflags")
NDARRAY: Any = np.ndarray  # its members are replaced wholesale, so their types do not carry over
STATE = ("_values", "_storage", "_base")


def view_property(name: str) -> property:
    def set_elements(array: Any, source: Any) -> None:
        getattr(array, name)[...] = source

    return property(lambda array: moved(operator.attrgetter(name), array), set_elements)


class Members(ArraySlots):
    """ndarray's other methods and its operators are added below."""

    __slots__ = ()
    __hash__ = None  # type: ignore[assignment]
    T, mT, real = view_property("T"), view_property("mT"), view_property("real")

    @property
    def imag(self) -> Any:
        return values_of(self).imag

    @property
    def base(self) -> Any:
        return getattr(self, "_base", None)

    @property
    def flat(self) -> Any:
        return Flat(self)

    @flat.setter
    def flat(self, source: Any) -> None:
        move_into(lambda slots, part: setattr(slots, "flat", part), self, source)

    @property
    def value(self) -> NDArray[Any]:
        """A plain copy, without derivatives. The tape notes the line."""
        recording = storage_of(self).recording if is_array(self) else None
        if recording and (recording.is_running or recording.is_waiting):
            recording_for(self).note("detached")  # type: ignore[union-attr]
        return np.array(values_of(self))

    @property
    def identifier(self) -> NDArray[np.uint32]:
        """Each element's identifier, or 0 where it is passive."""
        return np.array(identifiers_within(self))

    def resize(self: Any, *shape: Any, **options: Any) -> None:
        if not values_of(self).flags.forc:
            values_of(self).view().resize(*plain_key(shape), refcheck=False)  # NumPy's refusal
        values, identifiers = values_of(self).copy("A"), identifiers_of(self).copy("A")
        for part in (values, identifiers):
            part.resize(*plain_key(shape), **options | {"refcheck": False})
        if values.size == self.size or self.base is not None:
            view = values_of(self).view() if is_array(self) else self
            np.ndarray.resize(view, values.shape, refcheck=False)  # a view refuses another size
            self._values = view if is_array(self) else None
            return
        resized = new_array(values, identifiers, storage_of(self).recording)
        hide(self)
        self._values, self._storage = values, storage_of(resized)

    def __contains__(self, number: Any) -> bool:
        return bool(np.any(self == number))

    def __copy__(self: Any) -> Any:
        return self.copy("K")

    def __deepcopy__(self: Any, memo: Any) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.array(self).__reduce__()

    def __format__(self, specification: str) -> str:
        text_may_return(self)
        return format(values_of(self), specification)

    def __str__(self) -> str:
        text_may_return(self)
        return str(values_of(self))

    def __repr__(self) -> str:
        if text_may_return(self) or not is_array(self):
            return repr(values_of(self))
        elements = np.array2string(values_of(self), separator=", ", prefix="ActiveArray(")
        return f"ActiveArray({elements})"


def text_may_return(array: Any) -> bool:
    recording = running_recording()
    if is_array(array) and getattr(storage_of(array).recording, "is_waiting", False):
        recordings_within(array)  # borrows it
    is_own = is_array(array) and recording is not None and storage_of(array).recording is recording
    return is_own and note_text(storage_of(array).recording)


class Buffer(Members, NDARRAY):  # type: ignore[misc]
    """An array of floats that was made while recording, and has nothing active in it."""

    __slots__ = STATE


class Disguise(type):
    def mro(cls) -> list[type]:
        """The class has ndarray's layout, so that a buffer can turn into it, but is no ndarray."""
        return [base for base in super().mro() if base is not np.ndarray]


class ActiveArray(Members, NDARRAY, metaclass=Disguise):  # type: ignore[misc]
    """An array that records what is done with it."""

    __slots__ = STATE
    __array_finalize__ = np.ndarray.__array_finalize__

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # The model must take the branch that it takes for an array. A library that asks is about
        # to skip its conversion and call compiled code, so it gets the truth.
        return ActiveArray if package_of(sys._getframe(1)) in LIBRARIES else np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return values_of(self).shape

    @shape.setter
    def shape(self, shape: Any) -> None:
        view = values_of(self).view()
        view.shape = plain_key(shape)
        self._values = view

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        kind = np.dtype(self.dtype if dtype is None else dtype).kind
        if kind == "O":
            objects = to_objects(self)
            objects.flags.writeable = bool(copy)  # a write could not reach this array
            return objects
        converted = cast(self, np.dtype(dtype)) if dtype is not None and kind in "biu" else self
        exported = export(converted) if is_array(converted) else converted
        if exported is None:
            raise lost(CONVERSION)
        return np.array(exported, dtype, copy=copy)

    def __array_namespace__(self, api_version: str | None = None) -> Any:
        return np

    def item(self, *index: Any) -> Any:
        index = plain_key(index)
        value, identifier = values_of(self).item(*index), identifiers_of(self).item(*index)
        return real_of(value, identifier, storage_of(self).recording)

    def tolist(self) -> Any:
        return to_objects(self).tolist()

    def __bool__(self) -> bool:
        bool(values_of(self))  # raises unless there is one element
        return self.size > 0 and bool(self.item())

    def __float__(self) -> float:
        float(np.zeros_like(values_of(self)))  # raises unless it stands for a scalar
        return float(self.item())

    def __int__(self) -> int:
        int(np.zeros_like(values_of(self)))
        return int(self.item())

    def __index__(self) -> int:
        operator.index(values_of(self))
        return int(self.item())


def exported_property(name: str) -> property:
    def get(array: Any) -> Any:
        if (exported := export(array)) is None:
            raise lost(f"ndarray.{name} needs an active array as plain numbers")
        return getattr(exported, name)

    return property(get)


def add_members() -> None:
    for name, member in vars(np.ndarray).items():
        if name in FACTS:
            setattr(ActiveArray, name, property(operator.attrgetter(f"_values.{name}")))
        elif name in ("data", "ctypes"):
            setattr(ActiveArray, name, exported_property(name))
        elif callable(member) and name[0] != "_" and not hasattr(Members, name):
            setattr(Members, name, Method(member))
    for name, ufunc in OTHER_OPERATORS.items():
        setattr(Members, f"__{name}__", Operator(getattr(operator, name), ufunc))
    for name, ufunc in (BINARY_OPERATORS | {"divmod": np.divmod}).items():
        function = getattr(operator, f"__{name}__", divmod)
        setattr(Members, f"__{name}__", Operator(function, ufunc))
        setattr(Members, f"__r{name}__", Operator(function, ufunc, is_reflected=True))
        if in_place := getattr(operator, f"__i{name}__", None):
            setattr(Members, f"__i{name}__", Operator(function, ufunc, in_place=in_place))


add_members()
