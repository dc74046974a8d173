"""The options for many points and many seeds."""

from collections.abc import Iterator
from contextlib import contextmanager
from operator import length_hint
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ..tape import Tape

threads_option = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="Threads to use.  [default: all cores]"
)
seeds_option = click.option("--seeds", metavar="FILE", help="A table with a seed in each row.")
points_option = click.option(
    "--points",
    multiple=True,
    metavar="FILE",
    help="A table with a point in each row, or a sweep: x=0:1:11. Several sweeps make a grid.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the points on this Dask cluster."
)


def batch_options(command: Any) -> Any:
    return points_option(threads_option(scheduler_option(command)))


@contextmanager
def batch(
    tape: "Tape", points: tuple[str, ...], threads: int | None, scheduler: str | None
) -> Iterator[dict[str, Any]]:
    """The API's arguments for these options, with a progress bar while the block runs."""
    options = {"threads": threads, "client": scheduler}
    if not points:
        yield options
        return
    from ..formats.tables.batches import as_points
    from ..reports.progress import progress_bar
    from ..tape.variables import shapes_of

    given = as_points(points, shapes_of(tape.inputs))
    rows = next(iter(given.table.values()), ()) if isinstance(given.table, dict) else given.table
    with progress_bar("Replaying", "points", length_hint(rows) or None) as bar:
        yield options | {"points": given, "progress": bar}
