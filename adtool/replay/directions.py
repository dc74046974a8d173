"""Vector mode: many directions in each pass over the tape."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..core.sweeps import WIDTH
from ..core.vectors import gather, scatter
from ..tape import Floats, Tape
from ..tape.identifiers import with_identifiers
from .linearization import Linearization
from .single import pull_back, push_forward
from .threads import in_threads, stoppable
from .workspace import Workspace, borrow_workspace

MOST_ENTRIES_TO_COPY = 8_000_000
_compact: WeakKeyDictionary[Tape, Tape] = WeakKeyDictionary()


def compact(tape: Tape) -> Tape:
    """With reused identifiers, so that a wide vector stays in the cache. A long tape is left as
    is."""
    if tape.identifiers == "reuse" or tape.entries > MOST_ENTRIES_TO_COPY:
        return tape
    if tape not in _compact:
        _compact[tape] = with_identifiers(tape, "reuse")
    return _compact[tape]


def with_partials(
    tape: Tape, point: Floats | None, own: Workspace | None = None
) -> tuple[Tape, Floats]:
    """A tape that sweeps like a Jacobian tape at the point, though it has guards; and the
    outputs."""
    if tape.strategy == "jacobian":
        return tape, tape.flat_outputs.values.copy()
    with nullcontext(own) if own else borrow_workspace(tape) as workspace:
        replay = Linearization(tape, point, workspace)
        chunks = tuple(step.jacobian_chunk() for step in replay.forwards())
    return replace(tape, strategy="jacobian", chunks=chunks), replay.outputs


def sweep_blocks(
    tape: Tape,
    count: int,
    seeds: Callable[[int, int], Floats],
    threads: int | None,
    *,
    forwards: bool,
) -> Iterator[Floats]:
    """Of a Jacobian tape. `seeds(first, last)` and each result have a row per direction."""
    sources, targets = (tape.flat_inputs, tape.flat_outputs)[:: 1 if forwards else -1]

    def sweep_block(first: int) -> Floats:
        given = seeds(first, min(first + WIDTH, count))
        padded = np.zeros((sources.size, WIDTH))
        padded[:, : len(given)] = given.T
        vector = aligned_zeros(tape.identifier_count + 1)
        scatter(vector, sources.identifiers, padded, True)
        replay = Linearization(tape, None, Workspace(tape))
        for step in stoppable(replay.forwards() if forwards else replay.backwards()):
            step.sweep_directions(vector, forwards=forwards)
        rows = gather(vector, targets.identifiers).T[: len(given)]
        for k in np.flatnonzero(np.isnan(rows).any(1)):  # again, under the zero rule
            rows[k] = (push_forward if forwards else pull_back)(tape, None, given[k].copy())[1]
        return rows

    return in_threads(sweep_block, list(range(0, count, WIDTH)), threads)


def aligned_zeros(rows: int) -> Floats:
    """Each row in one cache line."""
    memory = np.zeros((rows + 1) * WIDTH)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * WIDTH].reshape(rows, WIDTH)


def sweep_many(
    tape: Tape, point: Floats | None, seeds: Floats, threads: int | None, *, forwards: bool
) -> tuple[Floats, Floats]:
    """The outputs, and a row of results for each row of seeds."""
    linear, outputs = with_partials(compact(tape), point)
    blocks = sweep_blocks(linear, len(seeds), lambda a, b: seeds[a:b], threads, forwards=forwards)
    width = (tape.flat_outputs if forwards else tape.flat_inputs).size
    return outputs, np.concatenate([np.empty((0, width)), *blocks])
