"""NumPy's functions on complex values, in terms of the same functions on their parts."""

import operator
from functools import partial, reduce
from typing import Any

import numpy as np

from ...recording.arrays.operands import Unsupported
from ...recording.complex.pairs import Pair
from ...recording.complex.values import pair_of
from ...recording.registry import Function, on_complex

LINEAR = (np.sum, np.mean, np.cumsum, np.diff, np.trace, np.trapezoid, np.gradient)
BILINEAR = (np.dot, np.inner, np.outer, np.kron, np.tensordot, np.convolve, np.cross)


def linear(function: Function, z: Any, /, *others: Any, **options: Any) -> Pair:
    return Pair(*(function(part, *others, **options) for part in pair_of(z).filled()))


def bilinear(function: Function, a: Any, b: Any, /, *others: Any, **options: Any) -> Pair:
    return pair_of(a).product(pair_of(b), lambda *parts: function(*parts, *others, **options))


for _function in LINEAR:
    on_complex(_function)(partial(linear, _function))
for _product in BILINEAR:
    on_complex(_product)(partial(bilinear, _product))
on_complex(np.vdot)(lambda a, b: pair_of(a).conjugate().product(pair_of(b), np.vdot))


@on_complex(np.linalg.norm)
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """A matrix's singular values are not those of its moduli."""
    if ord in (2, -2, "nuc") and np.size(axis if axis is not None else np.shape(x)) == 2:
        raise Unsupported(f" with complex numbers and ord={ord!r}")
    return np.linalg.norm(abs(pair_of(x)), ord, axis, keepdims)


@on_complex(np.angle)
def angle(z: Any, deg: bool = False) -> Any:
    return np.degrees(pair_of(z).angle()) if deg else pair_of(z).angle()


@on_complex(np.prod)
def prod(a: Any, axis: int | None = None) -> Pair:
    parts = (np.ravel(x) if axis is None else np.moveaxis(x, axis, 0) for x in pair_of(a).filled())
    return reduce(operator.mul, map(Pair, *parts), Pair(1.0))


@on_complex(np.where)
def where(condition: Any, x: Any, y: Any) -> Pair:
    return Pair(*map(partial(np.where, condition), pair_of(x).filled(), pair_of(y).filled()))


@on_complex(np.polyval)
def polyval(p: Any, x: Any) -> Pair:
    z = pair_of(x)
    return reduce(lambda total, c: total * z + c, map(pair_of, p), Pair(np.zeros(np.shape(z.real))))


def solve_pairs(a: Pair, b: Pair) -> Pair:
    """For a matrix of right-hand sides, as a real system of twice the size."""
    real, imag = a.filled()
    rows = [np.concatenate(row, -1) for row in ([real, -imag], [imag, real])]
    return Pair(
        *np.split(np.linalg.solve(np.concatenate(rows, -2), np.concatenate(b.filled(), -2)), 2, -2)
    )


@on_complex(np.linalg.solve)
def solve(a: Any, b: Any) -> Pair:
    if np.ndim((right := pair_of(b)).real) > 1:
        return solve_pairs(pair_of(a), right)
    return solve_pairs(pair_of(a), right.each(lambda x: x[:, np.newaxis])).each(lambda x: x[..., 0])


@on_complex(np.linalg.inv)
def inv(a: Any) -> Pair:
    shape = np.shape((matrix := pair_of(a)).real)
    return solve_pairs(matrix, Pair(np.broadcast_to(np.eye(shape[-1]), shape)))
