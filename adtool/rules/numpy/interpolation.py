"""Linear interpolation that replays at any point, with the mean of both slopes on a knot."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...lowlevel.look_ups import NEIGHBOURS, knots_around
from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.kernels.operands import plain_within
from ...recording.calls import call_rules
from ...recording.registry import Array, implements
from ...recording.session import is_in_solver
from .selection import where
from .sorting import will_replay

# Up to here, trying every piece is faster than a low-level function that finds the one.
MOST_KNOTS_TRIED, MOST_KNOTS_IN_SOLVER = 32, 1000
tied = partial(elementwise, "tied")


class Pieces(NamedTuple):
    """Each runs from a knot to the next. The one from the last knot is flat."""

    start: Any
    value: Any
    slope: Any
    slope_on_knot: Any
    end: Any
    end_value: Any


def slope_between(x0: Any, x1: Any, f0: Any, f1: Any) -> Any:
    """0 from a knot to itself, as beyond the table's ends."""
    return (f1 - f0) / (x1 - x0 + tied(x0, x1) * tied(f0, f1))


def pieces_of(xs: Any, fs: Any, jumps: Any) -> Pieces:
    """`xs` and `fs` have the knots before, at and after each start. `jumps` marks table ends where
    the value jumps to `left` or `right`."""
    before, after = (slope_between(xs[k], xs[k + 1], fs[k], fs[k + 1]) for k in (0, 1))
    is_kink = np.isfinite(before) & np.isfinite(after) & ~jumps
    one_sided = where(np.isfinite(after) & (tied(xs[1], xs[2]) < 0.5), after, before)
    on_knot = where(is_kink, (before + after) / 2, where(np.isfinite(one_sided), one_sided, 0.0))
    return Pieces(xs[1], fs[1], after, on_knot, xs[2], fs[2])


def on_pieces(x: Any, piece: Pieces, *, is_finite: bool) -> Any:
    """Where the table is not finite, NumPy tries from the other end, and then for a flat piece."""
    slope = where(tied(x, piece.start), piece.slope_on_knot, piece.slope)
    line = slope * (x - piece.start) + piece.value
    if is_finite:
        return line
    line = where(np.isnan(line), slope * (x - piece.end) + piece.end_value, line)
    is_flat = np.isnan(line) & ~np.isnan(x) & (tied(piece.value, piece.end_value) > 0.5)
    return where(is_flat, piece.value, line)


@implements(np.interp)
def interp(x: Array, xp: Array, fp: Array, left: Array = None, right: Array = None) -> Any:
    def pieces(xs: Any, fs: Any) -> Pieces:
        ends = [xp[k] for k, given in ((0, left), (-1, right)) if given is not None]
        return pieces_of(xs, fs, np.greater(sum(tied(xs[1], end) for end in ends), 0.5))

    def all_pieces() -> Pieces:
        places = np.clip(np.add.outer([-1, 0, 1], np.arange(len(xp))), 0, len(xp) - 1)
        return pieces(xp[places], fp[places])

    def value_on(piece: Pieces, x: Any = x) -> Any:
        return on_pieces(x, piece, is_finite=bool(np.isfinite(plain_within(fp)).all()))

    if not x.size:
        return x
    if len(xp) == 1:
        inside = fp[0]
    elif not will_replay((x, xp)):
        places = knots_around(plain_within(x), plain_within(xp))
        inside = value_on(pieces(xp[places], fp[places]))
    elif is_in_solver() and x.size * len(xp) <= MOST_KNOTS_IN_SOLVER:
        each, all_of = x[..., np.newaxis], all_pieces()
        is_past = (each >= all_of.end) & (np.arange(len(xp)) < len(xp) - 1)
        inside = np.sum(where((each < all_of.start) | is_past, 0.0, value_on(all_of, each)), -1)
    elif len(xp) > MOST_KNOTS_TRIED:
        inside = value_on(pieces(*call_rules(NEIGHBOURS, x, xp, fp)))
    else:
        table = [Pieces(*row) for row in zip(*all_pieces(), strict=True)]
        inside = value_on(table[-1])
        for piece in reversed(table[:-1]):
            inside = where(x >= piece.end, inside, value_on(piece))
    inside = where(x > xp[-1], fp[-1] if right is None else right, inside)
    return where(x < xp[0], fp[0] if left is None else left, inside)
