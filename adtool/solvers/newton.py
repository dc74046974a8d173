"""The linear system of a Newton step on a problem's condition, with its active bounds."""

from typing import Any

import numpy as np

from ..tape import Floats
from .callback import Callback

LEAST_RECIPROCAL_CONDITION = 1e-14
FEWEST_FOR_DIAGONAL = 8


def condition_of(callback: Callback) -> slice:
    """The outputs that are zero at the solution."""
    return callback.outputs.places.get("condition") or callback.outputs.places["value"]


def jacobian_in_variables(callback: Callback) -> Floats:
    """As a vector if it is diagonal, as for many roots that are found at once."""
    rows, size = condition_of(callback), callback.variables
    if size >= FEWEST_FOR_DIAGONAL:
        probe = np.random.default_rng(0).uniform(1, 2, size)
        diagonal, pushed = (callback.push(callback.direction(v))[0, rows] for v in (1, probe))
        if np.allclose(pushed, diagonal * probe, 1e-13, 0):
            return diagonal
    return callback.columns(0, size)[rows]


class NewtonSystem:
    """A variable that is held at a bound has the condition `x - bound = 0` in place of its own.

    `sides` is -1 for one at its lower bound, 1 at its upper, and 0 for a free one.
    """

    def __init__(
        self, callback: Callback, x: Floats, bounds: Floats | None, sides: Any = None
    ) -> None:
        self.x, self.residual = x, callback.linearize(x)[condition_of(callback)]
        self._matrix = matrix = jacobian_in_variables(callback)
        self.sides = np.zeros(len(x), int) if sides is None else sides
        if bounds is not None:
            pushed_to = np.where(self.residual > 0, *bounds)
            if sides is None:  # held, if a step along this variable alone would cross the bound
                bends = np.abs(matrix if matrix.ndim == 1 else np.diagonal(matrix))
                is_held = np.abs(x - pushed_to) * bends < np.abs(self.residual)
                self.sides = np.where(is_held, np.where(self.residual > 0, -1, 1), 0)
            is_held = self.sides != 0
            self.residual[is_held] = (x - np.where(self.sides < 0, *bounds))[is_held]
            matrix[is_held] = 1 if matrix.ndim == 1 else np.eye(len(x))[is_held]
        self.is_regular = bool(np.isfinite(matrix).all()) and self._factor()

    def _factor(self) -> bool:
        """Rows and columns are scaled first, so that units do not count as ill conditioning."""
        from scipy.linalg import lapack

        if self._matrix.size == len(self.x):
            return bool(self._matrix.all())
        self._rows = np.abs(self._matrix).max(1)
        self._columns = np.abs(self._matrix / self._rows[:, None]).max(0)
        if not (self._rows.all() and self._columns.all()):
            return False
        scaled = self._matrix / self._rows[:, None] / self._columns
        self._lu, self._pivots, zero_pivot = lapack.dgetrf(scaled)
        reciprocal, _ = lapack.dgecon(self._lu, np.abs(scaled).sum(0).max())
        return not zero_pivot and reciprocal > LEAST_RECIPROCAL_CONDITION

    def times(self, vector: Floats) -> Floats:
        return self._matrix * vector if self._matrix.ndim == 1 else self._matrix @ vector

    def solve(self, vector: Floats, *, transposed: bool = False) -> Any:
        from scipy.linalg import lapack

        if self._matrix.size == len(self.x):
            return vector / self._matrix.ravel()
        first, last = (self._columns, self._rows) if transposed else (self._rows, self._columns)
        return lapack.dgetrs(self._lu, self._pivots, vector / first, trans=transposed)[0] / last
