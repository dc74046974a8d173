"""`numpy.linalg` on active matrices, most of it through the built-in low-level functions."""

from typing import Any

import numpy as np

from ...lowlevel import linear_algebra as built_in
from ...recording.arrays.guards import observe
from ...recording.arrays.kernels.storage import new_array
from ...recording.arrays.operands import recording_for
from ...recording.calls import call_rules
from ...recording.registry import Array, implements


def equally_stacked(a: Any, b: Any) -> list[Any]:
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return [np.broadcast_to(x, stack + x.shape[-2:]) for x in (a, b)]


def matrix_product(a: Any, b: Any) -> Any:
    if b.ndim == 2 and a.ndim > 2:
        return matrix_product(a.reshape(-1, a.shape[-1]), b).reshape(*a.shape[:-1], b.shape[1])
    return call_rules(built_in.MATMUL, *equally_stacked(a, b))


@implements(np.linalg.solve)
def solve(a: Array, b: Array) -> Any:
    if b.ndim == 1:
        return solve(a, b[:, np.newaxis])[..., 0]
    return call_rules(built_in.SOLVE, *equally_stacked(a, b))


@implements(np.linalg.inv)
def inv(a: Array) -> Any:
    return call_rules(built_in.INV, a)


@implements(np.linalg.det)
def det(a: Array) -> Any:
    return call_rules(built_in.DET, a)


@implements(np.linalg.slogdet)
def slogdet(a: Array) -> Any:
    return call_rules(built_in.SLOGDET, a)


@implements(np.linalg.cholesky)
def cholesky(a: Array, upper: bool = False) -> Any:
    """In statements, as its matrices tend to be small. Like NumPy's, it reads one triangle."""
    if upper:
        return np.matrix_transpose(cholesky(np.matrix_transpose(a)))
    factor, recording = new_array(np.zeros(a.shape)), recording_for(a)
    for j in range(a.shape[-1]):
        column = a[..., j:, j] - np.sum(factor[..., j:, :j] * factor[..., j : j + 1, :j], -1)
        if recording and recording.catches(np.linalg.LinAlgError):
            observe(column[..., 0] > 0)
        factor[..., j:, j] = column / np.sqrt(column[..., :1])
    return factor
