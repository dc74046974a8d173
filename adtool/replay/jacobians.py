"""Whole Jacobians, dense or sparse."""

import os
import resource
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OutputError
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.identifiers import with_identifiers
from ..tape.variables import by_name
from .directions import sweep_blocks
from .doubts import warn_of_doubts
from .kernels.sparse_sweep import SparseSweep
from .kernels.sweeps import WIDTH
from .linearization import Linearization
from .points import Named
from .result import Result
from .validity import require_complete, resolve_point
from .ways import linearized
from .ways.way import Linearized
from .workspace import Workspace


@dataclass(frozen=True)
class JacobianResult(Result):
    outputs: dict[str, Floats]
    rows: list[str]
    columns: list[str]
    jacobian: Any
    """A NumPy array, or SciPy's `csr_array`."""


def require_room(rows: int, columns: int, advice: str) -> None:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if 8 * rows * columns > (memory if limit < 0 else min(memory, limit)) // 3:
        raise OutputError(
            f"A dense {rows:,} x {columns:,} matrix takes {8 * rows * columns / 1e9:,.1f} GB,"
            f" which is too much for this machine. {advice}"
        )


def unit_sweeps(linear: Linearized, threads: int | None) -> tuple[Iterator[Floats], bool]:
    """Blocks of the Jacobian's rows, or of its columns if those are fewer; and whether columns."""
    inputs, outputs = linear.tape.flat_inputs.size, linear.tape.flat_outputs.size
    forwards, count = inputs < outputs, min(inputs, outputs)

    def units(first: int, last: int) -> Floats:
        return np.eye(last - first, count, first)

    return sweep_blocks(linear, count, units, threads, forwards=forwards), forwards


def dense_jacobian(linear: Linearized, threads: int | None) -> Floats:
    matrix = np.empty((linear.tape.flat_outputs.size, linear.tape.flat_inputs.size))
    blocks, are_columns = unit_sweeps(linear, threads)
    for index, block in enumerate(blocks):
        (matrix.T if are_columns else matrix)[index * WIDTH : (index + 1) * WIDTH] = block
    return matrix


def sparse_jacobian(linear: Linearized, threads: int | None) -> Any:
    """Eliminates statement by statement, unless rows fill up so that dense passes cost less."""
    try:
        import scipy.sparse
    except ImportError:
        raise OutputError(
            "A sparse Jacobian needs SciPy. Install adtool's `scipy` extra."
        ) from None
    tape = with_identifiers(linear.tape, "reuse") if linear.tape.is_long else linear.tape
    shape = tape.flat_outputs.size, tape.flat_inputs.size
    sweep = SparseSweep(tape.identifier_count, tape.flat_inputs.identifiers)
    limit = (8 + min(shape) // 4) * tape.sizes.arguments
    steps = Linearization(tape, linear.point, Workspace(tape)).forwards()
    if not tape.has_calls and all(sweep.sweep(step.view, step.partials, limit) for step in steps):
        matrix = scipy.sparse.csr_array(sweep.result(tape.flat_outputs.identifiers), shape)
        matrix.sort_indices()
        return matrix
    del sweep
    blocks, are_columns = unit_sweeps(linear, threads)
    stacked = scipy.sparse.vstack(
        [scipy.sparse.csr_array((0, max(shape))), *map(scipy.sparse.csr_array, blocks)]
    )
    return scipy.sparse.csr_array(stacked.T if are_columns else stacked)


def jacobian(
    tape: Tape,
    at: Named | None = None,
    *,
    sparse: bool = False,
    threads: int | None = None,
    memory: Memory = None,
) -> JacobianResult:
    """A row for each output element and a column for each input element."""
    require_complete(tape)
    tape = tape.within(memory)
    if not sparse:
        require_room(tape.flat_outputs.size, tape.flat_inputs.size, "Use --sparse.")
    point = resolve_point(tape, at)
    linear = linearized(tape, point)
    matrix = (sparse_jacobian if sparse else dense_jacobian)(linear, threads)
    return JacobianResult(
        by_name(tape.outputs, linear.outputs),
        list(tape.output_labels),
        list(tape.input_labels),
        matrix,
        warnings=warn_of_doubts(tape, point, linear.edges),
    )
