"""Whether a rule's values are NumPy's, but for rounding."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-11
LAST_BITS = 64  # units in the last place of the largest result
TRIALS = 4
DIFFERS = " here: NumPy gives {}, and the tape would give {}"


def shaken(item: Any, rng: np.random.Generator) -> Any:
    """Its floats, each changed by some rounding errors."""
    if isinstance(item, list | tuple):
        return type(item)(shaken(part, rng) for part in item)
    if np.asarray(item).dtype.kind not in "fi":
        return item
    return item * (1 + TOLERANCE * rng.standard_normal(np.shape(item)))


def difference(
    expected: NDArray[Any], found: NDArray[Any], nearby: Callable[[np.random.Generator], Any]
) -> tuple[Any, Any] | None:
    """The first pair that differs beyond rounding.

    Cancellation magnifies rounding. `nearby` gives NumPy's result for shaken operands, which tells
    by how much.
    """
    differs = expected != found
    if not differs.any():
        return None
    if expected.dtype.kind == "f":
        gap = np.abs(expected - found)
        is_finite = np.isfinite(gap)
        size = np.abs(expected)
        # A small result may have lost digits to a large one beside it, as in log_softmax or a fit.
        last_bits = LAST_BITS * np.spacing(size.max(initial=0, where=is_finite))
        differs &= ~(is_finite & (gap <= TOLERANCE * size + last_bits))
        differs &= ~(np.isnan(expected) & np.isnan(found))
        for trial in range(TRIALS):
            if not (differs & is_finite).any():
                break
            try:
                noise = np.abs(nearby(np.random.default_rng(trial)) - expected)
            except ValueError:  # so near to the edge of its domain, any finite value is as good
                noise = gap
            differs = differs & ~(is_finite & (gap <= noise))
    if not differs.any():
        return None
    first = np.argmax(differs)
    return expected.flat[first], found.flat[first]
