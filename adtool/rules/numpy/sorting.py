"""A sort that replays at any point."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...lowlevel.look_ups import SORT
from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import recording_for
from ...recording.calls import call_rules
from ...recording.registry import Array, implements

LONGEST_NETWORK = 1024  # it takes 46 statements for each of this many elements


def will_replay(operands: Any) -> bool:
    """A Jacobian tape only holds at its own point, so there a choice can simply be made."""
    recording = recording_for(operands)
    return recording is not None and recording.session().strategy == "primal"


def has_ties(rows: Array) -> bool:
    ordered = np.sort(plain_within(rows))
    return bool((ordered[..., 1:] == ordered[..., :-1]).any())


def exchanges(count: int) -> Iterator[tuple[Any, Any]]:
    """The stages of Batcher's merge exchange (Knuth, 5.2.2 M), each a set of disjoint pairs."""
    top = p = 1 << (count - 1).bit_length() >> 1
    while p:
        q, r, distance = top, 0, p
        while distance:
            first = np.flatnonzero(np.arange(count - distance) & p == r)
            yield first, first + distance
            q, r, distance = q // 2, p, q - p
        p //= 2


@implements(np.sort)
def sort(a: Array, axis: int | None = -1, kind: Any = None, stable: Any = None) -> Any:
    rows = np.moveaxis(a.ravel() if axis is None else a, axis or 0, -1)
    is_long = rows.shape[-1] > LONGEST_NETWORK
    # The network also shows a probe whether a tie matters.
    if not rows.size or (not will_replay(rows) and (is_long or not has_ties(rows))):
        rows = np.take_along_axis(rows, np.argsort(plain_within(rows), stable=True), -1)
    elif is_long:
        rows = call_rules(SORT, rows)
    else:
        rows = rows.copy()
        for first, second in exchanges(rows.shape[-1]):
            pair = rows[..., first], rows[..., second]
            rows[..., first] = elementwise("lower", *pair)
            rows[..., second] = elementwise("higher", *pair)
    return np.moveaxis(rows, -1, axis or 0)
