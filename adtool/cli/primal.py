import click

import adtool

from .options import at_option, check_output, open_tape, read_values, result_options, tape_argument
from .output import present_values


@click.command()
@tape_argument
@at_option
@result_options
def primal(
    tape_file: str, at: tuple[str, ...], as_json: bool, output: str | None, force: bool
) -> None:
    """Compute the outputs of a primal value tape.

    \b
    Example:
      adtool primal f.tape --at x=1,2,4
    """
    check_output(output, [tape_file, *at], force)
    tape = open_tape(tape_file)
    present_values(adtool.primal(tape, read_values(at, tape.inputs)), "outputs", output, as_json)
