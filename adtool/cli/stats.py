from typing import Any

import click

import adtool

from .options import fold_option, json_option, open_tape, switched, tape_argument
from .output import present
from .stdout import echo


@click.command()
@tape_argument
@click.option("--by", type=click.Choice(["line", "function"]), help="Show where the bytes go.")
@click.option(
    "--layout",
    type=click.Choice(["codipack2", "codipack3"]),
    help="Whose bytes to count. CoDiPack 3 adds 2 to each primal value entry.",
)
@click.option("--folded", is_flag=True, help="Print bytes by call stack, for a flame graph tool.")
@fold_option
@json_option
def stats(
    tape_file: str, by: Any, layout: Any, folded: bool, fold: bool | None, as_json: bool
) -> None:
    """Say what a tape costs under each strategy, and where.

    \b
    Example:
      adtool stats f.tape --by line
    """
    from ..reports.stats import stats_report

    if folded:
        from ..analysis.stacks import frames_of
        from ..reports.folded import to_folded

        echo(to_folded(frames_of(open_tape(tape_file, lazily=True).folded(bool(fold)))), end="")
        return
    result = adtool.stats(
        open_tape(tape_file, lazily=True), by, layout, fold=switched(fold, as_json)
    )
    present(result, lambda: stats_report(result, tape_file, by), as_json)
