"""The sparse matrix that a model sees once an entry is active."""

import sys
from importlib import import_module
from typing import Any

import numpy as np

from ...errors import DerivativeLostError
from ...recording.arrays.following import unsupported
from ...recording.arrays.guards import plain_key
from ...recording.arrays.kernels.operands import Composite, holds_complex, plain_within
from ...recording.arrays.operands import WAYS_OUT, Unsupported, as_floats, refusal, to_objects
from ...recording.source import LIBRARIES, package_of
from .sharing import CHANGED, MOST_WATCHED, SHARING_FORMATS, Sharing
from .triplets import Triplets, is_stored, sums_by_group

FORMATS = ("coo", "csr", "csc", "lil", "dok", "dia")
MOST_EDITED_SINGLY = 1000


def plain_class(format: str, is_matrix: bool) -> Any:
    return getattr(import_module("scipy.sparse"), f"{format}_{'matrix' if is_matrix else 'array'}")


def is_plain_sparse(item: Any) -> bool:
    return type(item).__module__.startswith("scipy.sparse") and hasattr(item, "tocoo")


def is_active_sparse(item: Any) -> bool:
    return issubclass(type(item), ActiveSparse)


def is_sparse(item: Any) -> bool:
    return is_active_sparse(item) or is_plain_sparse(item)


def triplets_of(item: Any) -> Triplets:
    if is_active_sparse(item):
        return item.triplets  # type: ignore[no-any-return]
    try:
        if holds_complex(item) or getattr(item, "dtype", np.dtype(float)).kind == "c":
            raise Unsupported(" with complex numbers")
        return (
            Triplets.of_plain(item) if is_plain_sparse(item) else Triplets.of_dense(dense_of(item))
        )
    except Unsupported as reason:
        raise unsupported("A sparse matrix", reason) from None


def dense_of(item: Any) -> Any:
    if type(item) is DenseMatrix or isinstance(item, np.matrix):
        return item.A
    return triplets_of(item).dense() if is_sparse(item) else as_floats(item)


class DenseMatrix:
    """Where SciPy gives an `np.matrix`. It can only be made an array, or be stored."""

    def __init__(self, array: Any) -> None:
        self.A, self.A1, self.shape = array, array.ravel(), array.shape

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return to_objects(self.A)


class ActiveSparse(Composite):
    """One class for all formats. In `csr` and `csc`, `data` has SciPy's canonical order."""

    __array_ufunc__ = None
    __array_priority__ = 10.2
    ndim, dtype = 2, np.dtype(float)
    _sharings: tuple[Sharing, ...] = ()

    def __init__(self, triplets: Triplets, format: str, is_matrix: bool) -> None:
        if format != "coo":
            triplets = triplets.T.canonical().T if format == "csc" else triplets.canonical()
        self._stored, self.format, self.is_matrix = triplets, format, is_matrix
        self.shape = triplets.shape
        self._edits: dict[int, Any] = {}
        self._sorted: tuple[Any, Any] | None = None

    def like(self, triplets: Triplets, format: str | None = None) -> "ActiveSparse":
        """A result of arithmetic, by default."""
        format = format or (self.format if self.format == "csc" else "csr")
        return ActiveSparse(
            triplets._replace(entries=triplets.entries.copy()), format, self.is_matrix
        )

    @property
    def triplets(self) -> Triplets:
        if any(sharing.is_broken(self) for sharing in self._sharings):
            raise refusal(CHANGED)
        return self._edited()

    def _edited(self) -> Triplets:
        if self._edits:
            edits, self._edits = self._edits, {}
            self._replace(np.array(list(edits)), as_floats(list(edits.values())))
        return self._stored

    def shared_with(self, twin: "ActiveSparse") -> "ActiveSparse":
        """Returns `twin`, which SciPy would have made without a copy."""
        if self.format in SHARING_FORMATS:
            sharing = Sharing(lambda own: own._edited().entries, self, twin)
            twin._sharings = (*(own for own in self._sharings if not own.is_broken()), sharing)
            self._sharings = (*self._sharings, sharing)[-MOST_WATCHED:]
        return twin

    def _become(self, triplets: Triplets) -> None:
        ActiveSparse.__init__(self, triplets, self.format, self.is_matrix)

    def _replace(self, keys: Any, entries: Any) -> None:
        stays, new = ~np.isin(self._stored.keys, keys), is_stored(entries)
        rows, columns = np.divmod(keys[new], self.shape[1])
        added = Triplets(entries[new], rows, columns, self.shape)
        self._become(self._stored.chosen(stays).plus(added))

    def parts(self) -> list[Any]:
        return [self.triplets.entries]

    def plain(self) -> Any:
        entries, rows, columns, shape = self.triplets
        return plain_class("coo", self.is_matrix)(
            (plain_within(entries), (rows, columns)), shape
        ).asformat(self.format)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        is_library = package_of(sys._getframe(1)) in LIBRARIES
        return ActiveSparse if is_library else plain_class(self.format, self.is_matrix)

    def __repr__(self) -> str:
        return f"Active({self.plain()!r})"

    def __getattr__(self, name: str) -> Any:
        if name in ("row", "col", "coords", "indices", "indptr"):
            places = np.array(getattr(self.plain(), name))
            places.flags.writeable = False
            return places
        if name.startswith("to") and name[2:] in FORMATS:
            return lambda copy=False: self.asformat(name[2:], copy)
        if name[:2] == "__" or not hasattr(plain_class(self.format, self.is_matrix), name):
            raise AttributeError(f"an active sparse matrix has no attribute {name!r}")
        raise refusal(
            f"a sparse matrix's {name} is not supported on active values. {WAYS_OUT}",
            DerivativeLostError,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        cause = "an active sparse matrix goes to a function that has no rule for it."
        raise refusal(f"{cause} {WAYS_OUT}", DerivativeLostError)

    @property
    def data(self) -> Any:
        if self.format not in ("coo", "csr", "csc"):
            raise refusal(
                f"the data of an active {self.format} matrix is not laid out so. Call tocsr."
            )
        return self.triplets.entries

    @data.setter
    def data(self, entries: Any) -> None:
        self._stored = self.triplets._replace(entries=as_floats(entries).reshape(self.data.shape))

    nnz = size = property(lambda self: len(self.triplets.rows))
    T = property(lambda self: self.transpose())

    def asformat(self, format: str | None, copy: bool = False) -> "ActiveSparse":
        if format in (None, self.format) and not copy:
            return self
        twin = self.like(self.triplets, format or self.format)
        return self.shared_with(twin) if format == "coo" and not copy else twin

    def copy(self) -> "ActiveSparse":
        return self.asformat(None, True)

    def astype(self, dtype: Any, **options: Any) -> "ActiveSparse":
        if np.dtype(dtype) == float and not options.get("copy", True):
            return self
        return self.like(
            self.triplets._replace(entries=self.triplets.entries.astype(dtype)), self.format
        )

    def transpose(self, axes: Any = None, copy: bool = False) -> "ActiveSparse":
        format = {"csr": "csc", "csc": "csr"}.get(self.format, self.format)
        twin = self.like(self.triplets.T, format)
        return twin if copy else self.shared_with(twin)

    def sum_duplicates(self) -> None:
        self._become(self.triplets.canonical())

    eliminate_zeros = sort_indices = sum_duplicates

    def toarray(self) -> Any:
        return self.triplets.dense()

    def _dense(self, array: Any) -> Any:
        return DenseMatrix(array) if self.is_matrix else array

    def todense(self) -> Any:
        return self._dense(self.toarray())

    def _diagonal(self, k: int) -> Any:
        rows = np.arange(max(-k, 0), min(self.shape[0], self.shape[1] - k))
        return rows * self.shape[1] + rows + k

    def diagonal(self, k: int = 0) -> Any:
        return self.triplets.canonical().at(self._diagonal(k))

    def trace(self, offset: int = 0) -> Any:
        return np.sum(self.diagonal(offset))

    def setdiag(self, values: Any, k: int = 0) -> None:
        keys, values = self._diagonal(k), as_floats(values)
        keys = keys[: len(values)] if values.ndim else keys
        self._become(self.triplets)
        self._replace(
            keys, values[: len(keys)] if values.ndim else np.broadcast_to(values, len(keys))
        )

    def sum(self, axis: int | None = None) -> Any:
        if axis is None:
            return np.sum(self.triplets.entries)
        own = self.triplets.T if axis in (0, -2) else self.triplets
        sums = sums_by_group(own.entries, own.rows, own.shape[0])
        return DenseMatrix(np.expand_dims(sums, axis)) if self.is_matrix else sums

    def _keys(self, key: Any) -> Any:
        rows, columns = np.ogrid[: self.shape[0], : self.shape[1]]
        return (
            np.broadcast_to(rows, self.shape)[key] * self.shape[1]
            + np.broadcast_to(columns, self.shape)[key]
        )

    def _element(self, key: int) -> Any:
        if key in self._edits:
            return self._edits[key]
        if self._sorted is None:
            self._sorted = np.argsort(keys := self._stored.keys), np.sort(keys)
        order, keys = self._sorted
        place = int(keys.searchsorted(key))
        is_there = place < len(keys) and keys[place] == key
        return self._stored.entries[order[place]] if is_there else np.float64(0)

    def _flat(self, key: Any) -> int | None:
        """For the key of one element."""
        if self.format in ("coo", "dia"):
            raise TypeError(f"a {self.format} matrix cannot be indexed. Call tocsr or tolil.")
        if (
            type(key) is not tuple
            or len(key) != 2
            or not all(isinstance(k, int | np.integer) for k in key)
        ):
            return None
        return range(self.shape[0])[key[0]] * self.shape[1] + range(self.shape[1])[key[1]]

    def __getitem__(self, key: Any) -> Any:
        if (flat := self._flat(key := plain_key(key))) is not None:
            return self._element(flat)
        is_block = type(key) is tuple and all(np.ndim(part) == 2 for part in key)
        if is_block and (keys := self._keys(key)).size <= MOST_EDITED_SINGLY:
            block = [[self._element(flat) for flat in row] for row in keys.tolist()]
            return self.like(Triplets.of_dense(block), self.format)
        numbers = self.triplets._replace(entries=np.arange(1.0, self.nnz + 1))
        chosen = ActiveSparse(numbers, "csr", self.is_matrix).plain()[key]
        if is_plain_sparse(chosen):
            return self.like(renumbered(triplets_of(chosen), self.triplets.entries), self.format)
        return self._dense(np.append(0.0, self.triplets.entries)[np.asarray(chosen, np.intp)])

    def __setitem__(self, key: Any, value: Any) -> None:
        if (flat := self._flat(key := plain_key(key))) is not None:
            self._edits[flat] = value if isinstance(value, float) else as_floats(value).item()
            return
        keys, entries = self._keys(key), dense_of(value)
        entries = (
            entries.reshape(keys.shape)
            if entries.size == keys.size
            else np.broadcast_to(entries, keys.shape)
        )
        if keys.size <= MOST_EDITED_SINGLY:
            self._edits.update(zip(keys.ravel().tolist(), entries.ravel(), strict=True))
            return
        self._become(self.triplets)
        unique, last = np.unique(keys.ravel()[::-1], return_index=True)
        self._replace(unique, entries.ravel()[::-1][last])

    def _require(self, fits: bool, other: Any) -> None:
        if not fits:
            raise ValueError(f"the shapes {self.shape} and {other.shape} do not fit")

    def _with_entries(self, entries: Any) -> "ActiveSparse":
        return self.like(self.triplets._replace(entries=entries), self.format)

    def multiply(self, other: Any) -> "ActiveSparse":
        if not is_sparse(other) and not np.ndim(other):
            return self._with_entries(self.triplets.entries * other)
        own = self.triplets.canonical()
        if not is_sparse(other) or other.shape != self.shape:
            factors = np.broadcast_to(dense_of(other), self.shape)[own.rows, own.columns]
            return self.like(own._replace(entries=own.entries * factors))
        theirs = triplets_of(other).canonical()
        own = own.chosen(np.isin(own.keys, theirs.keys))
        return self.like(own._replace(entries=own.entries * theirs.at(own.keys)))

    def __matmul__(self, other: Any) -> Any:
        other = other if is_sparse(other) or holds_complex(other) else dense_of(other)
        self._require(other.ndim in (1, 2) and other.shape[0] == self.shape[1], other)
        if is_sparse(other):
            return self.like(self.triplets.times(triplets_of(other)))
        if holds_complex(other):
            return self @ other.real + 1j * (self @ other.imag)
        return self.triplets.times_dense(other)

    def __rmatmul__(self, other: Any) -> Any:
        return (self.transpose(copy=True) @ (other if is_sparse(other) else dense_of(other)).T).T

    def __mul__(self, other: Any) -> Any:
        is_product = self.is_matrix and (is_sparse(other) or np.ndim(other))
        return self @ other if is_product else self.multiply(other)

    def __rmul__(self, other: Any) -> Any:
        is_product = self.is_matrix and (is_sparse(other) or np.ndim(other))
        return self.__rmatmul__(other) if is_product else self.multiply(other)

    def dot(self, other: Any) -> Any:
        return self @ other if is_sparse(other) or np.ndim(other) else self.multiply(other)

    def __truediv__(self, other: Any) -> "ActiveSparse":
        if is_sparse(other):
            raise unsupported("Dividing by a sparse matrix", "")
        return self.multiply(1.0 / (dense_of(other) if np.ndim(other) else other))

    def power(self, n: Any) -> "ActiveSparse":
        own = self.triplets.canonical()
        return self.like(own._replace(entries=own.entries**n), self.format)

    def __neg__(self) -> "ActiveSparse":
        return self._with_entries(-self.triplets.entries)

    def __abs__(self) -> "ActiveSparse":
        own = self.triplets.canonical()
        return self.like(own._replace(entries=abs(own.entries)), self.format)

    def __add__(self, other: Any) -> Any:
        if is_sparse(other):
            self._require(other.shape == self.shape, other)
            return self.like(self.triplets.plus(triplets_of(other)))
        if type(other) is DenseMatrix or np.ndim(other):
            return self._dense(self.toarray() + dense_of(other))
        if other != 0:
            raise NotImplementedError("adding a nonzero scalar to a sparse array is not supported")
        return self.copy()

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + (-other if is_sparse(other) else -dense_of(other))

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __imul__(self, other: Any) -> Any:
        if is_sparse(other) or np.ndim(other):
            return NotImplemented
        self._stored = self.triplets._replace(entries=self.triplets.entries * other)
        return self

    def __itruediv__(self, other: Any) -> Any:
        return NotImplemented if is_sparse(other) else self.__imul__(1.0 / other)


def renumbered(numbers: Triplets, entries: Any) -> Triplets:
    """SciPy has moved the entries' numbers, which count from 1."""
    numbers = numbers.chosen(numbers.entries != 0)
    return numbers._replace(entries=entries[numbers.entries.astype(np.intp) - 1])
