"""The solvers of `scipy.sparse.linalg`. Each is one entry, whose replay is a direct solve."""

import sys
from typing import Any

import numpy as np

from ...lowlevel.sparse_solve import SPARSE_SOLVE
from ...recording.arrays.following import unsupported
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import passive, refusal
from ...recording.calls import call_rules, record_call
from ...recording.kernels.recording import suspended
from ...recording.registry import LATE_RULES, Function, Rule
from .interception import has_active, if_active
from .matrix import dense_of, is_sparse, triplets_of
from .triplets import Triplets

ITERATIONS = "cg cgs bicg bicgstab gmres lgmres minres qmr tfqmr gcrotmk"


def inputs_of(matrix: Triplets, b: Any) -> list[Any]:
    entries, columns, rows, _ = matrix.T.canonical()
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    return [entries, rows * 1.0, starts * 1.0, b.reshape(len(b), -1)]


def solve_triplets(entries: Any, rows: Any, columns: Any, b: Any) -> Any:
    return call_rules(
        SPARSE_SOLVE, *inputs_of(Triplets(entries, rows, columns, (len(b), len(b))), b)
    )


def solved(matrix: Triplets, b: Any, solution: Any) -> Any:
    """SciPy's solution, with its derivatives."""
    inputs = inputs_of(matrix, dense_of(b))
    result = record_call(SPARSE_SOLVE, inputs, {}, lambda *_: solution.reshape(inputs[3].shape))
    return result.reshape(solution.shape)


def spsolve(plain: Function, A: Any, b: Any, *others: Any, **options: Any) -> Any:
    if is_sparse(b) and b.shape[1] > 1:
        raise unsupported("spsolve", " with a sparse matrix of right-hand sides")
    matrix = triplets_of(A)
    with suspended():
        solution = plain(plain_within(A), plain_within(b), *others, **options)
    return solved(matrix, b, solution)


def iterate(plain: Function, A: Any, b: Any, x0: Any = None, **options: Any) -> Any:
    if not (is_sparse(A) or hasattr(A, "__array__")) or options.get("shift"):
        raise unsupported(plain.__name__, " with an operator that is no matrix, or a shift")
    matrix, given = triplets_of(A), {name: plain_within(own) for name, own in options.items()}
    with suspended():
        solution, failure = plain(plain_within(A), plain_within(b), plain_within(x0), **given)
    if failure:
        raise refusal(
            f"{plain.__name__} has not converged, so it has no derivative. Allow it more steps."
        )
    return solved(matrix, b, solution), failure


class Factorisation:
    """Stands in for a `SuperLU`, whose `solve` is compiled."""

    def __init__(self, factors: Any, matrix: Any) -> None:
        self._factors, self._matrix = factors, matrix.copy()

    def solve(self, rhs: Any, trans: str = "N") -> Any:
        solution = self._factors.solve(plain_within(rhs), trans)
        if not has_active([self._matrix, rhs]):
            return passive(solution)
        matrix = triplets_of(self._matrix)
        return solved(matrix if trans == "N" else matrix.T, rhs, solution)

    def __getattr__(self, name: str) -> Any:
        if name in ("L", "U") and has_active(self._matrix):
            raise unsupported(f"A factorisation's {name}", "")
        return getattr(self._factors, name)


def splu(plain: Function, A: Any, *others: Any, **options: Any) -> Any:
    """Even for a plain matrix, as a right-hand side may be active later."""
    with suspended():
        factors = plain(plain_within(A), *others, **options)
    return Factorisation(factors, A)


LATE_RULES["scipy.sparse.linalg"] = {
    "spsolve": if_active(spsolve),
    **dict.fromkeys(ITERATIONS.split(), if_active(iterate)),
    "splu": Rule(always=splu),
    "factorized": Rule(always=lambda plain, A: sys.modules["scipy.sparse.linalg"].splu(A).solve),
}
