import click

import adtool

from .batches import threads_option
from .options import at_option, check_result, open_tape, read_values, result_options, tape_argument
from .output import present_matrix


@click.command()
@tape_argument
@at_option
@click.option(
    "--sparse", is_flag=True, help="Only the entries that the tape links. -o takes .mtx too."
)
@threads_option
@result_options
def jacobian(
    tape_file: str,
    at: tuple[str, ...],
    sparse: bool,
    threads: int | None,
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute the derivative of every output in every input.

    \b
    Example:
      adtool jacobian f.tape --sparse -o jacobian.mtx
    """
    check_result(output, [tape_file, *at], force, is_sparse=sparse)
    tape = open_tape(tape_file)
    result = adtool.jacobian(tape, read_values(at, tape.inputs), sparse=sparse, threads=threads)
    present_matrix(result, "jacobian", result.rows, output, as_json)
