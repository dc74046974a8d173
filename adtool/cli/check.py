from contextlib import nullcontext

import click

import adtool

from .failures import running_model
from .models import model_options, open_with_model, opened_model, passive_arguments
from .options import at_option, json_option, read_at, tape_argument
from .output import present


@click.command()
@tape_argument
@at_option
@model_options
@click.option("--against", metavar="TARGET", help="Compare with the function that was recorded.")
@json_option
def check(
    tape_file: str,
    at: tuple[str, ...],
    against: str | None,
    as_json: bool,
) -> None:
    """Find NaNs, lost derivatives, kinks and waste. Exits with 1 on an error.

    \b
    Example:
      adtool check f.tape --against model.py:f
    """
    from ..reports.check import check_report

    tape = open_with_model(tape_file)
    model = opened_model(against) if against else None
    with running_model() if against else nullcontext():
        constants = passive_arguments(model) if against else None
        result = adtool.check(tape, read_at(at, tape), against=model, constants=constants)
    present(result, lambda: check_report(result), as_json)
    click.get_current_context().exit(0 if result.ok else 1)
