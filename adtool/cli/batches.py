"""The options for many points and many seeds."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from operator import length_hint
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ..tape import Tape, Variable

threads_option = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="Threads to use.  [default: all cores]"
)
seeds_option = click.option("--seeds", metavar="FILE", help="A table with a seed in each row.")
points_option = click.option("--points", metavar="FILE", help="A table with a point in each row.")
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the points on this Dask cluster."
)


def batch_options(command: Any) -> Any:
    return points_option(threads_option(scheduler_option(command)))


def read_table(file: str | None, variables: Mapping[str, "Variable"]) -> Any:
    if file is None:
        return None
    from ..formats.tables.points import read_points

    return read_points(file, {name: variable.shape for name, variable in variables.items()})


@contextmanager
def batch(
    tape: "Tape", points: str | None, threads: int | None, scheduler: str | None
) -> Iterator[dict[str, Any]]:
    """The API's arguments for these options, with a progress bar while the block runs."""
    options = {"threads": threads, "client": scheduler}
    if points is None:
        yield options
        return
    from ..reports.progress import progress_bar

    table = read_table(points, tape.inputs)
    rows = next(iter(table.values()), ()) if isinstance(table, dict) else table
    with progress_bar("Replaying", "points", length_hint(rows) or None) as bar:
        yield options | {"points": table, "progress": bar}
