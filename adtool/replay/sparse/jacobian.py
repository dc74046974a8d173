"""A sparse Jacobian: by elimination, which finds the pattern, and by colours once that is known."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...tape import Floats, Tape
from ...tape.identifiers import with_identifiers
from ..directions import for_unit_sweeps, sweep_blocks, unit_sweeps
from ..linearization import Linearization
from ..ways import linearized
from ..ways.in_lanes import compact
from ..ways.way import Linearized
from ..workspace import Workspace
from .compression import (
    Compression,
    by_dense_rows,
    by_sparse_rows,
    coordinates,
    dense_rows,
    with_data,
)
from .kernels.sparse_sweep import SparseSweep
from .patterns import rows_of, scipy_sparse
from .reads import with_own_reads

SWEEPS_PER_TERM = 10  # what a term of an elimination costs, in arguments of a sweep
SWEEPS_PER_EVALUATION = 16
FEW_COLOURS = 6
COST_OF_READS = 3  # a reverse sweep with an adjoint for each read, in forward sweeps
MOST_TERMS_OF_READS = 32


class Sweeps(NamedTuple):
    """Of the tape itself, unless it has another whose inputs come from these `sources`."""

    compression: Compression
    forwards: bool
    other: Tape | None = None
    sources: NDArray[np.intp] | None = None


@dataclass
class Pattern:
    matrix: Any
    most_colours: int
    """With more, another elimination is faster."""
    sweeps: list[Sweeps] | None = None
    """None until a second Jacobian is asked for. Empty if elimination is the better way."""


_patterns: WeakKeyDictionary[Tape, Pattern | None] = WeakKeyDictionary()
"""None where elimination has given up."""


def eliminated(
    tape: Tape, point: Floats | None, most_terms: int
) -> tuple[Any, Linearization, int] | None:
    """With the terms that it took for each argument. None if rows fill up beyond `most_terms`."""
    tape = with_identifiers(tape, "reuse") if tape.is_long else compact(tape)
    inputs, outputs, arguments = tape.flat_inputs, tape.flat_outputs, tape.sizes.arguments
    sweep = SparseSweep(tape.identifier_count, inputs.identifiers)
    replay = Linearization(tape, point, Workspace(tape))
    limit = most_terms * arguments
    if not all(sweep.sweep(step.view, step.partials, limit) for step in replay.forwards()):
        return None
    return rows_of(sweep, outputs.identifiers, inputs.size), replay, sweep.work // max(arguments, 1)


def by_columns(matrix: Any, most: int) -> list[Sweeps]:
    lengths, is_dense = np.diff(matrix.indptr), dense_rows(matrix)
    if is_dense.sum() + lengths[~is_dense].max(initial=0) > most:
        return []
    sweeps = (
        Sweeps(by_sparse_rows(matrix, is_dense), True),
        Sweeps(by_dense_rows(matrix, is_dense), False),
    )
    return [own for own in sweeps if len(own.compression)] if colours_of(sweeps) <= most else []


def by_rows_of_reads(tape: Tape, matrix: Any, most: int) -> list[Sweeps]:
    other, sources = with_own_reads(tape)
    if not (found := eliminated(other, None, MOST_TERMS_OF_READS)):
        return []
    (rows, reads), width = coordinates(found[0]), matrix.shape[1]
    if np.bincount(reads).max(initial=0) > most:
        return []
    own_rows, columns = coordinates(matrix)
    entries = np.searchsorted(own_rows * width + columns, rows * width + sources[reads])
    compression = Compression.of(reads, rows, entries, found[0].shape[::-1])
    return [Sweeps(compression, False, other, sources)] if 0 < len(compression) <= most else []


def colours_of(sweeps: Iterable[Sweeps]) -> int:
    return sum(len(own.compression) for own in sweeps)


def cheapest_sweeps(tape: Tape, pattern: Pattern) -> list[Sweeps]:
    sweeps = by_columns(pattern.matrix, pattern.most_colours)
    count = colours_of(sweeps) or pattern.most_colours
    if count > FEW_COLOURS and pattern.matrix.nnz and tape.budget.holds(tape.replay_bytes, 4):
        return by_rows_of_reads(tape, pattern.matrix, count // COST_OF_READS) or sweeps
    return sweeps


def by_colours(
    tape: Tape, point: Floats | None, pattern: Pattern, threads: int | None
) -> tuple[Any, Linearized]:
    data = np.zeros(pattern.matrix.nnz)
    for own, forwards, other, sources in pattern.sweeps or ():
        at = point if point is None or sources is None else point.take(sources)
        linear = linearized(other or tape, at, len(own), forwards=forwards)
        blocks = sweep_blocks(linear, len(own), own.seeds, threads, forwards=forwards)
        own.add_to(data, chain.from_iterable(blocks))
    return with_data(pattern.matrix, data), linear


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
    if (pattern := _patterns.get(tape)) and pattern.sweeps is None:
        pattern.sweeps = cheapest_sweeps(tape, pattern)
    if pattern and pattern.sweeps:
        return by_colours(tape, point, pattern, threads)
    may_eliminate = not tape.has_calls and (pattern or tape not in _patterns)
    terms = 8 + min(tape.flat_inputs.size, tape.flat_outputs.size) // 4
    if not (found := may_eliminate and eliminated(tape, point, terms)):
        _patterns[tape] = None
        return by_dense_passes(tape, point, threads)
    matrix, replay, terms = found
    most = SWEEPS_PER_EVALUATION + SWEEPS_PER_TERM * terms
    _patterns[tape] = pattern or Pattern(with_data(matrix, np.ones(matrix.nnz, bool)), most)
    return matrix, replay
