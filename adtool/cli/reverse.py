import click

import adtool

from .options import (
    at_option,
    check_output,
    open_tape,
    read_values,
    result_options,
    seed_option,
    tape_argument,
)
from .output import present_values


@click.command()
@tape_argument
@at_option
@seed_option("The weight of each output")
@result_options
def reverse(
    tape_file: str,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute the gradient of an output, or of a weighted sum of them.

    \b
    Example:
      adtool reverse f.tape --at x=1,2,4 -o gradient.csv
    """
    check_output(output, [tape_file, *at, *seed], force)
    tape = open_tape(tape_file)
    result = adtool.reverse(tape, read_values(at, tape.inputs), read_values(seed, tape.outputs))
    present_values(result, "gradient", output, as_json)
