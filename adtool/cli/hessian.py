import click

import adtool

from .batches import threads_option
from .destinations import check_result, result_options
from .models import model_options, open_with_model
from .options import at_option, read_at, read_values, seed_option, tape_argument
from .output import present_matrix, present_values


@click.command()
@tape_argument
@at_option
@model_options
@seed_option("The weight of each output")
@click.option(
    "--times",
    multiple=True,
    metavar="VECTOR",
    help="Only the product with this, written like a SEED.",
)
@click.option(
    "--sparse", is_flag=True, help="Only the entries that the tape links. -o takes .mtx too."
)
@threads_option
@result_options
def hessian(
    tape_file: str,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    times: tuple[str, ...],
    sparse: bool,
    threads: int | None,
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute exact second derivatives on a primal value tape.

    \b
    Example:
      adtool hessian f.tape --times x=1,0,0
    """
    check_result(output, [tape_file, *at, *seed, *times], force, is_sparse=sparse, draws=not times)
    tape = open_with_model(tape_file)
    point, vector = read_at(at, tape), read_values(times, tape.inputs)
    result = adtool.hessian(
        tape, point, read_values(seed, tape.outputs), vector, sparse=sparse, threads=threads
    )
    if times:
        present_values(result, "product", output, as_json)
    else:
        present_matrix(result, "hessian", result.columns, output, as_json)
