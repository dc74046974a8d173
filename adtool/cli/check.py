from contextlib import nullcontext
from typing import Any

import click

import adtool

from .failures import running_model
from .options import at_option, const_option, json_option, open_tape, read_values, tape_argument
from .output import present


@click.command()
@tape_argument
@at_option
@click.option("--against", metavar="TARGET", help="Compare with the function that was recorded.")
@const_option
@json_option
def check(
    tape_file: str,
    at: tuple[str, ...],
    against: str | None,
    constants: dict[str, Any],
    as_json: bool,
) -> None:
    """Find NaNs, lost derivatives, kinks and waste. Exits with 1 on an error.

    \b
    Example:
      adtool check f.tape --against model.py:f
    """
    from ..reports.check import check_report

    tape = open_tape(tape_file)
    with running_model() if against else nullcontext():
        result = adtool.check(
            tape, read_values(at, tape.inputs), against=against, constants=constants
        )
    present(result, lambda: check_report(result), as_json)
    click.get_current_context().exit(0 if result.ok else 1)
