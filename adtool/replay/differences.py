"""A tape's numbers against those of a function that is only evaluated."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..errors import BranchChangedError, LowLevelFunctionError
from ..lowlevel.function import SOLVERS
from ..tape import Floats, Tape

Function = Callable[[Floats], Floats]
STEPS, FINE_STEPS = (1e-5, 1e-6, 1e-4, 1e-7, 1e-3), (1e-8, 1e-9, 1e-10)
AGREEMENT = 1e-5
# A solver's result is only as smooth as its tolerance, so differences of it need wide steps.
ROUGH_STEPS, ROUGH_AGREEMENT, ROUGH_VALUES = (1e-3, 1e-2), 1e-2, 1e-4
ROUGH_SLOPE = (
    "Differences also see a solver's steps, which may be the cause: tighten its tolerance."
)


def is_rough(tape: Tape) -> bool:
    """Whether it has a solver in it, or a recorded derivative that may be a solver's."""
    return any(kind.function in (*SOLVERS, "adtool.adjoint") for kind in tape.totals.calls)


def random(size: int, seed: int) -> Floats:
    """Of either sign, and never so small that an element goes untested."""
    rng = np.random.default_rng(seed)
    return np.copysign(rng.uniform(0.5, 1, size), rng.normal(size=size))


def direction_at(point: Floats) -> Floats:
    return random(len(point), 1) * np.where(np.isfinite(point) & (point != 0), np.abs(point), 1)


def first_difference(expected: Floats, found: Floats, *, is_rough: bool = False) -> int | None:
    floor = 1e-12 * np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).max(initial=0)
    differs = ~np.isclose(
        expected, found, ROUGH_VALUES if is_rough else 1e-8, floor, equal_nan=True
    )
    return int(differs.argmax()) if differs.any() else None


def compare(
    function: Function,
    point: Floats,
    direction: Floats,
    tangents: Floats,
    rounding: Function,
    *,
    is_rough: bool = False,
) -> tuple[int, float] | bool:
    """An output and its slope by differences, where two steps agree on one that is not the tape's.

    Otherwise whether some step has confirmed each output. `rounding(direction)` tells how far
    the tangents themselves may be off, and is asked only if need be.
    """
    confirmed, slopes = ~np.isfinite(tangents), list[tuple[Floats, Floats]]()
    for steps in (STEPS + ROUGH_STEPS * is_rough, FINE_STEPS):
        for step in steps:
            try:
                up, down = function(point + step * direction), function(point - step * direction)
            except (BranchChangedError, LowLevelFunctionError, ArithmeticError, ValueError):
                continue
            slope, noise = (up - down) / (2 * step), 1e-15 * (np.abs(up) + np.abs(down)) / step
            # A step so small that rounding hides the slope confirms nothing.
            allowed = (ROUGH_AGREEMENT if is_rough else AGREEMENT) * np.abs(tangents) + noise * (
                not slopes
            )
            confirmed |= np.isfinite(noise) & (np.abs(slope - tangents) <= allowed)
            slopes.append((slope, noise))
            if confirmed.all():
                return True
        if slopes:
            gaps = np.abs([slope - tangents for slope, _ in slopes])
            confirmed |= (gaps <= rounding(direction)).any(0)
        # First, since fine steps may stay within an iteration's tolerance and confirm its exit.
        for (other, _), (slope, noise) in combinations(slopes, 2):
            is_wrong = ~confirmed & (
                np.abs(slope - tangents) > 100 * (np.abs(slope - other) + noise)
            )
            if is_wrong.any():
                return int(is_wrong.argmax()), float(slope[is_wrong.argmax()])
    return bool(confirmed.all())
