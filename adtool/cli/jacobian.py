import click

import adtool

from .batches import points_option, threads_option
from .destinations import check_result, result_options
from .models import model_options, open_with_model
from .options import at_option, read_at, tape_argument
from .output import present_matrix, present_rows


@click.command()
@tape_argument
@at_option
@model_options
@click.option(
    "--sparse", is_flag=True, help="Only the entries that the tape links. -o takes .mtx too."
)
@points_option
@threads_option
@result_options
def jacobian(
    tape_file: str,
    at: tuple[str, ...],
    sparse: bool,
    points: tuple[str, ...],
    threads: int | None,
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute the derivative of every output in every input.

    \b
    Example:
      adtool jacobian f.tape --sparse -o jacobian.mtx
      adtool jacobian f.tape --points k=1:2:11 -o slopes.png
    """
    check_result(output, [tape_file, *at, *points], force, is_sparse=sparse, draws=True)
    tape = open_with_model(tape_file)
    result = adtool.jacobian(
        tape, read_at(at, tape), sparse=sparse, points=points or None, threads=threads
    )
    if points:
        present_rows(result, "jacobian", output, as_json)
    else:
        present_matrix(result, "jacobian", result.rows, output, as_json)
