"""Polynomials, with the highest power first."""

from typing import Any

import numpy as np

from ...recording.registry import Array, Operand, implements


@implements(np.polyval)
def polyval(p: Operand, x: Operand) -> Any:
    result = np.zeros(x.shape, x.dtype)
    for coefficient in p:
        result = result * x + coefficient
    return result


@implements(np.polyder)
def polyder(p: Array, m: int = 1) -> Any:
    return polyder(p[:-1] * np.arange(len(p) - 1, 0, -1), m - 1) if m >= 1 else p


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
