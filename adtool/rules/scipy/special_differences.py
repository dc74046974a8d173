"""The partials of special functions that have no closed form, as in a shape or an order."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...errors import announce
from ...recording.nested.enclosing import plain_values
from .special_slopes import special

ORDER_8, ORDER_6 = (4 / 5, -1 / 5, 4 / 105, -1 / 280), (3 / 4, -3 / 20, 1 / 60, 0)
STEP, SHRINKAGE, ATTEMPTS = 0.01, 8, 6
# For the gap between the two orders, which far exceeds the error of the higher one.
ACCURATE, DOUBTFUL = 1e-8, 1e-4
ORDERS = ("jv", "yv", "iv", "kv", "jve", "yve", "ive", "kve", "hyp1f1", "hyp2f1")
COMPLEMENTS = {"gammainc": "gammaincc", "chdtr": "chdtrc", "betainc": "betaincc", "fdtr": "fdtrc"}
COMPLEMENTS |= {b: a for a, b in COMPLEMENTS.items()}
Function = Callable[..., Any]


def first_step(name: str, k: int, x: Sequence[Any]) -> Any:
    """A shape must stay positive, a parameter of an elliptic integral below 1, and a hypergeometric
    function's denominator clear of its poles."""
    if name.startswith("ellip"):
        return STEP * np.maximum(np.abs(1 - x[k]), 1e-3)
    if name.startswith("hyp") and k == len(x) - 2:
        return STEP * np.minimum(np.abs(x[k] - np.minimum(np.round(x[k]), 0)), 1)
    return STEP * (1 if name in ORDERS else np.minimum(np.abs(x[k]), np.sqrt(np.abs(x[k]))))


def slopes(f: Function, k: int, x: Sequence[Any], step: Any, *stencils: Sequence[float]) -> Any:
    def at(move: int) -> Any:
        return f(*x[:k], x[k] + move * step, *x[k + 1 :])

    gaps = [at(j) - at(-j) for j in range(1, len(ORDER_8) + 1)]
    return [sum(c * gap for c, gap in zip(own, gaps, strict=True)) / step for own in stencils]


def best_step(name: str, f: Function, k: int, x: Sequence[Any]) -> Any:
    """For each element, the one at which the two orders agree best."""
    best = step = first_step(name, k, x)
    least, size = np.array(np.inf), np.abs(f(*x)) * STEP / step
    for _ in range(ATTEMPTS):
        fine, coarse = slopes(f, k, x, step, ORDER_8, ORDER_6)
        errors = np.abs(fine - coarse) / (np.abs(fine) + 1e-3 * size + 1e-300)
        is_better = (errors < least) & (least > ACCURATE)
        best, least = np.where(is_better, step, best), np.where(is_better, errors, least)
        if not np.any(np.isfinite(size) & (least > ACCURATE)):
            break
        step = step / SHRINKAGE
    if np.any(np.isfinite(least) & (least > DOUBTFUL)):
        announce(
            [
                f"The derivative of {name} in its argument {k + 1} comes from differences, which"
                " are unsteady here. It may be far off."
            ]
        )
    return best


def slope(name: str, f: Function, k: int, x: Sequence[Any]) -> Any:
    with np.errstate(all="ignore"):
        step = best_step(name, f, k, [plain_values(own) for own in x])
    return slopes(f, k, x, plain_values(step), ORDER_8)[0]


def differenced(name: str, k: int, x: Sequence[Any], result: Any) -> Any:
    """A probability goes by the logarithm of its smaller tail, which is smooth far out too."""
    if name not in COMPLEMENTS:
        return slope(name, getattr(special, name), k, x)
    is_small = plain_values(result) < 0.5

    def tail(*x: Any) -> Any:
        return np.where(is_small, *(getattr(special, own)(*x) for own in (name, COMPLEMENTS[name])))

    size = tail(*x)
    rate = slope(name, lambda *x: np.log(tail(*x)), k, x)
    return np.where(plain_values(size) > 0, np.where(is_small, size, -size) * rate, 0.0)


def confirmed(name: str, k: int, x: Sequence[Any], result: Any, closed: Any) -> Any:
    """The closed form, but where the function's own differences contradict it. For one that SciPy
    gets wrong at some parameters, as `hyp1f1(9, 0.47, -0.2)`."""
    f, plain = getattr(special, name), [plain_values(own) for own in x]
    with np.errstate(all="ignore"):
        [rough] = slopes(f, k, plain, 1e-4, ORDER_8)
        scale = np.abs(rough) + np.abs(plain_values(result))
        is_wrong = np.abs(plain_values(closed) - rough) > 1e-7 * scale
    return (
        np.where(is_wrong, differenced(name, k, x, result), closed) if np.any(is_wrong) else closed
    )
