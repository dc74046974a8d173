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
@seed_option("The direction in the inputs")
@result_options
def forward(
    tape_file: str,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute the outputs' derivatives in one direction.

    \b
    Example:
      adtool forward f.tape --seed 'x[0]=1'
    """
    check_output(output, [tape_file, *at, *seed], force)
    tape = open_tape(tape_file)
    result = adtool.forward(tape, read_values(at, tape.inputs), read_values(seed, tape.inputs))
    present_values(result, "tangents", output, as_json)
