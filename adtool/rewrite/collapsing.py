"""Replaces rows by fewer: range by range, or by elimination over all of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .kernels.accumulation import Accumulator
from .kernels.elimination import Eliminator
from .rows import Rows

Positions = NDArray[np.int64]
MAX_PASSES = 24
LEAST_GAIN = 0.002  # of the rows, for another pass to be worth its time
ROWS_PER_STEP = 1 << 18  # between two chances for Ctrl-C


@dataclass(frozen=True)
class RangeFacts:
    """One element for each range. `outcome` indexes the core's OUTCOMES, and 0 is success."""

    outcome: NDArray[np.int64]
    inputs: NDArray[np.int64]
    outputs: NDArray[np.int64]
    bytes_saved: NDArray[np.int64]


def accumulate(rows: Rows, begins: Positions, ends: Positions) -> tuple[Accumulator, RangeFacts]:
    """The local Jacobians of ranges of rows, which must be in order and must not overlap."""
    accumulator = Accumulator(rows.offsets, rows.arguments, rows.partials, rows.last_uses)
    facts = np.zeros((len(begins), 4), np.int64)
    cuts = np.flatnonzero(np.diff(begins // ROWS_PER_STEP)) + 1
    for step in zip(*(np.split(column, cuts) for column in (begins, ends, facts)), strict=True):
        accumulator.collapse(*step)
    return accumulator, RangeFacts(*facts.T)


def collapse(
    rows: Rows, begins: Positions, ends: Positions, *, may_underflow: bool = True
) -> tuple[Rows, RangeFacts]:
    """Each range that its local Jacobian would shrink is replaced by it."""
    accumulator, facts = accumulate(rows, begins, ends)
    done = facts.outcome == 0
    if not done.any() or (accumulator.has_underflow and not may_underflow):
        return rows, facts
    steps = np.zeros(len(rows) + 1, np.int8)
    steps[begins[done]] = 1
    steps[ends[done]] -= 1
    inside = np.cumsum(steps[:-1], dtype=np.int8).view(bool)
    return rows.replacing(inside, *accumulator.new_rows()), facts


def collapse_nested(
    rows: Rows, depths: NDArray[np.uint32], begins: Positions, ends: Positions
) -> tuple[Rows, RangeFacts]:
    """Inner ranges first, so that they shrink even where the range around them does not."""
    facts = np.zeros((4, len(depths)), np.int64)
    for depth in np.unique(depths)[::-1]:
        chosen = depths == depth
        rows, found = collapse(rows, begins[chosen], ends[chosen])
        facts[:, chosen] = list(vars(found).values())
    return rows, RangeFacts(*facts)


def eliminate(rows: Rows, *, is_whole: bool) -> Rows:
    """Greedy elimination, then the whole Jacobian where that is smaller still.

    The greedy steps never add bytes, so they stop before a hill behind which the Jacobian lies.
    A product that underflows in one stretch may be scaled up again in the next.
    """
    eliminator = Eliminator(
        rows.offsets, rows.arguments, rows.partials, rows.is_pinned.view(np.uint8)
    )
    for _ in range(MAX_PASSES):
        eliminated, left = eliminator.run_pass()
        if eliminated <= LEAST_GAIN * left:
            break
    counts, arguments, partials, changed = eliminator.result()
    del eliminator
    rows = replace(rows, counts=counts, arguments=arguments, partials=partials, is_changed=changed)
    return collapse(rows, np.array([0]), np.array([len(rows)]), may_underflow=is_whole)[0]
