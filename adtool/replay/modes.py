"""The three replay modes: at one point or at many, in one direction or in many."""

from dataclasses import dataclass
from typing import Any

from ..errors import OptionError
from ..formats.files import takes_path
from ..tape import Floats, Tape
from ..tape.budget import Memory
from ..tape.variables import by_name
from .batches import Failure, Progress
from .branches import follows_branches
from .directions import sweep_many
from .doubts import warn_of_doubts
from .many_points import batch_of, run_batch, seeds_of
from .points import Named, Table, seed_vector
from .recordable import recordable
from .result import Batch, Result
from .validity import note_warnings, require_primal, resolve_point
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
class PrimalBatch(PrimalResult, Batch):
    """Each array has a first axis over the points. A point among the failures has NaNs."""

    failures: list[Failure]


@dataclass(frozen=True)
class ReverseBatch(ReverseResult, Batch):
    failures: list[Failure]


@takes_path
@recordable
@follows_branches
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

    `points` are a table, a file or sweeps such as "x=0:1:11". They make it a batch,
    run on `threads` or by a Dask `client` or scheduler address.
    `memory` takes the place of the tape's own budget.
    """
    tape = tape.within(memory)
    if tape.strategy != "primal" or points is not None:
        require_primal(tape, "Computing values")
    if points is None:
        refuse_client(client)
        point = resolve_point(tape, at)
        outputs = by_name(tape.outputs, compute_outputs(tape, point))
        return PrimalResult(outputs, warnings=[] if point is None else note_warnings(tape))
    table, about = batch_of(tape, at, points)
    rows, _ = run_batch(tape, table, None, threads, client, progress)
    outputs = by_name(tape.outputs, rows.outputs)
    return PrimalBatch(outputs, rows.failures, warnings=note_warnings(tape), **about)


@takes_path
@recordable
@follows_branches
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
        table = seeds_of(tape.inputs, seed, seeds, "input")
        outputs, tangents, edges = sweep_many(tape, point, table, threads, forwards=True)
    return ForwardResult(
        by_name(tape.outputs, outputs),
        by_name(tape.outputs, tangents),
        warnings=warn_of_doubts(tape, point, edges),
        _has_seeds=seeds is not None,
    )


@takes_path
@recordable
@follows_branches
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
        weights, (table, about) = (
            seed_vector(tape.outputs, seed, "output"),
            batch_of(tape, at, points),
        )
        rows, warnings = run_batch(tape, table, weights, threads, client, progress)
        return ReverseBatch(
            by_name(tape.outputs, rows.outputs),
            by_name(tape.inputs, rows.gradients),
            rows.failures,
            warnings=warnings,
            **about,
        )
    refuse_client(client)
    point = resolve_point(tape, at)
    if seeds is None:
        outputs, gradient, edges = pull_back(tape, point, seed_vector(tape.outputs, seed, "output"))
    else:
        table = seeds_of(tape.outputs, seed, seeds, "output")
        outputs, gradient, edges = sweep_many(tape, point, table, threads, forwards=False)
    return ReverseResult(
        by_name(tape.outputs, outputs),
        by_name(tape.inputs, gradient),
        warnings=warn_of_doubts(tape, point, edges),
        _has_seeds=seeds is not None,
    )


def refuse_client(client: Any) -> None:
    if client is not None:
        raise OptionError("A cluster runs batches only. Give it points.")
