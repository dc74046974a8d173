"""The three replay modes: at one point or at many, in one direction or in many."""

from dataclasses import dataclass
from typing import Any

from ..errors import OptionError
from ..lowlevel.evaluation import definitions
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import by_name
from .batches import BatchRunner, Failure, Progress, Rows, joined
from .cluster import run_on_cluster
from .directions import sweep_many
from .doubts import warn_of_batch, warn_of_doubts
from .points import Named, Table, overlay, seed_vector, table_of
from .recordable import recordable
from .result import Result
from .validity import note_warnings, require_complete, require_primal, resolve_point, warn_of_notes
from .ways import compute_outputs, pull_back, push_forward


@dataclass(frozen=True)
class PrimalResult(Result):
    outputs: dict[str, Floats]


@dataclass(frozen=True)
class ForwardResult(Result):
    outputs: dict[str, Floats]
    tangents: dict[str, Floats]


@dataclass(frozen=True)
class ReverseResult(Result):
    outputs: dict[str, Floats]
    gradient: dict[str, Floats]


@dataclass(frozen=True)
class PrimalBatch(PrimalResult):
    """Each array has a first axis over the points. A point among the failures has NaNs."""

    failures: list[Failure]


@dataclass(frozen=True)
class ReverseBatch(ReverseResult):
    failures: list[Failure]


@recordable
def primal(
    tape: Tape,
    at: Named | None = None,
    *,
    points: Table | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    memory: Memory = None,
) -> PrimalResult:
    """The outputs of a primal value tape. Inputs that `at` leaves out stay as recorded.

    `points` makes it a batch, run on `threads` or by a Dask `client` or scheduler address.
    `memory` takes the place of the tape's own budget.
    """
    tape = tape.within(memory)
    require_primal(tape, "Computing values")
    if points is None:
        refuse_client(client)
        point = resolve_point(tape, at)
        outputs = by_name(tape.outputs, compute_outputs(tape, point))
        return PrimalResult(outputs, warnings=[] if point is None else note_warnings(tape))
    rows = run_batch(tape, at, None, points, threads, client, progress)
    return PrimalBatch(
        by_name(tape.outputs, rows.outputs), rows.failures, warnings=note_warnings(tape)
    )


@recordable
def forward(
    tape: Tape,
    at: Named | None = None,
    seed: Named | None = None,
    *,
    seeds: Table | None = None,
    threads: int | None = None,
    memory: Memory = None,
) -> ForwardResult:
    """The Jacobian times `seed`, a direction in the inputs. Entries left out are 0.

    With `seeds`, a table of directions, each tangent has a first axis over them.
    """
    tape = tape.within(memory)
    point = resolve_point(tape, at)
    if seeds is None:
        outputs, tangents, edges = push_forward(
            tape, point, seed_vector(tape.inputs, seed, "input")
        )
    else:
        table = table_of(tape.inputs, seed_vector(tape.inputs, seed or {}, "input"), seeds, "input")
        outputs, tangents, edges = sweep_many(tape, point, table, threads, forwards=True)
    return ForwardResult(
        by_name(tape.outputs, outputs),
        by_name(tape.outputs, tangents),
        warnings=warn_of_doubts(tape, point, edges),
    )


@recordable
def reverse(
    tape: Tape,
    at: Named | None = None,
    seed: Named | None = None,
    *,
    seeds: Table | None = None,
    points: Table | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    memory: Memory = None,
) -> ReverseResult:
    """The transposed Jacobian times `seed`, a weight for each output. Entries left out are 0.

    `seeds` is as for `forward`, and `points` and `memory` as for `primal`.
    """
    tape = tape.within(memory)
    if points is not None:
        if seeds is not None:
            raise OptionError("Give many points or many seeds, not both.")
        require_primal(tape, "A batch of points")
        rows = run_batch(
            tape, at, seed_vector(tape.outputs, seed, "output"), points, threads, client, progress
        )
        return ReverseBatch(
            by_name(tape.outputs, rows.outputs),
            by_name(tape.inputs, rows.gradients),
            rows.failures,
            warnings=warn_of_batch(tape, rows.doubts),
        )
    refuse_client(client)
    point = resolve_point(tape, at)
    if seeds is None:
        outputs, gradient, edges = pull_back(tape, point, seed_vector(tape.outputs, seed, "output"))
    else:
        table = table_of(
            tape.outputs, seed_vector(tape.outputs, seed or {}, "output"), seeds, "output"
        )
        outputs, gradient, edges = sweep_many(tape, point, table, threads, forwards=False)
    return ReverseResult(
        by_name(tape.outputs, outputs),
        by_name(tape.inputs, gradient),
        warnings=warn_of_doubts(tape, point, edges),
    )


def refuse_client(client: Any) -> None:
    if client is not None:
        raise OptionError("A cluster runs batches only. Give it points.")


def run_batch(
    tape: Tape,
    at: Named | None,
    weights: Floats | None,
    points: Table,
    threads: int | None,
    client: Any,
    progress: Progress | None,
) -> Rows:
    require_complete(tape)
    for function, site, traits in tape.totals.calls:
        definitions(function, traits, tape.sites[site])  # a missing plugin is no fault of a point
    warn_of_notes(tape)
    base = overlay(tape.inputs, tape.flat_inputs.values.copy(), at or {}, "input")
    table = table_of(tape.inputs, base, points, "input")
    runner = BatchRunner(tape, weights, len(table))
    if client is None:
        return joined(runner.empty_rows(0), runner.run(table, 0, threads), progress)
    return joined(
        runner.empty_rows(0), run_on_cluster(client, tape, weights, table, runner.lanes), progress
    )
