"""Finds where a callback jumps or kinks along an integral or a trajectory.

If such a place moves with the parameters, the derivative has a term that no partial shows. It is
where a *test* takes another *side*, as its *margin* passes a fixed value.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.operations import ARITIES, CODES
from ..errors import UndefinedDerivativeError
from ..tape import Floats
from .callback import Callback

# For each test: the operation that makes its margin of its operands, and the one that makes its
# side of that margin. Without the second, the side is its result.
DIFFERENCE, OPERAND = "subtract", "plus_zero"
JUMPS: dict[str, tuple[str, str | None]] = {
    **dict.fromkeys(("less", "less_equal", "greater", "greater_equal"), (DIFFERENCE, None)),
    **dict.fromkeys(
        ("floor", "ceil", "trunc", "rint", "round_decimals", "exponent"), (OPERAND, None)
    ),
    **dict.fromkeys(("sign", "signbit", "heaviside"), (OPERAND, "signbit")),
    **dict.fromkeys(("remainder", "floor_divide"), ("divide", "floor")),
    "fmod": ("divide", "trunc"),
    "ieee_remainder": ("divide", "rint"),
    "fraction": (OPERAND, "trunc"),
    "copysign": ("multiply", "signbit"),
}
CHOICES = ("maximum", "minimum", "fmax", "fmin", "max", "min", "lower", "higher")
KINKS = dict.fromkeys(CHOICES, (DIFFERENCE, "signbit")) | {"absolute": (OPERAND, "signbit")}
MOST_SWITCHES = 10_000
RESOLUTION = 1e-15


class Switch(NamedTuple):
    """Two places that rounding hardly tells apart."""

    before: float
    after: float
    jump: Floats
    """The callback's outputs before, less those after."""
    margin: Floats
    """The gradient of the test's margin, in the callback's variables and parameters."""


@cache
def table_of(with_kinks: bool) -> NDArray[np.int32]:
    table = np.full((len(ARITIES), 2), -1, np.int32)
    for name, (margin, side) in (JUMPS | KINKS if with_kinks else JUMPS).items():
        table[CODES[name]] = CODES[margin], CODES[side] if side else -1
    return table


def can_switch(callback: Callback, *, with_kinks: bool) -> bool:
    return any(name in JUMPS or (with_kinks and name in KINKS) for name in callback.operations())


def find_switches(
    callback: Callback,
    places: Sequence[float],
    variables_at: Callable[[float], tuple[Any, ...]],
    *,
    with_kinks: bool,
) -> Iterator[Switch]:
    """Between the places that the solver has chosen, in their order."""
    table, count = table_of(with_kinks), 0

    def sides_at(place: float) -> tuple[object, bytes]:
        path, sides = callback.sides(table, *variables_at(place))
        return path, (np.array(sides) + 0.0).tobytes()

    for (before, sides), (end, last) in pairwise((place, sides_at(place)) for place in places):
        while sides != last:
            after, width = end, RESOLUTION * max(abs(before), abs(end))
            while abs(after - before) > width:
                middle = (before + after) / 2
                before, after = (middle, after) if sides_at(middle) == sides else (before, middle)
            left, right = variables_at(before), variables_at(after)
            margin = callback.margin_gradient(table, left, right)
            if margin is not None:  # or else an equality holds at one place
                yield Switch(before, after, callback(*left) - callback(*right), margin)
            before, sides, count = after, sides_at(after), count + 1
            if count > MOST_SWITCHES:
                raise UndefinedDerivativeError(
                    f"its function switches more than {MOST_SWITCHES:,} times. Smooth it."
                )
