"""Turns the matrix products of a Jacobian tape into statements."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..lowlevel.evaluation import RestoredCall
from ..lowlevel.linear_algebra import MATMUL
from ..tape import NOWHERE, Call, Tape
from ..tape.identifiers import with_identifiers
from .editing import Rewrite
from .preaccumulation import rows_by_stretch
from .rows import Rows


def terms_of(call: Call) -> tuple[Any, Any]:
    """A row of arguments and a row of partials for each result. Argument 0 stands for none."""
    a, b = (argument.data for argument in RestoredCall(call, NOWHERE).inputs)

    def spread(left: Any, right: Any) -> list[Any]:
        """Both with the axes: stack, row, column, term."""
        rows = np.zeros(a.layout, np.uint32) if left is None else left.reshape(a.layout)
        columns = np.zeros(b.layout, np.uint32) if right is None else right.reshape(b.layout)
        both = np.broadcast_arrays(rows[..., :, np.newaxis, :], columns.mT[..., np.newaxis, :, :])
        return [own.reshape(-1, a.layout[-1])[call.writes != 0] for own in both]

    arguments = np.hstack(spread(a.identifiers, b.identifiers))
    partials = np.hstack(spread(a.values, b.values)[::-1]).astype(float)
    arguments[partials == 0] = 0
    arguments[~arguments.any(1), 0] = call.reads.max()  # a statement needs one
    return arguments, partials


def without_products(rows: Rows) -> Rows:
    products = {place: call for place, call in rows.calls.items() if call.function == MATMUL.name}
    if not products:
        return rows
    is_new, counts, parts = np.zeros(len(rows), bool), np.zeros(len(rows), np.int64), []
    for place, call in products.items():
        arguments, partials = terms_of(call)
        own = slice(rows.outside + place, rows.outside + place + len(arguments))
        is_new[own], counts[own] = True, np.count_nonzero(arguments, 1)
        parts.append((arguments[arguments != 0], partials[arguments != 0]))
    arguments, partials = map(np.concatenate, zip(*parts, strict=True))
    rows = rows.replacing(
        is_new, counts, np.searchsorted(rows.identifiers, arguments).astype(np.uint32), partials
    )
    others = {place: call for place, call in rows.calls.items() if place not in products}
    return replace(rows, is_statement=rows.is_statement | is_new, calls=others)


def expand_products(tape: Tape) -> Tape:
    if tape.strategy != "jacobian" or all(c.function != MATMUL.name for c in tape.totals.calls):
        return tape
    stretches, parts = rows_by_stretch(with_identifiers(tape, "linear"))
    rewrite = Rewrite(stretches, "jacobian")
    for stretch, rows in parts:
        rewrite.add(stretch, *without_products(rows).to_chunks(rewrite.editor))
    return with_identifiers(rewrite.tape(), tape.identifiers)
