"""Built-in low-level functions that choose elements by their values: a sort, and a table's search.

They only move elements, so their derivatives move tangents and adjoints the same way.
"""

from typing import Any

import numpy as np

from ..tape import Floats
from .function import Rules, register


def order_of(values: Floats) -> Any:
    return np.argsort(values, -1, stable=True)


def unsorted(x: Any, y: Any, w: Any) -> Floats:
    adjoints = np.empty_like(w[0])
    np.put_along_axis(adjoints, order_of(x[0]), w[0], -1)
    return adjoints  # type: ignore[no-any-return]


SORT = register(
    Rules(
        "adtool.sort",
        lambda values: np.sort(values, -1),
        forward=lambda x, y, dx: np.take_along_axis(dx[0], order_of(x[0]), -1),
        reverse=unsorted,
        second_order=lambda *given: (None,),
        keeps=lambda values: ([True], [False]),
    )
)


def knots_around(x: Floats, knots: Floats) -> Any:
    """For each number, the indices of the last knot not above it, and of those beside that."""
    own = np.clip(np.searchsorted(knots, x, "right") - 1, 0, len(knots) - 1)
    return np.clip(np.add.outer([-1, 0, 1], own), 0, len(knots) - 1)


def looked_up(x: Any, *columns: Any) -> tuple[Any, ...]:
    places = knots_around(x[0], x[1])
    return tuple(None if column is None else column[places] for column in columns)


def added_back(x: Any, y: Any, w: Any) -> tuple[Any, ...]:
    places = knots_around(x[0], x[1]).ravel()
    return None, *(np.bincount(places, adjoints.ravel(), len(x[1])) for adjoints in w)


NEIGHBOURS = register(
    Rules(
        "adtool.neighbours",
        lambda x, knots, values: looked_up((x, knots), knots, values),
        forward=lambda x, y, dx: looked_up(x, *dx[1:]),
        reverse=added_back,
        second_order=lambda *given: (None, None, None),
        keeps=lambda *are_active: ([True, True, False], [False, False]),
    )
)


INTERVAL = register(
    Rules(
        "adtool.interval",
        lambda x, borders, side: np.searchsorted(borders, x, side) * 1.0,
        forward=lambda *given, side: None,
        reverse=lambda *given, side: (None, None),
        second_order=lambda *given, side: (None, None),
        keeps=lambda *are_active: ([False, False], [False]),
    )
)


def rows_of(table: Any, places: Floats) -> Any:
    return None if table is None else table[places.astype(np.intp)]


def rows_added_back(x: Any, y: Any, w: Any, *, rows: int) -> tuple[Any, ...]:
    adjoints = np.zeros((rows, *w[0].shape[x[1].ndim :]))
    np.add.at(adjoints, x[1].astype(np.intp), w[0])
    return adjoints, None


GATHER = register(
    Rules(
        "adtool.gather",
        lambda table, places, rows: rows_of(table, places),
        forward=lambda x, y, dx, rows: rows_of(dx[0], x[1]),
        reverse=rows_added_back,
        second_order=lambda *given, rows: (None, None),
        keeps=lambda *are_active: ([False, True], [False]),
    )
)
