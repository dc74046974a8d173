from typing import Any

import click

import adtool

from .options import (
    at_option,
    json_option,
    open_tape,
    read_at,
    read_values,
    seed_option,
    tape_argument,
)
from .output import present
from .selection import selected, selection_options

PAGE, JSON_PAGE = 20, 10_000


@click.command()
@tape_argument
@selection_options
@click.option("--limit", type=click.IntRange(1), help=f"At most so many.  [default: {PAGE}]")
@click.option("--all", "everything", is_flag=True, help="No limit.")
@click.option("--adjoints", is_flag=True, help="Sweep in reverse, and show each adjoint.")
@at_option
@seed_option("The weight of each output, for the adjoints")
@json_option
def show(
    tape_file: str,
    limit: int | None,
    everything: bool,
    adjoints: bool,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    as_json: bool,
    **selection: Any,
) -> None:
    """List statements as mathematics, with values and partials.

    \b
    Example:
      adtool show f.tape --line model.py:12 --adjoints
    """
    from ..reports.listing import listing_report

    tape = open_tape(tape_file, lazily=not adjoints)
    listing = adtool.show(
        tape,
        **selected(**selection),
        limit=None if everything else limit or (JSON_PAGE if as_json else PAGE),
        adjoints=adjoints,
        at=read_at(at, tape),
        seed=read_values(seed, tape.outputs),
    )
    present(listing, lambda: listing_report(listing), as_json)
