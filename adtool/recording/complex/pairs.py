"""Complex arithmetic on real and imaginary parts, each active or plain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


def is_zero(part: Any) -> bool:
    """Whether it is the imaginary part of a real operand, which takes no statements."""
    return type(part) is int and part == 0


def plus(a: Any, b: Any) -> Any:
    return b if is_zero(a) else a if is_zero(b) else a + b


@dataclass(frozen=True)
class Pair:
    real: Any
    imag: Any = 0

    def each(self, linear: Callable[[Any], Any]) -> "Pair":
        return Pair(linear(self.real), 0 if is_zero(self.imag) else linear(self.imag))

    def product(self, other: "Pair", bilinear: Callable[[Any, Any], Any]) -> "Pair":
        def term(a: Any, b: Any) -> Any:
            return 0 if is_zero(a) or is_zero(b) else bilinear(a, b)

        return Pair(
            plus(term(self.real, other.real), -term(self.imag, other.imag)),
            plus(term(self.real, other.imag), term(self.imag, other.real)),
        )

    def filled(self) -> tuple[Any, Any]:
        """Both parts, in one shape."""
        shape = np.broadcast_shapes(np.shape(self.real), np.shape(self.imag))
        real, imag = (
            x if np.shape(x) == shape else np.broadcast_to(x, shape) for x in (self.real, self.imag)
        )
        return real, np.zeros(shape) if is_zero(self.imag) else imag

    def conjugate(self) -> "Pair":
        return Pair(self.real, -self.imag)

    def angle(self) -> Any:
        return np.arctan2(self.imag, self.real)

    def __abs__(self) -> Any:
        return np.hypot(self.real, self.imag)

    def __neg__(self) -> "Pair":
        return Pair(-self.real, -self.imag)

    def __add__(self, other: "Pair") -> "Pair":
        return Pair(self.real + other.real, plus(self.imag, other.imag))

    def __sub__(self, other: "Pair") -> "Pair":
        return Pair(self.real - other.real, plus(self.imag, -other.imag))

    def __mul__(self, other: "Pair") -> "Pair":
        return self.product(other, np.multiply)

    def __matmul__(self, other: "Pair") -> "Pair":
        return self.product(other, np.matmul)

    def __truediv__(self, other: "Pair") -> "Pair":
        if is_zero(other.imag):
            return self.each(lambda part: np.divide(part, other.real))
        size = abs(other)  # its square may overflow
        return self * other.conjugate().each(lambda part: part / size) / Pair(size)


def polar(size: Any, angle: Any) -> Pair:
    return Pair(size * np.cos(angle), size * np.sin(angle))
