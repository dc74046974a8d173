"""Polynomials, with the highest power first."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...recording.arrays.operands import as_floats
from ...recording.complex.pairs import Pair
from ...recording.registry import Array, Operand, implements, on_complex
from .linear_algebra import EPSILON, eig, pinv


@implements(np.polyval)
def polyval(p: Operand, x: Operand) -> Any:
    result = np.zeros(x.shape, x.dtype)
    for coefficient in p:
        result = result * x + coefficient
    return result


@implements(np.polyder)
def polyder(p: Array, m: int = 1) -> Any:
    return polyder(p[:-1] * np.arange(len(p) - 1, 0, -1), m - 1) if m >= 1 else p


def are_polynomials(arguments: Mapping[str, Any]) -> bool:
    return all(np.ndim(own) <= 1 for own in arguments.values())


@implements(np.polyadd, applies=are_polynomials)
def polyadd(a1: Array, a2: Array) -> Any:
    size = max(len(own) for own in np.atleast_1d(a1, a2))
    first, second = (np.append(np.zeros(size - own.size), own) for own in (a1, a2))
    return first + second


@implements(np.polysub, applies=are_polynomials)
def polysub(a1: Array, a2: Array) -> Any:
    return polyadd(a1, -a2)


def without_leading_zeros(p: Any) -> Any:
    p = np.atleast_1d(p)
    while len(p) > 1 and p[0] == 0:
        p = p[1:]
    return p if len(p) else np.zeros(1)


@implements(np.polymul)
def polymul(a1: Array, a2: Array) -> Any:
    return np.convolve(without_leading_zeros(a1), without_leading_zeros(a2))


@implements(np.vander)
def vander(x: Array, N: int | None = None, increasing: bool = False) -> Any:
    powers = np.arange(len(x) if N is None else N)
    return x[:, np.newaxis] ** (powers if increasing else powers[::-1])


@implements(np.polyfit)
def polyfit(x: Array, y: Array, deg: int, rcond: Any = None, w: Array = None) -> Any:
    """Its columns are scaled as NumPy's are."""
    columns, right = vander(x, int(deg) + 1), y.reshape(len(y), -1)
    if w is not None:
        columns, right = columns * w[:, np.newaxis], right * w[:, np.newaxis]
    scales = np.sqrt(np.sum(columns * columns, 0))
    solver = pinv(columns / scales, len(x) * EPSILON if rcond is None else rcond)
    return solver @ right / scales[:, np.newaxis]


@on_complex(np.roots)
def roots(p: Any) -> Pair:
    p, zeros = without_leading_zeros(as_floats(p)), 0
    while len(p) > 1 and p[-1] == 0:
        p, zeros = p[:-1], zeros + 1
    if len(p) == 1:
        return Pair(np.zeros(zeros))
    companion = np.vstack([-p[1:] / p[0], np.eye(len(p) - 2, len(p) - 1)])
    return eig(companion)[0].each(lambda part: np.append(part, np.zeros(zeros)))
