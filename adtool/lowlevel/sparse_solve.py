"""A sparse linear system. One factorisation serves its solution and all its derivatives.

The inputs are the matrix's entries column by column, their rows, each column's start, and a matrix
of right-hand sides.
"""

import threading
from typing import Any

import numpy as np
import xxhash

from ..tape import Floats
from .function import Rules, register

MOST_KEPT = 2
_factorisations: dict[bytes, Any] = {}
_lock = threading.Lock()


def matrix_of(entries: Floats, x: Any) -> Any:
    from scipy.sparse import csc_array

    size = len(x[2]) - 1
    matrix = csc_array(
        (np.array(entries), x[1].astype(np.intc), x[2].astype(np.intc)), (size, size)
    )
    matrix.check_format()  # a file may say anything
    return matrix


def factorised(x: Any, *, anew: bool = False) -> Any:
    from scipy.sparse.linalg import splu

    key = b"".join(xxhash.xxh3_128_digest(np.ascontiguousarray(part).data) for part in x[:3])
    if anew or (factors := _factorisations.get(key)) is None:
        factors = splu(matrix_of(x[0], x))
        with _lock:
            _factorisations[key] = factors
            if len(_factorisations) > MOST_KEPT:
                del _factorisations[next(iter(_factorisations))]
    return factors


def at_entries(x: Any, left: Floats, right: Floats) -> Any:
    """Of `left @ right.T`."""
    columns = np.repeat(np.arange(len(x[2]) - 1), np.diff(x[2].astype(np.intp)))
    return np.einsum("ek,ek->e", left[x[1].astype(np.intp)], right[columns])


def forward(x: Any, y: Any, dx: Any) -> Any:
    change = np.zeros(y[0].shape) if dx[3] is None else dx[3]
    return factorised(x).solve(change if dx[0] is None else change - matrix_of(dx[0], x) @ y[0])


def reverse(x: Any, y: Any, w: Any) -> Any:
    multipliers = factorised(x).solve(w[0], "T")
    return -at_entries(x, multipliers, y[0]), None, None, multipliers


def second_order(x: Any, y: Any, w: Any, dx: Any, dy: Any) -> Any:
    factors = factorised(x)
    multipliers, change = factors.solve(w[0], "T"), np.zeros(y[0].shape)
    if dx[0] is not None:
        change = -factors.solve(matrix_of(dx[0], x).T @ multipliers, "T")
    return -at_entries(x, change, y[0]) - at_entries(x, multipliers, dy[0]), None, None, change


SPARSE_SOLVE = register(
    Rules(
        "adtool.sparse_solve",
        lambda *x: factorised(x, anew=True).solve(x[3]),
        forward,
        reverse,
        second_order,
        keeps=lambda *are_active: ([True, True, True, False], [True]),
    )
)
