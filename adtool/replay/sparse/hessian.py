"""A sparse Hessian, from its products with a seed for each colour."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...tape import Floats, Tape
from ..threads import in_threads
from ..ways.way import SecondOrder
from .compression import Compression, by_dense_rows, by_sparse_rows, dense_rows, with_data
from .patterns import hessian_pattern, scipy_sparse


class Coloured(NamedTuple):
    pattern: Any
    compressions: tuple[Compression, Compression]


_known: WeakKeyDictionary[Tape, tuple[bytes, Coloured | None]] = WeakKeyDictionary()
"""For the outputs that had a weight the last time."""


def coloured(tape: Tape, weights: Floats) -> Coloured | None:
    key = (weights != 0).tobytes()
    if _known.get(tape, (None,))[0] != key:
        found = None
        if (pattern := hessian_pattern(tape, weights)) is not None:
            is_dense = dense_rows(pattern)  # by symmetry, such a row is one product
            found = Coloured(
                pattern, (by_sparse_rows(pattern, is_dense), by_dense_rows(pattern, is_dense))
            )
        _known[tape] = key, found
    return _known[tape][1]


def sparse_hessian(tape: Tape, second: SecondOrder, weights: Floats, threads: int | None) -> Any:
    sparse, size = scipy_sparse(), tape.flat_inputs.size

    def products(count: int, seeds: Any) -> Iterator[Floats]:
        return in_threads(lambda k: second.times(seeds(k, k + 1)[0]), list(range(count)), threads)

    if not (known := coloured(tape, weights)):
        rows = products(size, lambda k, _: np.eye(1, size, k))
        parts = [sparse.csr_array(row[np.newaxis]) for row in rows]
        return sparse.csr_array(sparse.vstack([sparse.csr_array((0, size)), *parts]))
    data = np.zeros(known.pattern.nnz)
    for own in known.compressions:
        own.add_to(data, products(len(own), own.seeds))
    return with_data(known.pattern, data)
