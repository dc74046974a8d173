from typing import Any

import click

import adtool

from .batches import batch, batch_options, read_table, seeds_option
from .options import (
    at_option,
    check_result,
    open_tape,
    read_values,
    result_options,
    seed_option,
    tape_argument,
)
from .output import present_rows, present_values


@click.command()
@tape_argument
@at_option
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
    check_result(output, [tape_file, *at, *seed, seeds, many["points"]], force)
    tape = open_tape(tape_file)
    point, weights = read_values(at, tape.inputs), read_values(seed, tape.outputs)
    with batch(tape, **many) as options:
        result = adtool.reverse(
            tape, point, weights, seeds=read_table(seeds, tape.outputs), **options
        )
    (present_rows if seeds or many["points"] else present_values)(
        result, "gradient", output, as_json
    )
