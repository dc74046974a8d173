"""A sparse Jacobian: by elimination, which finds the pattern, and by colours once that is known."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...tape import Floats, Tape
from ...tape.identifiers import with_identifiers
from ..directions import for_unit_sweeps, sweep_blocks, unit_sweeps
from ..linearization import Linearization
from ..ways import linearized
from ..ways.in_lanes import compact
from ..ways.way import Linearized
from ..workspace import Workspace
from .compression import Compression, by_dense_rows, by_sparse_rows, dense_rows, with_data
from .kernels.sparse_sweep import SparseSweep
from .patterns import rows_of, scipy_sparse

SWEEPS_PER_TERM = 10  # what a term of an elimination costs, in arguments of a sweep
SWEEPS_PER_EVALUATION = 16


@dataclass
class Pattern:
    matrix: Any
    most_colours: int
    """With more, another elimination is faster."""

    @cached_property
    def compressions(self) -> dict[bool, Compression] | None:
        """By whether they sweep forwards."""
        lengths, is_dense = np.diff(self.matrix.indptr), dense_rows(self.matrix)
        if is_dense.sum() + lengths[~is_dense].max(initial=0) > self.most_colours:
            return None
        found = {
            True: by_sparse_rows(self.matrix, is_dense),
            False: by_dense_rows(self.matrix, is_dense),
        }
        is_worth = sum(map(len, found.values())) <= self.most_colours
        return {way: own for way, own in found.items() if len(own)} or None if is_worth else None


_patterns: WeakKeyDictionary[Tape, Pattern | None] = WeakKeyDictionary()
"""None where elimination has given up."""


def by_colours(
    tape: Tape, point: Floats | None, pattern: Pattern, threads: int | None
) -> tuple[Any, Linearized]:
    data = np.empty(pattern.matrix.nnz)
    for forwards, own in (pattern.compressions or {}).items():
        linear = linearized(tape, point, len(own), forwards=forwards)
        own.fill(
            data,
            chain.from_iterable(
                sweep_blocks(linear, len(own), own.seeds, threads, forwards=forwards)
            ),
        )
    return with_data(pattern.matrix, data), linear


def by_elimination(tape: Tape, point: Floats | None) -> tuple[Any, Linearization] | None:
    """None if rows fill up so that dense passes cost less."""
    own = with_identifiers(tape, "reuse") if tape.is_long else compact(tape)
    inputs, outputs = own.flat_inputs, own.flat_outputs
    sweep, replay = (
        SparseSweep(own.identifier_count, inputs.identifiers),
        Linearization(own, point, Workspace(own)),
    )
    limit = (8 + min(inputs.size, outputs.size) // 4) * own.sizes.arguments
    if not all(sweep.sweep(step.view, step.partials, limit) for step in replay.forwards()):
        _patterns[tape] = None
        return None
    matrix = rows_of(sweep, outputs.identifiers, inputs.size)
    if tape not in _patterns:
        most = SWEEPS_PER_EVALUATION + SWEEPS_PER_TERM * sweep.work // max(own.sizes.arguments, 1)
        _patterns[tape] = Pattern(with_data(matrix, np.ones(matrix.nnz, bool)), most)
    return matrix, replay


def by_dense_passes(
    tape: Tape, point: Floats | None, threads: int | None
) -> tuple[Any, Linearized]:
    sparse, linear = scipy_sparse(), for_unit_sweeps(tape, point)
    blocks, are_columns = unit_sweeps(linear, threads)
    width = max(tape.flat_inputs.size, tape.flat_outputs.size)
    stacked = sparse.vstack([sparse.csr_array((0, width)), *map(sparse.csr_array, blocks)])
    return sparse.csr_array(stacked.T if are_columns else stacked), linear


def sparse_jacobian(
    tape: Tape, point: Floats | None, threads: int | None
) -> tuple[Any, Linearized | Linearization]:
    """With what has the outputs and the edges."""
    scipy_sparse()
    if (pattern := _patterns.get(tape)) and pattern.compressions:
        return by_colours(tape, point, pattern, threads)
    may_eliminate = not tape.has_calls and (pattern or tape not in _patterns)
    return (may_eliminate and by_elimination(tape, point)) or by_dense_passes(tape, point, threads)
