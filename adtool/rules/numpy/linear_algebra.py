"""`numpy.linalg` on active matrices, most of it through the built-in low-level functions."""

from typing import Any

import numpy as np

from ...lowlevel import linear_algebra as built_in
from ...recording.arrays.guards import observe
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.kernels.storage import new_array
from ...recording.arrays.operands import Unsupported, as_floats, recording_for
from ...recording.calls import call_rules
from ...recording.complex.pairs import Pair
from ...recording.registry import EXACT_TYPES, Array, implements, on_complex
from .. import decompositions

MOST_ROWS_IN_STATEMENTS = 32
EPSILON = np.finfo(float).eps
WITH_RANKS = (*EXACT_TYPES, np.int32)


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
    """In statements, if the matrix is small. Like NumPy's, it reads one triangle."""
    if upper:
        return np.matrix_transpose(cholesky(np.matrix_transpose(a)))
    if a.shape[-1] > MOST_ROWS_IN_STATEMENTS:
        return call_rules(decompositions.CHOLESKY, symmetric(a, lower=True))
    factor, recording = new_array(np.zeros(a.shape)), recording_for(a)
    for j in range(a.shape[-1]):
        column = a[..., j:, j] - np.sum(factor[..., j:, :j] * factor[..., j : j + 1, :j], -1)
        if recording and recording.catches(np.linalg.LinAlgError):
            observe(column[..., 0] > 0)
        factor[..., j : j + 1, j] = pivot = np.sqrt(column[..., :1])
        factor[..., j + 1 :, j] = column[..., 1:] / pivot
    return factor


def symmetric(a: Any, *, lower: bool) -> Any:
    """From the one triangle that LAPACK reads."""
    is_read = np.tri(a.shape[-1], dtype=bool)
    return np.where(is_read if lower else is_read.T, a, a.mT)


def symmetric_eigen(
    *matrices: Any, library: str, lower: bool, driver: str | None = None, alone: bool = False
) -> Any:
    given = (symmetric(a, lower=lower) for a in matrices)
    return call_rules(
        decompositions.EIGH,
        *given,
        library=library,
        lower=bool(lower),
        driver=driver,
        alone=bool(alone),
    )


@implements(np.linalg.eigh)
def eigh(a: Array, UPLO: str = "L") -> Any:
    return symmetric_eigen(a, library="numpy", lower=UPLO.upper() == "L")


@implements(np.linalg.eigvalsh)
def eigvalsh(a: Array, UPLO: str = "L") -> Any:
    return symmetric_eigen(a, library="numpy", lower=UPLO.upper() == "L", alone=True)[0]


@on_complex(np.linalg.eig)
def eig(a: Any, *, library: str = "numpy") -> tuple[Pair, Pair]:
    parts = call_rules(decompositions.EIG, as_floats(a), library=library)
    if library == "numpy" and np.any(plain_within(parts[1])):
        observe(np.sum(parts[1] ** 2) > 0)  # or else NumPy would return a real type
    return Pair(*parts[:2]), Pair(*parts[2:])


@on_complex(np.linalg.eigvals)
def eigvals(a: Any) -> Pair:
    return eig(a)[0]


@implements(np.linalg.svd)
def svd(
    a: Array, full_matrices: bool = True, compute_uv: bool = True, library: str = "numpy"
) -> Any:
    full = bool(full_matrices and compute_uv)
    parts = call_rules(decompositions.SVD, a, library=library, full=full, alone=not compute_uv)
    return parts if compute_uv else parts[1]


@implements(np.linalg.svdvals)
def svdvals(x: Array) -> Any:
    return svd(x, compute_uv=False)


@implements(np.linalg.qr)
def qr(a: Array, mode: str = "reduced") -> Any:
    if mode not in ("reduced", "complete", "r"):
        raise Unsupported(f" with mode={mode!r}")
    parts = call_rules(decompositions.QR, a, mode="reduced" if mode == "r" else mode)
    return parts[1] if mode == "r" else parts


@implements(np.linalg.pinv)
def pinv(a: Array, rcond: Any = None, rtol: Any = None) -> Any:
    cutoff = next((float(own) for own in (rcond, rtol) if own is not None), 1e-15)
    return call_rules(decompositions.PINV, a, rcond=cutoff)


def least_squares(a: Any, b: Any, cutoff: float) -> tuple[Any, Any, int, Any]:
    """The solution, the sums of squared residuals where LAPACK gives those, the rank, and the
    singular values."""
    x, values = pinv(a, cutoff) @ b, svdvals(a)
    rank = int(np.sum(values > cutoff * values[:1]))
    has_residuals = rank == a.shape[1] < a.shape[0]
    return x, np.sum((b - a @ x) ** 2, 0) if has_residuals else np.empty(0), rank, values


@implements(np.linalg.lstsq, types=WITH_RANKS)
def lstsq(a: Array, b: Array, rcond: Any = None) -> Any:
    return least_squares(
        a, b, EPSILON * max(a.shape) if rcond is None else rcond if rcond >= 0 else EPSILON / 2
    )
