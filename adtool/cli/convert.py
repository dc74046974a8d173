from typing import Any

import click

import adtool

from .destinations import check_name, check_output, output_option
from .options import at_option, json_option, open_at, tape_argument, uncompressed_option
from .output import present_written


@click.command()
@tape_argument
@at_option
@output_option("The tape file to write.", required=True)
@click.option(
    "--strategy",
    type=click.Choice(["primal", "jacobian"]),
    help="A primal value tape can become a Jacobian tape at its recorded point.",
)
@click.option("--identifiers", type=click.Choice(["linear", "reuse"]))
@click.option("--prune", is_flag=True, help="Drop statements that no output or guard needs.")
@click.option(
    "--to",
    type=click.Choice(["adtool", "codipack-binary", "codipack-text", "c"]),
    default="adtool",
    help="The file format. CoDiPack's get a Jacobian tape, with its IO file beside it."
    " c is source code for the values and the gradient.",
)
@uncompressed_option
@json_option
def convert(
    tape_file: str,
    at: tuple[str, ...],
    output: str,
    force: bool,
    strategy: Any,
    identifiers: Any,
    prune: bool,
    to: str,
    uncompressed: bool,
    as_json: bool,
) -> None:
    """Write a tape as another kind of tape.

    \b
    Example:
      adtool convert f.tape --strategy jacobian --identifiers reuse -o g.tape
    """
    from ..formats.codipack.companions import io_file
    from ..formats.codipack.exporting import READERS
    from ..rewrite.expansion import expand_products

    check_output(output, [tape_file, *at], force)
    check_name(output, to)
    if to.startswith("codipack"):
        check_output(str(io_file(output)), [tape_file, *at], force)
        strategy = strategy or "jacobian"
    tape = open_at(tape_file, at)
    tape = adtool.convert(tape, strategy=strategy, identifiers=identifiers, prune=prune)
    tape = expand_products(tape) if to.startswith("codipack") else tape
    adtool.save(tape, output, to, uncompressed=uncompressed)
    present_written(
        tape, output, as_json, READERS[tape.identifiers] if to.startswith("codipack") else None
    )
