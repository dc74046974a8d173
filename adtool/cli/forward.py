import click

import adtool

from .batches import seeds_option, threads_option
from .destinations import check_result, result_options
from .models import model_options, open_with_model
from .options import at_option, read_at, read_values, seed_option, tape_argument
from .output import present_rows, present_values


@click.command()
@tape_argument
@at_option
@model_options
@seed_option("The direction in the inputs")
@seeds_option
@threads_option
@result_options
def forward(
    tape_file: str,
    at: tuple[str, ...],
    seed: tuple[str, ...],
    seeds: str | None,
    threads: int | None,
    as_json: bool,
    output: str | None,
    force: bool,
) -> None:
    """Compute the outputs' derivatives in a direction.

    \b
    Example:
      adtool forward f.tape --seed 'x[0]=1'
    """
    check_result(output, [tape_file, *at, *seed, seeds], force)
    tape = open_with_model(tape_file)
    point, direction = read_at(at, tape), read_values(seed, tape.inputs)
    result = adtool.forward(tape, point, direction, seeds=seeds, threads=threads)
    (present_rows if seeds else present_values)(result, "tangents", output, as_json)
