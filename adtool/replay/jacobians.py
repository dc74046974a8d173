"""Whole Jacobians, dense or sparse."""

import os
import resource
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import LocatedError, OptionError, OutputError
from ..formats.files import takes_path
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import UNKNOWN, by_name
from .batches import Failure, Rows
from .branches import Branches, follows_branches
from .directions import for_unit_sweeps, unit_sweeps
from .doubts import doubtful_sites, warn_of_batch, warn_of_conventions, warn_of_doubts
from .kernels.sweeps import WIDTH
from .many_points import batch_of, model_failure
from .points import Named, Table
from .recordable import recordable
from .result import Batch, Result
from .sparse.jacobian import sparse_jacobian
from .validity import require_complete, require_primal, resolve_point
from .ways.way import Linearized


@dataclass(frozen=True)
class JacobianResult(Result):
    outputs: dict[str, Floats]
    rows: list[str]
    columns: list[str]
    jacobian: Any
    """A NumPy array, or SciPy's `csr_array`."""


@dataclass(frozen=True)
class JacobianBatch(JacobianResult, Batch):
    """`outputs` and `jacobian` have a first axis over the points."""

    failures: list[Failure]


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


def jacobian_batch(
    tape: Tape, at: Named | None, points: Table, threads: int | None
) -> JacobianBatch:
    require_primal(tape, "A batch of points")
    table, about = batch_of(tape, at, points)
    shape = len(table), tape.flat_outputs.size, tape.flat_inputs.size
    require_room(shape[0] * shape[1], shape[2], "Give fewer points.")
    rows = Rows(np.empty(shape[:2]), np.empty(shape), [])
    doubts: dict[Tape, list[tuple[int, int]]] = {tape: []}

    def linearized(branch: Tape, point: Floats | None) -> tuple[Tape, Linearized, list[int]]:
        linear = for_unit_sweeps(branch, point)
        return branch, linear, doubtful_sites(branch, point, linear.edges)

    for k, point in enumerate(table):
        try:
            branch, linear, sites = (tape.branches or Branches([tape])).replay(point, linearized)
            rows.outputs[k], rows.gradients[k] = linear.outputs, dense_jacobian(linear, threads)
            doubts.setdefault(branch, []).extend((k, site) for site in sites)
        except LocatedError as error:
            rows.fail(k, 0, error)
        except Exception as error:
            if tape.branches is None:
                raise
            rows.outputs[k] = rows.gradients[k] = UNKNOWN
            rows.failures.append(model_failure(k, error))
    warnings = [text for branch, own in doubts.items() for text in warn_of_batch(branch, own)]
    warnings += warn_of_conventions(tape, table, rows.gradients)
    labels = list(tape.output_labels), list(tape.input_labels)
    return JacobianBatch(
        by_name(tape.outputs, rows.outputs),
        *labels,
        rows.gradients,
        rows.failures,
        warnings=list(dict.fromkeys(warnings)),
        **about,
    )


@takes_path
@recordable
@follows_branches
def jacobian(
    tape: Tape,
    at: Named | None = None,
    *,
    sparse: bool = False,
    points: Table | None = None,
    threads: int | None = None,
    memory: Memory = None,
) -> JacobianResult:
    """A row for each output element and a column for each input element.

    `points` make it a batch, as for `primal`.
    """
    require_complete(tape)
    tape = tape.within(memory)
    if points is not None:
        if sparse:
            raise OptionError(
                "A batch of Jacobians is dense. Ask for points or for a sparse matrix."
            )
        return jacobian_batch(tape, at, points, threads)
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
