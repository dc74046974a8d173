from typing import TYPE_CHECKING, Any

import click

import adtool

from .options import (
    at_option,
    fold_option,
    json_option,
    names_option,
    open_tape,
    read_at,
    read_values,
    seed_option,
    switched,
    tape_argument,
)
from .output import present
from .selection import selected, selection_options
from .stdout import write_all

if TYPE_CHECKING:
    from ..tape import Tape

PAGE, JSON_PAGE = 20, 10_000


@click.command()
@tape_argument
@selection_options
@click.option("--limit", type=click.IntRange(1), help=f"At most so many.  [default: {PAGE}]")
@click.option("--all", "everything", is_flag=True, help="No limit.")
@click.option("--adjoints", is_flag=True, help="Sweep in reverse, and show each adjoint.")
@at_option
@seed_option("The weight of each output, for the adjoints")
@fold_option
@names_option
@json_option
def show(
    tape_file: str,
    limit: int | None,
    everything: bool,
    adjoints: bool,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    as_json: bool,
    fold: bool | None,
    names: bool | None,
    **selection: Any,
) -> None:
    """List statements as mathematics, with values and partials.

    \b
    Example:
      adtool show f.tape --line model.py:12 --adjoints
    """
    from ..reports.listing import listing_report

    tape = open_tape(tape_file, lazily=not adjoints)
    options: dict[str, Any] = {
        "adjoints": adjoints,
        "at": read_at(at, tape),
        "seed": read_values(seed, tape.outputs),
        "fold": switched(fold, as_json),
        "names": switched(names, as_json),
    }
    if everything:
        stream(tape, selected(**selection), options, as_json)
        return
    limit = limit or (JSON_PAGE if as_json else PAGE)
    listing = adtool.show(tape, **selected(**selection), limit=limit, **options)
    present(listing, lambda: listing_report(listing), as_json)


def stream(
    tape: "Tape", conditions: dict[str, Any], options: dict[str, Any], as_json: bool
) -> None:
    from ..analysis.listing import lister_for
    from ..analysis.selection import Selection
    from ..reports.long_listing import LongListing, json_pieces

    selection = Selection(**conditions)
    lister, warnings = lister_for(tape, selection, **options)
    write_all(
        json_pieces(lister, selection, warnings) if as_json else LongListing(lister).text(selection)
    )
