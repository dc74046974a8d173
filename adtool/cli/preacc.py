import click

import adtool

from .destinations import check_name, check_output, output_option
from .options import (
    at_option,
    fold_option,
    json_option,
    open_at,
    switched,
    tape_argument,
    uncompressed_option,
)
from .output import present


@click.command()
@tape_argument
@at_option
@output_option("The smaller tape to write.")
@click.option("--marked", is_flag=True, help="Collapse the regions marked with adtool.region.")
@click.option(
    "--function",
    "functions",
    multiple=True,
    metavar="NAME",
    help="Collapse every call of this function, callees included.",
)
@click.option("--suggest", is_flag=True, help="Only rank functions by the bytes they would save.")
@fold_option
@uncompressed_option
@json_option
def preacc(
    tape_file: str,
    at: tuple[str, ...],
    output: str | None,
    force: bool,
    marked: bool,
    functions: tuple[str, ...],
    suggest: bool,
    fold: bool | None,
    uncompressed: bool,
    as_json: bool,
) -> None:
    """Shrink a tape by preaccumulation, or say where that pays.

    Without --marked or --function, it eliminates statements all over the tape.

    \b
    Example:
      adtool preacc f.tape --suggest
      adtool preacc f.tape --function flux -o small.tape
    """
    from ..reports.preacc import preacc_report, suggestions_report

    if suggest == (output is not None):
        raise click.UsageError("Give either -o FILE or --suggest.")
    check_output(output, [tape_file, *at], force)
    check_name(output, "adtool")
    tape = open_at(tape_file, at)
    result = adtool.preacc(
        tape, marked=marked, functions=functions, suggest=suggest, fold=switched(fold, as_json)
    )
    if output is None or result.tape is None:
        present(
            result,
            lambda: suggestions_report(result.suggestions or [], result.before.bytes),
            as_json,
        )
    else:
        adtool.save(result.tape, output, uncompressed=uncompressed)
        present(result, lambda: preacc_report(result, output), as_json)
