"""A batch as a whole: its table, where it runs, and the rows that need another tape."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import AdtoolError, ModelError, TargetError
from ..formats.tables.batches import as_points
from ..lowlevel.evaluation import definitions
from ..tape import Floats, Tape, Variable
from ..tape.variables import by_name, shapes_of
from .batches import BatchRunner, Failure, Progress, Rows, joined
from .cluster import run_on_cluster
from .doubts import warn_of_batch, warn_of_conventions
from .points import Named, Table, element_of, seed_vector, table_of, unnested
from .validity import partial_point, require_complete, require_values, warn_of_notes


def seeds_of(
    variables: Mapping[str, Variable], seed: Named | None, seeds: Table, kind: str
) -> Floats:
    table = as_points(seeds, shapes_of(variables)).table
    return table_of(variables, seed_vector(variables, seed or {}, kind), table, kind)


def batch_of(tape: Tape, at: Named | None, points: Table) -> tuple[Floats, dict[str, Any]]:
    """A row of all inputs for each point, and the fields of a `Batch`."""
    require_complete(tape)
    for function, site, traits in tape.totals.calls:
        definitions(function, traits, tape.sites[site])  # a missing plugin is no fault of a point
    warn_of_notes(tape)
    given = as_points(points, shapes_of(tape.inputs))
    table = table_of(tape.inputs, partial_point(tape, at), given.table, "input")
    require_values(tape, table)
    rows = [given.table] if isinstance(given.table, Mapping) else given.table
    is_named = isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping)
    names = [n for row in rows for n, _ in unnested(row, tape.inputs)] if is_named else tape.inputs
    places = by_name(tape.inputs, np.arange(table.shape[1]))
    inputs = (
        {n: table[:, element_of(places, n, "input")] for n in dict.fromkeys(names)}
        if is_named
        else by_name(tape.inputs, table)
    )
    return table, {
        "row": given.rows or list(range(len(table))),
        "inputs": inputs,
        "text": given.text,
    }


def model_failure(point: int, error: Exception) -> Failure:
    """Raises what is wrong at every point."""
    if isinstance(error, TargetError | MemoryError):
        raise error
    cause = error.__cause__ if isinstance(error, ModelError) else error
    is_ours = isinstance(cause, AdtoolError)
    message = str(cause) if is_ours else f"The model raised {type(cause).__name__}: {cause}"
    return Failure(point, "model", None, None, message)


def run_batch(
    tape: Tape,
    table: Floats,
    weights: Floats | None,
    threads: int | None,
    client: Any,
    progress: Progress | None,
) -> tuple[Rows, list[str]]:
    """With the warnings. Each new tape serves all the remaining points that go its way."""

    def run(branch: Tape, points: Floats, progress: Progress | None) -> Rows:
        runner = BatchRunner(branch, weights, len(points))
        pieces = (
            runner.run(points, 0, threads)
            if client is None
            else run_on_cluster(client, branch, weights, points, runner)
        )
        return joined(runner.empty_rows(0), pieces, progress)

    rows = run(tape, table, progress)
    warnings = warn_of_batch(tape, rows.doubts) + warn_of_conventions(tape, table, rows.gradients)
    failures = {failure.point: failure for failure in rows.failures}
    due = [k for k, failure in failures.items() if failure.kind == "guard" and tape.branches]
    while due:
        try:
            branch = tape.branches.recorded_at(table[due[0]])
        except Exception as error:
            failures[due[0]] = model_failure(due[0], error)
            del due[0]
            continue
        part = run(branch, table[due], None)
        rows.outputs[due], rows.gradients[due] = part.outputs, part.gradients
        warnings += warn_of_batch(branch, [(due[k], site) for k, site in part.doubts])
        for point in due:
            del failures[point]
        failures |= {due[f.point]: replace(f, point=due[f.point]) for f in part.failures}
        due = [due[f.point] for f in part.failures if f.kind == "guard" and f.point]
    rows.failures = sorted(failures.values(), key=lambda failure: failure.point)
    return rows, list(dict.fromkeys(warnings))
