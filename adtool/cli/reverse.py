from typing import Any

import click

import adtool

from .batches import batch, batch_options, seeds_option
from .destinations import check_result, result_options
from .models import model_options, open_with_model
from .options import at_option, read_at, read_values, seed_option, tape_argument
from .output import present_rows, present_values


@click.command()
@tape_argument
@at_option
@model_options
@seed_option("The weight of each output")
@seeds_option
@batch_options
@result_options
def reverse(
    tape_file: str,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    seeds: str | None,
    as_json: bool,
    output: str | None,
    force: bool,
    **many: Any,
) -> None:
    """Compute the gradient of an output, or of a weighted sum.

    \b
    Example:
      adtool reverse f.tape --at x=1,2,4 -o gradient.csv
    """
    check_result(
        output, [tape_file, *at, *seed, seeds, *many["points"]], force, draws=bool(many["points"])
    )
    tape = open_with_model(tape_file)
    point, weights = read_at(at, tape), read_values(seed, tape.outputs)
    with batch(tape, **many) as options:
        result = adtool.reverse(tape, point, weights, seeds=seeds, **options)
    (present_rows if seeds or many["points"] else present_values)(
        result, "gradient", output, as_json
    )
