"""`scipy.linalg`, in terms of the rules for NumPy's. Each reads the part that SciPy reads."""

from functools import cache
from typing import Any

import numpy as np

from ...recording.arrays.operands import Unsupported, as_floats
from ...recording.calls import call_rules
from ...recording.registry import LATE_RULES, Array, Operands, Rule, rule_of
from .. import decompositions
from ..numpy import complex_functions, linear_algebra, norms
from ..numpy.linear_algebra import EPSILON, WITH_RANKS, symmetric
from ..sparse.systems import solve_triplets


def read_as(a: Any, structure: str | None, lower: bool) -> Any:
    if structure in ("sym", "symmetric", "her", "hermitian", "pos", "positive definite"):
        return symmetric(a, lower=lower)
    size = a.shape[-1]
    bands = {
        "diagonal": (0, 0),
        "tridiagonal": (1, 1),
        "upper triangular": (0, size),
        "lower triangular": (size, 0),
    }
    below, above = bands.get(structure or "", (size, size))
    return a if below == above == size else np.triu(np.tril(a, above), -below)


def solve(
    a: Array, b: Array, lower: bool = False, assume_a: Any = None, transposed: bool = False
) -> Any:
    a = read_as(np.atleast_2d(a), assume_a, lower)
    return linear_algebra.solve(a.mT if transposed else a, np.atleast_1d(b))


def inv(a: Array, assume_a: Any = None, lower: bool = False) -> Any:
    return linear_algebra.inv(read_as(a, assume_a, lower))


def norm(a: Array, ord: Any = None, axis: Any = None) -> Any:
    return norms.norm(a, ord, axis)


def solve_triangular(
    a: Array, b: Array, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    a = np.tril(a) if lower else np.triu(a)
    a = np.where(np.eye(a.shape[-1], dtype=bool), 1.0, a) if unit_diagonal else a
    return linear_algebra.solve(a if trans in (0, "N") else a.mT, b)


def cholesky(a: Array, lower: bool = False) -> Any:
    return linear_algebra.cholesky(np.atleast_2d(a), upper=not lower)


@cache
def keeps_other_triangle() -> bool:
    """Some of SciPy's releases clear it."""
    from scipy import linalg

    return bool(linalg.cho_factor(np.eye(2) + 1)[0][1, 0])


def cho_factor(a: Array, lower: bool = False) -> Any:
    is_factor = np.tri(a.shape[-1], dtype=bool)
    rest = a if keeps_other_triangle() else 0
    return np.where(is_factor if lower else is_factor.T, cholesky(a, lower), rest), lower


def cho_solve(c_and_lower: Operands, b: Array) -> Any:
    factor, lower = as_floats(c_and_lower[0]), bool(c_and_lower[1])
    return solve_triangular(factor, solve_triangular(factor, b, not lower, lower), lower, lower)


def lu_factor(a: Array) -> Any:
    if a.shape != (len(a),) * 2:
        raise Unsupported(" with a matrix that is not square")
    return call_rules(decompositions.LU, a)


def lu_solve(lu_and_piv: Operands, b: Array, trans: int = 0) -> Any:
    factors, order = as_floats(lu_and_piv[0]), decompositions.row_order(lu_and_piv[1])
    if not trans:
        return solve_triangular(factors, solve_triangular(factors, b[order], 0, True, True))
    return solve_triangular(factors, solve_triangular(factors, b, 1), 1, True, True)[
        np.argsort(order)
    ]


def band_triplets(bands: Any, above: int) -> tuple[Any, Any, Any]:
    diagonals, columns = np.indices(bands.shape)
    rows = columns + diagonals - above
    is_inside = (rows >= 0) & (rows < bands.shape[1])
    return bands[is_inside], rows[is_inside], columns[is_inside]


def solve_banded(l_and_u: Any, ab: Array, b: Array) -> Any:
    return solve_triplets(*band_triplets(ab, l_and_u[1]), b)


def solveh_banded(ab: Array, b: Array, lower: bool = False) -> Any:
    entries, rows, columns = band_triplets(ab, 0 if lower else len(ab) - 1)
    mirrored = rows != columns
    entries, rows, columns = (
        np.append(a, b[mirrored]) for a, b in ((entries, entries), (rows, columns), (columns, rows))
    )
    return solve_triplets(entries, rows, columns, b)


def eigh(
    a: Array,
    b: Array = None,
    lower: bool = True,
    eigvals_only: bool = False,
    subset_by_index: Any = None,
    driver: Any = None,
) -> Any:
    matrices = (a,) if b is None else (a, b)
    values, vectors = linear_algebra.symmetric_eigen(
        *matrices, library="scipy", lower=lower, driver=driver, alone=eigvals_only
    )
    first, last = (0, a.shape[-1]) if subset_by_index is None else subset_by_index
    values, vectors = values[..., first : last + 1], vectors[..., first : last + 1]
    return values if eigvals_only else (values, vectors)


def eigvalsh(
    a: Array, b: Array = None, lower: bool = True, subset_by_index: Any = None, driver: Any = None
) -> Any:
    return eigh(a, b, lower, True, subset_by_index, driver)


def eig(a: Any, *, right: bool = True, check_finite: bool = True) -> Any:
    values, vectors = linear_algebra.eig(a, library="scipy")
    return (values, vectors) if right else values


def svd(a: Array, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    return linear_algebra.svd(a, full_matrices, compute_uv, "scipy")


def svdvals(a: Array) -> Any:
    return svd(a, compute_uv=False)


def qr(a: Array, mode: str = "full") -> Any:
    parts = linear_algebra.qr(
        a, {"full": "complete", "r": "complete", "economic": "reduced"}.get(mode, mode)
    )
    return parts[1:] if mode == "r" else parts


def lstsq(a: Array, b: Array, cond: Any = None) -> Any:
    return linear_algebra.least_squares(a, b, EPSILON if cond is None else cond)


def pinv(a: Array, rtol: Any = None) -> Any:
    return linear_algebra.pinv(a, EPSILON * max(a.shape[-2:]) if rtol is None else rtol)


def expm(A: Array) -> Any:
    return call_rules(decompositions.EXPM, np.atleast_2d(A))


REAL = (
    *(solve_triangular, cholesky, cho_factor, cho_solve, lu_factor, lu_solve),
    *(solve_banded, solveh_banded, eigh, eigvalsh, svd, svdvals, qr, lstsq, pinv, expm),
)
LATE_RULES["scipy.linalg"] = {
    **{derive.__name__: rule_of(derive, types=WITH_RANKS) for derive in REAL},
    "solve": rule_of(solve, on_complex=complex_functions.solve),
    "inv": rule_of(inv, on_complex=complex_functions.inv),
    "norm": rule_of(norm, on_complex=complex_functions.norm),
    "det": rule_of(linear_algebra.det),
    "eig": Rule(on_complex=eig),
    "eigvals": Rule(on_complex=lambda a, check_finite=True: eig(a, right=False)),
}
