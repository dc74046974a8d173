"""Vector mode: many directions in each pass over the tape."""

from collections.abc import Callable, Iterator

import numpy as np

from ..tape import Floats, Tape
from .kernels.sweeps import WIDTH
from .threads import in_threads
from .ways import linearized, pull_back, push_forward
from .ways.way import Linearized, Swept


def sweep_blocks(
    linear: Linearized,
    count: int,
    seeds: Callable[[int, int], Floats],
    threads: int | None,
    *,
    forwards: bool,
) -> Iterator[Floats]:
    """`seeds(first, last)` and each result have a row per direction."""
    sweep_one = push_forward if forwards else pull_back

    def sweep_block(first: int) -> Floats:
        given = seeds(first, min(first + WIDTH, count))
        rows = linear.sweep(given)
        for k in np.flatnonzero(np.isnan(rows).any(1)):  # again, under the zero rule
            rows[k] = sweep_one(linear.tape, linear.point, given[k].copy())[1]
        return rows

    return in_threads(sweep_block, list(range(0, count, WIDTH)), threads)


def sweep_many(
    tape: Tape, point: Floats | None, seeds: Floats, threads: int | None, *, forwards: bool
) -> Swept:
    """With a row of derivatives for each row of seeds."""
    linear = linearized(tape, point, len(seeds), forwards=forwards)
    blocks = sweep_blocks(linear, len(seeds), lambda a, b: seeds[a:b], threads, forwards=forwards)
    width = (tape.flat_outputs if forwards else tape.flat_inputs).size
    return Swept(linear.outputs, np.concatenate([np.empty((0, width)), *blocks]), linear.edges)


def for_unit_sweeps(tape: Tape, point: Floats | None) -> Linearized:
    inputs, outputs = tape.flat_inputs.size, tape.flat_outputs.size
    return linearized(tape, point, min(inputs, outputs), forwards=inputs < outputs)


def unit_sweeps(linear: Linearized, threads: int | None) -> tuple[Iterator[Floats], bool]:
    """Blocks of the Jacobian's rows, or of its columns if those are fewer; and whether columns."""
    inputs, outputs = linear.tape.flat_inputs.size, linear.tape.flat_outputs.size
    forwards, count = inputs < outputs, min(inputs, outputs)

    def units(first: int, last: int) -> Floats:
        return np.eye(last - first, count, first)

    return sweep_blocks(linear, count, units, threads, forwards=forwards), forwards
