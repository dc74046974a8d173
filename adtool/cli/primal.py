from typing import Any

import click

import adtool

from .batches import batch, batch_options
from .destinations import check_result, result_options
from .models import model_options, open_with_model
from .options import at_option, read_at, tape_argument
from .output import present_rows, present_values


@click.command()
@tape_argument
@at_option
@model_options
@batch_options
@result_options
def primal(
    tape_file: str, at: tuple[str, ...], as_json: bool, output: str | None, force: bool, **many: Any
) -> None:
    """Compute the outputs of a primal value tape.

    \b
    Example:
      adtool primal f.tape --at x=1,2,4
      adtool primal f.tape --points designs.csv -o results.csv
    """
    check_result(output, [tape_file, *at, *many["points"]], force, draws=bool(many["points"]))
    tape = open_with_model(tape_file)
    with batch(tape, **many) as options:
        result = adtool.primal(tape, read_at(at, tape), **options)
    (present_rows if many["points"] else present_values)(result, "outputs", output, as_json)
