"""A sparse matrix as its entries with their rows and columns, and the arithmetic on those."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...recording.arrays.operands import Unsupported, as_floats, parts_of, passive
from ..numpy.products import contract

Places = NDArray[np.intp]


def sums_by_group(terms: Any, groups: Places, count: int, factors: Any = None) -> Any:
    """Of the terms, or of their products with `factors`, along the first axis."""
    order, sizes = np.argsort(groups, stable=True), np.bincount(groups, minlength=count)
    starts, shape = np.cumsum(sizes) - sizes, np.shape(terms if factors is None else factors)[1:]
    sums = passive(np.zeros((count, *shape)))
    for size in np.unique(sizes[sizes > 0]).tolist():
        chosen = np.flatnonzero(sizes == size)
        places = order[starts[chosen, np.newaxis] + np.arange(size)]
        if factors is not None:
            own = terms[places].reshape(len(chosen), *[1] * len(shape), size)
            sums[chosen] = contract(own, np.moveaxis(factors[places], 1, -1))
        else:
            sums[chosen] = np.sum(terms[places], 1) if size > 1 else terms[places[:, 0]]
    return sums


class Triplets(NamedTuple):
    """Entries at one place add up."""

    entries: Any
    rows: Places
    columns: Places
    shape: tuple[int, int]

    @classmethod
    def of_dense(cls, dense: Any) -> "Triplets":
        """An entry that is active stays, though it may be 0 here."""
        dense = np.atleast_2d(as_floats(dense))
        rows, columns = np.nonzero(is_stored(dense))
        return cls(dense[rows, columns], rows, columns, dense.shape)

    @classmethod
    def of_plain(cls, matrix: Any) -> "Triplets":
        if matrix.ndim != 2:
            raise Unsupported(" with a sparse array that has not two axes")
        own = matrix.tocoo()
        return cls(as_floats(own.data), own.row.astype(np.intp), own.col.astype(np.intp), own.shape)

    @property
    def keys(self) -> Places:
        """They ascend row by row."""
        return self.rows * self.shape[1] + self.columns

    @property
    def T(self) -> "Triplets":
        return Triplets(self.entries, self.columns, self.rows, self.shape[::-1])

    def chosen(self, which: Any) -> "Triplets":
        return Triplets(self.entries[which], self.rows[which], self.columns[which], self.shape)

    def canonical(self) -> "Triplets":
        """Row by row, with one entry for each place."""
        if (np.diff(keys := self.keys) > 0).all():
            return self
        keys, groups = np.unique(keys, return_inverse=True)
        rows, columns = np.divmod(keys, self.shape[1])
        return Triplets(sums_by_group(self.entries, groups, len(keys)), rows, columns, self.shape)

    def at(self, keys: Any) -> Any:
        """For a canonical one."""
        if not len(self.rows):
            return np.zeros(np.shape(keys))
        places = np.minimum(np.searchsorted(own := self.keys, keys), len(self.rows) - 1)
        return np.where(own[places] == keys, self.entries[places], 0.0)

    def plus(self, other: "Triplets") -> "Triplets":
        entries, rows, columns = map(np.concatenate, zip(self[:3], other[:3], strict=True))
        return Triplets(entries, rows, columns, self.shape)

    def times_dense(self, dense: Any) -> Any:
        return sums_by_group(self.entries, self.rows, self.shape[0], dense[self.columns])

    def times(self, other: "Triplets") -> "Triplets":
        other = other.canonical()
        starts = np.searchsorted(other.rows, np.arange(other.shape[0] + 1))
        counts = np.diff(starts)[self.columns]
        left = np.repeat(np.arange(len(counts)), counts)
        right = np.arange(len(left)) + np.repeat(
            starts[self.columns] - (np.cumsum(counts) - counts), counts
        )
        keys, groups = np.unique(
            self.rows[left] * other.shape[1] + other.columns[right], return_inverse=True
        )
        entries = sums_by_group(self.entries[left], groups, len(keys), other.entries[right])
        rows, columns = np.divmod(keys, other.shape[1])
        return Triplets(entries, rows, columns, (self.shape[0], other.shape[1]))

    def dense(self) -> Any:
        own, dense = self.canonical(), passive(np.zeros(self.shape))
        dense[own.rows, own.columns] = own.entries
        return dense


def is_stored(values: Any) -> Any:
    parts = parts_of(values)
    return (parts.values != 0) | (parts.all_identifiers != 0)
