"""What NumPy's ufuncs and `cmath` do with complex values."""

import cmath
import operator
from functools import partial, reduce, update_wrapper
from typing import Any

import numpy as np

from ..recording.arrays.kernels.operands import holds_ours, plain_within
from ..recording.arrays.operands import is_active
from ..recording.complex.following import by_rule
from ..recording.complex.pairs import Pair, is_zero, polar
from ..recording.complex.values import pair_of
from ..recording.kernels.math_calls import StandIn
from ..recording.registry import COMPLEX_RULES, MATH_STAND_INS, Function

MOST_FACTORS = 64
ONE = Pair(1.0)


def turned(z: Pair) -> Pair:
    """Times i."""
    return Pair(-z.imag, z.real)


def exp(z: Pair) -> Pair:
    return polar(np.exp(z.real), z.imag)


def log(z: Pair) -> Pair:
    return Pair(np.log(abs(z)), z.angle())


def sqrt(z: Pair) -> Pair:
    return polar(np.sqrt(abs(z)), z.angle() / 2)


def power(z: Pair, w: Pair) -> Pair:
    """A small whole power is a product, which is right at 0 too."""
    is_fixed = is_zero(w.imag) and not is_active(w.real) and np.ndim(w.real) == 0
    if not (is_fixed and abs(count := plain_within(w.real)) <= MOST_FACTORS and count % 1 == 0):
        return exp(w * log(z))
    product = (
        reduce(operator.mul, [z] * abs(int(count))) if count else Pair(np.ones(np.shape(z.real)))
    )
    return ONE / product if count < 0 else product


def sinh(z: Pair) -> Pair:
    return Pair(np.sinh(z.real) * np.cos(z.imag), np.cosh(z.real) * np.sin(z.imag))


def cosh(z: Pair) -> Pair:
    return Pair(np.cosh(z.real) * np.cos(z.imag), np.sinh(z.real) * np.sin(z.imag))


def tanh(z: Pair) -> Pair:
    a, b = np.tanh(z.real), np.tan(z.imag)
    return Pair(a, b) / Pair(1.0, a * b)


def arcsinh(z: Pair) -> Pair:
    """On the right half of the plane, where the sum does not cancel."""
    sign = Pair(np.where(np.signbit(z.real), -1.0, 1.0))
    return sign * log(sign * z + sqrt(ONE + turned(sign * z)) * sqrt(ONE - turned(sign * z)))


def arctanh(z: Pair) -> Pair:
    return (log(ONE + z) - log(ONE - z)) / Pair(2.0)


def equal(a: Pair, b: Pair) -> Any:
    return np.logical_and(a.real == b.real, a.imag == b.imag)


def either(test: Function) -> Function:
    return lambda z: np.logical_or(test(z.real), test(z.imag))


COMPLEX_RULES |= {
    **{rule.__name__: rule for rule in (exp, log, sqrt, power, sinh, cosh, tanh, equal)},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "matmul": operator.matmul,
    "negative": operator.neg,
    "absolute": abs,
    "conjugate": Pair.conjugate,
    "positive": lambda z: z,
    "square": lambda z: z * z,
    "reciprocal": lambda z: ONE / z,
    "log10": lambda z: log(z) / Pair(np.log(10)),
    "sin": lambda z: -turned(sinh(turned(z))),
    "cos": lambda z: cosh(turned(z)),
    "tan": lambda z: -turned(tanh(turned(z))),
    "arcsinh": arcsinh,
    "arctanh": arctanh,
    "arcsin": lambda z: -turned(arcsinh(turned(z))),
    "arccos": lambda z: Pair(np.pi / 2) + turned(arcsinh(turned(z))),
    "arctan": lambda z: -turned(arctanh(turned(z))),
    "not_equal": lambda a, b: np.logical_not(equal(a, b)),
    "isnan": either(np.isnan),
    "isinf": either(np.isinf),
    "isfinite": lambda z: np.logical_and(np.isfinite(z.real), np.isfinite(z.imag)),
}
CMATH_RULES: dict[str, Function] = {
    **{name: COMPLEX_RULES[name] for name in dir(cmath) if name in COMPLEX_RULES},
    "log": lambda z, *base: log(z) / log(*base) if base else log(z),
    "phase": Pair.angle,
    "polar": lambda z: (abs(z), z.angle()),
    "rect": lambda size, angle: polar(size.real, angle.real),
}


def follow_cmath(plain: Function, rule: Function, *arguments: Any) -> Any:
    if not holds_ours(arguments):
        return plain(*arguments)
    return by_rule(plain, lambda *given: rule(*map(pair_of, given)), arguments, {})


for _name, _rule in CMATH_RULES.items():
    _plain = getattr(cmath, _name)
    MATH_STAND_INS.append(
        update_wrapper(StandIn(_plain, None, partial(follow_cmath, _plain, _rule)), _plain)
    )
