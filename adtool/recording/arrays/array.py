"""The active array, as the model sees it."""

import operator
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import AdtoolError, DerivativeLostError
from ..kernels.real import Real
from ..kernels.recording import running_recording
from ..registry import Function
from ..source import LIBRARIES, blame, package_of
from .buffers import Buffers, activate, export, parts_of, refusal, to_objects, values_of
from .elementwise import elementwise, observe, plain_key, truth
from .moving import moved

# These do what NumPy's function of the same name does.
METHODS = (
    *("all", "any", "argmax", "argmin", "argsort", "clip", "cumprod", "cumsum", "diagonal", "dot"),
    *("max", "mean", "min", "nonzero", "prod", "put", "ravel", "repeat", "round", "searchsorted"),
    *("squeeze", "std", "sum", "swapaxes", "take", "trace", "var"),
)
BINARY_OPERATORS = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "truediv": np.divide,
    "floordiv": np.floor_divide,
    "mod": np.remainder,
    "divmod": np.divmod,
    "pow": np.power,
    "matmul": np.matmul,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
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


CONVERSION = (
    "an active array is turned into a plain one, by compiled code or by being stored in one"
)
CONSEQUENCE = (
    "which would lose its derivatives. Use supported functions, define the step with"
    " adtool.low_level_function, or pass x.value to treat x as a constant."
)


class NoBufferError(DerivativeLostError, BufferError):
    pass


def lost(action: str) -> AdtoolError:
    return refusal(f"{action}, {CONSEQUENCE}", DerivativeLostError)


class ActiveArray(Buffers):
    """An array of floats that records what is done with it. Views alias as NumPy's do."""

    __hash__ = None  # type: ignore[assignment]

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # The model must take the branch that it takes for an array. A library that asks is about
        # to skip its conversion and call compiled code, so it gets the truth.
        return ActiveArray if package_of(sys._getframe(1)) in LIBRARIES else np.ndarray

    @property
    def value(self) -> NDArray[Any]:
        """A plain copy, without derivatives. The tape notes the line."""
        recording = self._storage.recording
        if recording and recording.is_running and recording.accepts():
            recording.note("detached")
        return np.array(values_of(self))

    @property
    def identifier(self) -> NDArray[np.uint32]:
        """Each element's identifier, or 0 where it is passive."""
        return np.array(parts_of(self).all_identifiers)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._values.shape

    @shape.setter
    def shape(self, shape: Any) -> None:
        values, identifiers = self._values.view(), parts_of(self).all_identifiers.view()
        values.shape = identifiers.shape = shape
        Buffers.__init__(self, values, identifiers, self._storage, self._is_boolean)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(bool if self._is_boolean else float)

    @property
    def ndim(self) -> int:
        return self._values.ndim

    @property
    def size(self) -> int:
        return self._values.size

    @property
    def T(self) -> Any:
        return self.transpose()

    @property
    def mT(self) -> Any:
        return np.swapaxes(self, -1, -2)

    @property
    def real(self) -> Any:
        return self

    @property
    def imag(self) -> Any:
        return np.zeros(self.shape)

    @property
    def flat(self) -> Any:
        return Flat(self)

    @flat.setter
    def flat(self, values: Any) -> None:
        Flat(self)[:] = values

    def _select(self, key: Any) -> Any:
        return moved(operator.itemgetter(plain_key(key)), self)

    def _assign(self, key: Any, source: Any) -> None:
        key, parts = plain_key(key), parts_of(truth(source) if self._is_boolean else source)
        self._storage.settle()
        if self._storage.recording is not parts.recording and self._covers_storage(key):
            self._identifiers[...] = 0  # a buffer from an earlier recording is used again
        activate(self._storage, parts.recording)
        self._values[key] = parts.values
        self._identifiers[key] = parts.all_identifiers

    def _covers_storage(self, key: Any) -> bool:
        is_whole = key is ... or (isinstance(key, slice) and key == slice(None))
        return is_whole and self.size == self._storage.identifiers.size

    def _export(self, to_write: bool) -> NDArray[Any]:
        if self._is_boolean or (exported := export(self)) is None:
            # NumPy clears this error and asks __array__, so it must not count as the model's.
            raise NoBufferError(f"{blame()}: {CONVERSION}, {CONSEQUENCE}")
        # Fortran wrappers take what is no ndarray for their own copy, and would overwrite it.
        exported.flags.writeable &= to_write
        return exported

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        kind = np.dtype(self.dtype if dtype is None else dtype).kind
        if (exported := export(self)) is not None:
            return np.array(exported, dtype, copy=copy)
        if kind == "O":
            objects = to_objects(self)
            objects.flags.writeable = bool(copy)  # a write could not reach this array
            return objects
        if self._is_boolean or kind in "biu":
            return np.asarray(
                observe(truth(self) if kind == "b" else elementwise("trunc", self)), dtype
            )
        raise lost(CONVERSION)

    def __array_namespace__(self, api_version: str | None = None) -> Any:
        return np

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'numpy.ndarray' object has no attribute {name!r}")
        if name in ("flags", "strides", "itemsize", "nbytes", "device"):
            return getattr(values_of(self), name)
        if name == "base":
            return None if self._values.base is None else self
        if (exported := export(self)) is None:
            raise lost(f"ndarray.{name} needs an active array as plain numbers")
        return getattr(exported, name)

    def astype(self, dtype: Any, order: Any = "K", *, copy: bool = True, **options: Any) -> Any:
        if np.dtype(dtype) == self.dtype:
            return self.copy(order) if copy else self
        if np.dtype(dtype) == np.float64:
            return moved(lambda part: part.copy(order), self, is_boolean=False)
        return truth(self) if np.dtype(dtype) == bool else self.__array__(dtype, True)

    def copy(self, order: Any = "C") -> Any:
        return moved(operator.methodcaller("copy", order), self)

    def flatten(self, order: Any = "C") -> Any:
        return moved(operator.methodcaller("flatten", order), self)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return moved(operator.methodcaller("reshape", *plain_key(shape), **options), self)

    def transpose(self, *axes: Any) -> Any:
        return moved(operator.methodcaller("transpose", *axes), self)

    def view(self, *kinds: Any, **named: Any) -> Any:
        if all(
            kind in (np.ndarray, float, np.float64, self.dtype)
            for kind in (*kinds, *named.values())
        ):
            return self[...]
        return self.__getattr__("view")(*kinds, **named)

    def conjugate(self) -> Any:
        return self

    conj = conjugate

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *arguments: Any, **options: Any) -> None:
        self[...] = np.sort(self, *arguments, **options)

    def item(self, *index: Any) -> Any:
        positions = np.arange(self.size).reshape(self.shape)
        scalar = self[np.unravel_index(positions.item(*index), self.shape)]
        return scalar if type(scalar) is Real else scalar.item()

    def tolist(self) -> Any:
        exported = export(self)
        return (to_objects(self) if exported is None else exported).tolist()

    def _scalar(self) -> Any:
        if self.size != 1:
            raise TypeError("only arrays of one element can be converted to Python scalars")
        return self.item()

    def __bool__(self) -> bool:
        return bool(self._values if self.size != 1 else self.item())

    def __float__(self) -> float:
        return float(self._scalar())

    def __int__(self) -> int:
        return int(self._scalar())

    def __contains__(self, number: Any) -> bool:
        return bool(np.any(self == number))

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__array__(None, True).__reduce__()

    def __format__(self, specification: str) -> str:
        return format(values_of(self), specification)

    def __str__(self) -> str:
        return str(values_of(self))

    def __repr__(self) -> str:
        elements = np.array2string(values_of(self), separator=", ", prefix="ActiveArray(")
        return f"ActiveArray({elements})"


class Flat:
    """`array.flat`."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def _place(self, key: Any) -> Any:
        return np.unravel_index(np.arange(self._array.size)[plain_key(key)], self._array.shape)

    def __len__(self) -> int:
        return int(self._array.size)

    def __iter__(self) -> Any:
        return map(self._array.__getitem__, np.ndindex(self._array.shape))

    def __getitem__(self, key: Any) -> Any:
        return self._array[self._place(key)]

    def __setitem__(self, key: Any, values: Any) -> None:
        place = self._place(key)
        self._array[place] = moved(lambda part: np.resize(part, np.shape(place[0])), values)


def operator_for(ufunc: np.ufunc, form: str = "") -> Function:
    def method(self: Any, *others: Any) -> Any:
        if any(other is None or isinstance(other, str) for other in others):
            return NotImplemented
        if form != "i" and any(getattr(type(o), "__array_ufunc__", 0) is None for o in others):
            return NotImplemented
        if recording := running_recording():
            recording.begin_operation(ufunc in (np.add, np.multiply))
        operands = (*others, self) if form == "r" else (self, *others)
        return self.__array_ufunc__(
            ufunc, "__call__", *operands, **({"out": (self,)} if form == "i" else {})
        )

    return method


def method_for(function: Function) -> Function:
    return lambda self, *arguments, **options: function(self, *arguments, **options)


Buffers.public = ActiveArray
for _name in METHODS:
    setattr(ActiveArray, _name, method_for(getattr(np, _name)))
for _name, _ufunc in (BINARY_OPERATORS | OTHER_OPERATORS).items():
    for _form in ("", "r", "i") if _name in BINARY_OPERATORS else ("",):
        setattr(ActiveArray, f"__{_form}{_name}__", operator_for(_ufunc, _form))
