"""The complex scalar and the complex array that a model sees."""

import operator
import sys
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...errors import DerivativeLostError
from ..arrays.adopting import adopted, require_close
from ..arrays.kernels.operands import Composite, holds_complex, holds_ours, plain_within
from ..arrays.kernels.storage import new_array, values_of
from ..arrays.operands import as_floats, is_active, parts_of, refusal
from ..kernels.real import Real
from ..source import LIBRARIES, package_of
from .pairs import Pair


class ActiveComplex(Composite):
    """Its operators and functions are those of members.py, which adds them."""

    is_complex = True
    __hash__ = None  # type: ignore[assignment]
    real: Any
    imag: Any

    def _released(self) -> Any:
        if is_active(self):
            raise refusal(
                "an active complex value is turned into a plain one, by compiled code or by being"
                " stored in a plain array, which would lose its derivative. Collect such values"
                " with np.array or np.stack.",
                DerivativeLostError,
            )
        return self.plain()

    def __complex__(self) -> complex:
        return complex(self._released())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self._released(), dtype)

    def __bool__(self) -> bool:
        return bool((self.real != 0) | (self.imag != 0))

    def __format__(self, specification: str) -> str:
        return format(self.plain(), specification)

    def __repr__(self) -> str:
        return f"Active({self.plain()!r})"

    def __str__(self) -> str:
        return str(self.plain())

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        is_library = package_of(sys._getframe(1)) in LIBRARIES
        return type(self) if is_library else type(self.plain())


class ComplexScalar(ActiveComplex):
    def __init__(self, real: Any, imag: Any, kind: type) -> None:
        self.real, self.imag, self._kind = real, imag, kind

    def parts(self) -> list[Any]:
        return [self.real, self.imag]

    def plain(self) -> Any:
        return self._kind(complex(*plain_within(self.parts())))

    __iter__ = None  # or Python would iterate by `__getitem__`, which is there for `z[()]`


class ComplexArray(ActiveComplex):
    """`pairs` is an active array on the memory of the complex values, with a last axis of 2."""

    def __init__(self, pairs: Any) -> None:
        self.pairs = pairs

    def parts(self) -> list[Any]:
        return [self.pairs]

    def plain(self) -> Any:
        return values_of(self.pairs).view(complex)[..., 0]

    def __len__(self) -> int:
        return len(self.plain())

    def __iter__(self) -> Any:
        return (self[k] for k in range(len(self)))  # type: ignore[index]

    real = property(lambda z: z.pairs[..., 0], lambda z, x: operator.setitem(z.pairs, (..., 0), x))
    imag = property(lambda z: z.pairs[..., 1], lambda z, x: operator.setitem(z.pairs, (..., 1), x))


def as_pairs(values: Any) -> Any:
    """A view of a complex array."""
    return as_strided(values.real, (*values.shape, 2), (*values.strides, values.itemsize // 2))


def pair_of(item: Any) -> Pair:
    if issubclass(type(item), ActiveComplex):
        return Pair(item.real, item.imag)
    if type(item) is Real and isinstance(item, float):
        return Pair(item)
    if not np.iscomplexobj(plain_within(item)) and not holds_complex_objects(item):
        return Pair(as_floats(item)[()])
    if not holds_ours(item):
        return Pair(np.real(item), np.imag(item))
    parts = [pair_of(part).filled() for part in item]
    return Pair(*(as_floats([pair[k] for pair in parts]) for k in range(2)))


def holds_complex_objects(item: Any) -> bool:
    return type(item) is np.ndarray and item.dtype == object and holds_complex(item)


def scalar_of(expected: Any, pair: Pair) -> ComplexScalar:
    real, imag = (
        adopted(x, part, expected)
        for x, part in zip((expected.real, expected.imag), pair.filled(), strict=True)
    )
    return ComplexScalar(real, imag, type(expected))


def complex_of(expected: Any, pair: Pair) -> Any:
    """NumPy's or Python's own fresh result, with the pair's derivatives."""
    if not isinstance(expected, np.ndarray):
        return scalar_of(expected, pair)
    real, imag = (parts_of(part) for part in pair.filled())
    with np.errstate(all="ignore"):
        require_close(expected, real.values + 1j * imag.values)
    identifiers = np.stack([real.all_identifiers, imag.all_identifiers], -1)
    return ComplexArray(
        new_array(as_pairs(expected), identifiers, real.recording or imag.recording)
    )
