"""`numpy.linalg` on active matrices, most of it through the built-in low-level functions."""

from typing import Any, NamedTuple

import numpy as np

from ...lowlevel import linear_algebra as built_in
from ...recording.arrays.buffers import as_array, new_array, values_of
from ...recording.calls import call_rules
from ...recording.registry import implements


class SlogdetResult(NamedTuple):
    sign: Any
    logabsdet: Any


def equally_stacked(a: Any, b: Any) -> list[Any]:
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return [np.broadcast_to(x, stack + x.shape[-2:]) for x in (a, b)]


def matrix_product(a: Any, b: Any) -> Any:
    if b.ndim == 2 and a.ndim > 2:
        return matrix_product(a.reshape(-1, a.shape[-1]), b).reshape(*a.shape[:-1], b.shape[1])
    return call_rules(built_in.MATMUL, *equally_stacked(a, b))


@implements(np.linalg.solve)
def solve(a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if b.ndim == 1:
        return solve(a, b[:, np.newaxis])[..., 0]
    return call_rules(built_in.SOLVE, *equally_stacked(a, b))


@implements(np.linalg.inv)
def inv(a: Any) -> Any:
    return call_rules(built_in.INV, as_array(a))


@implements(np.linalg.det)
def det(a: Any) -> Any:
    return call_rules(built_in.DET, as_array(a))


@implements(np.linalg.slogdet)
def slogdet(a: Any) -> Any:
    return SlogdetResult(*call_rules(built_in.SLOGDET, as_array(a)))


@implements(np.linalg.cholesky)
def cholesky(a: Any, *, upper: bool = False) -> Any:
    """In statements, as its matrices tend to be small. Like NumPy's, it reads one triangle."""
    if upper:
        return np.matrix_transpose(cholesky(np.matrix_transpose(a)))
    a = as_array(a)
    factor = new_array(np.zeros_like(np.linalg.cholesky(values_of(a))))  # raises if there is none
    for j in range(a.shape[-1]):
        column = a[..., j:, j] - np.sum(factor[..., j:, :j] * factor[..., j : j + 1, :j], -1)
        factor[..., j:, j] = column / np.sqrt(column[..., :1])
    return factor
