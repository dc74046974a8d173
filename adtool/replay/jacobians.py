"""Whole Jacobians, dense or sparse."""

import os
import resource
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OutputError
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import by_name
from .directions import for_unit_sweeps, unit_sweeps
from .doubts import warn_of_doubts
from .kernels.sweeps import WIDTH
from .points import Named
from .recordable import recordable
from .result import Result
from .sparse.jacobian import sparse_jacobian
from .validity import require_complete, resolve_point
from .ways.way import Linearized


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


def dense_jacobian(linear: Linearized, threads: int | None) -> Floats:
    matrix = np.empty((linear.tape.flat_outputs.size, linear.tape.flat_inputs.size))
    blocks, are_columns = unit_sweeps(linear, threads)
    for index, block in enumerate(blocks):
        (matrix.T if are_columns else matrix)[index * WIDTH : (index + 1) * WIDTH] = block
    return matrix


@recordable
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
    if sparse:
        matrix, linear = sparse_jacobian(tape, point, threads)
    else:
        matrix = dense_jacobian(linear := for_unit_sweeps(tape, point), threads)
    return JacobianResult(
        by_name(tape.outputs, linear.outputs),
        list(tape.output_labels),
        list(tape.input_labels),
        matrix,
        warnings=warn_of_doubts(tape, point, linear.edges),
    )
