"""Piecewise polynomials at active points. The piece is found again in each replay."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..lowlevel.look_ups import GATHER, INTERVAL
from ..recording.arrays.elementwise import elementwise
from ..recording.arrays.kernels.operands import plain_within
from ..recording.arrays.operands import is_active
from ..recording.calls import call_rules
from .numpy.sorting import will_replay

MOST_TRIED = 2000  # elements: up to here, trying each one is faster than a low-level function


def interval(x: Any, borders: Any, side: str = "right") -> Any:
    """How many of the ascending borders lie below each number. It has no slope."""
    if not will_replay((x, borders)) or not len(borders):
        return np.searchsorted(plain_within(borders), plain_within(x), side) * 1.0  # type: ignore[call-overload]
    if x.size * len(borders) > MOST_TRIED:
        return call_rules(INTERVAL, x, borders, side=side)
    return np.sum(
        np.heaviside(elementwise("level", x[:, np.newaxis] - borders), float(side == "right")), 1
    )


def gathered(table: Any, places: Any) -> Any:
    """`table[places]`, for places that are floats."""
    if not is_active(places):
        return table[np.asarray(places, np.intp)]
    if places.size * table.size > MOST_TRIED:
        return call_rules(GATHER, table, places, rows=len(table))
    is_own = elementwise("tied", places[..., np.newaxis], np.arange(len(table), dtype=float))
    is_own = is_own.reshape(*is_own.shape, *[1] * (table.ndim - 1))
    return np.sum(elementwise("where", is_own, table, 0.0), places.ndim)


def on_both_sides(evaluate: Any, has_kinks: bool) -> Any:
    """On a kink, the slope is the mean of the two sides."""
    return (evaluate("left") + evaluate("right")) / 2 if has_kinks else evaluate("right")


def power_series(coefficients: Any, breaks: Any, x: Any, derivative: int) -> Any:
    """As a `PPoly` has them: by power, from the highest, and then by piece."""
    sign, degree = (
        1 if plain_within(breaks[-1]) >= plain_within(breaks[0]) else -1,
        len(coefficients) - 1,
    )
    piece = interval(sign * x, sign * breaks[1:-1])
    own = gathered(np.moveaxis(coefficients, 0, 1), piece)
    offset = (x - gathered(breaks[:-1], piece)).reshape(-1, *[1] * (coefficients.ndim - 2))
    terms = [own[:, k] * math.perm(degree - k, derivative) for k in range(degree + 1 - derivative)]
    return reduce(lambda total, term: total * offset + term, terms) if terms else 0 * own[:, 0]


def basis(knots: Any, degree: int, x: Any, derivative: int, side: str) -> tuple[Any, Any]:
    """The number of the first B-spline that is not zero at each x, and the values of those, by Cox
    and de Boor's recurrence."""
    first = interval(x, knots[degree + 1 : len(knots) - degree - 1], side)
    windows = np.add.outer(np.arange(len(knots) - 2 * degree - 1), np.arange(1, 2 * degree + 1))
    near, values, at = gathered(knots[windows], first), np.ones((len(x), 1)), x[:, np.newaxis]
    for order in range(1, degree + 1):
        low, high = near[:, degree - order : degree], near[:, degree : degree + order]
        scaled, edge = values / (high - low), np.zeros((len(x), 1))
        down, up = (-order, order) if order > degree - derivative else (high - at, at - low)
        values = np.hstack([down * scaled, edge]) + np.hstack([edge, up * scaled])
    return first, values * (derivative <= degree)


def tensor_spline(
    knots: Sequence[Any],
    degrees: Sequence[int],
    coefficients: Any,
    points: Sequence[Any],
    derivatives: Sequence[int],
) -> Any:
    """`points` has a vector for each axis. Further axes of the coefficients come last."""
    counts = coefficients.shape[: len(knots)]
    table = coefficients.reshape(math.prod(counts), -1)

    def evaluate(side: str) -> Any:
        first, offsets, weights = 0.0, np.zeros(1), np.ones((len(points[0]), 1))
        for axis, count in enumerate(counts):
            own, values = basis(knots[axis], degrees[axis], points[axis], derivatives[axis], side)
            first = first * count + own
            offsets = np.add.outer(offsets * count, np.arange(values.shape[1])).ravel()
            weights = (weights[:, :, np.newaxis] * values[:, np.newaxis]).reshape(len(values), -1)
        near = gathered(table, first[:, np.newaxis] + offsets)  # type: ignore[index]
        return np.sum(weights[:, :, np.newaxis] * near, 1)

    has_kinks = is_active(list(points)) and (1, 0) in zip(degrees, derivatives, strict=True)
    return on_both_sides(evaluate, has_kinks).reshape(
        len(points[0]), *coefficients.shape[len(knots) :]
    )


def multilinear(grid: Sequence[Any], values: Any, points: Sequence[Any]) -> Any:
    knots = [np.concatenate([axis[:1], axis, axis[-1:]]) for axis in grid]
    return tensor_spline(knots, [1] * len(grid), values, points, [0] * len(grid))
