"""Columns that share no row share a sweep."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...tape import Floats
from .kernels.colouring import colour_columns
from .patterns import scipy_sparse


@dataclass(frozen=True)
class Compression:
    """How to get some entries of a matrix from its products with one seed for each colour."""

    colours: NDArray[np.int64]
    entries: list[NDArray[np.int64]]
    """By colour: which of the matrix's entries its product has."""
    rows: list[NDArray[np.int64]]
    """And where."""

    @classmethod
    def of(
        cls,
        rows: NDArray[Any],
        columns: NDArray[Any],
        entries: NDArray[Any],
        shape: tuple[int, int],
    ) -> Self:
        """The other rows of the matrix are not looked at."""
        by_rows = scipy_sparse().csr_array((np.ones(len(rows), bool), (rows, columns)), shape)
        by_columns = by_rows.tocsc()
        tables = by_rows.indptr, by_rows.indices, by_columns.indptr, by_columns.indices
        return cls.coloured(
            colour_columns(*(t.astype(np.int64) for t in tables)), rows, columns, entries
        )

    @classmethod
    def coloured(
        cls,
        colours: NDArray[np.int64],
        rows: NDArray[Any],
        columns: NDArray[Any],
        entries: NDArray[Any],
    ) -> Self:
        order = np.argsort(colours[columns], stable=True)
        ends = np.cumsum(np.bincount(colours[columns]))
        return cls(
            colours, *(np.split(own[order].astype(np.int64), ends)[:-1] for own in (entries, rows))
        )

    def __len__(self) -> int:
        return len(self.entries)

    def seeds(self, first: int, last: int) -> Floats:
        return np.asarray(self.colours == np.arange(first, last)[:, np.newaxis], float)

    def add_to(self, data: Floats, products: Iterable[Floats]) -> None:
        for entries, rows, product in zip(self.entries, self.rows, products, strict=True):
            np.add.at(data, entries, product.take(rows))


def dense_rows(pattern: Any) -> NDArray[np.bool_]:
    """Those that do better with a sweep each, the other way: each entry of a row takes a colour."""
    lengths = np.diff(pattern.indptr)
    ordered = np.append(np.sort(lengths)[::-1], 0)
    return np.asarray(lengths > ordered[np.argmin(ordered + 2 * np.arange(len(ordered)))])


def coordinates(pattern: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
    return rows, pattern.indices.astype(np.int64)


def by_sparse_rows(pattern: Any, is_dense: NDArray[np.bool_]) -> Compression:
    rows, columns = coordinates(pattern)
    entries = np.flatnonzero(~is_dense[rows])
    return Compression.of(rows[entries], columns[entries], entries, pattern.shape)


def by_dense_rows(pattern: Any, is_dense: NDArray[np.bool_]) -> Compression:
    """Of the transpose, with a colour for each of those rows."""
    rows, columns = coordinates(pattern)
    entries, colours = (
        np.flatnonzero(is_dense[rows]),
        np.where(is_dense, np.cumsum(is_dense) - 1, -1),
    )
    return Compression.coloured(colours, columns[entries], rows[entries], entries)


def with_data(pattern: Any, data: Floats) -> Any:
    """A matrix of the caller's own."""
    return scipy_sparse().csr_array(
        (data, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape
    )
