import re
from typing import TYPE_CHECKING, Any

import click

import adtool

from .destinations import check_output, output_option
from .models import model_options, open_with_model
from .options import at_option, json_option, read_at, read_values, tape_argument
from .output import is_picture, present

if TYPE_CHECKING:
    from ..tape import Tape


def read_deviations(specifications: tuple[str, ...], tape: "Tape") -> dict[str, Any] | None:
    deviations: dict[str, Any] = {}
    for text in specifications:
        if match := re.fullmatch(r"(?:(.+)=)?\s*([\d.eE+-]+\s*%)", text):
            given = dict.fromkeys([match[1].strip()] if match[1] else tape.inputs, match[2])
        else:
            given = read_values([text], tape.inputs) or {}
        deviations = {name: own for name, own in deviations.items() if name not in given} | given
    return deviations or None


@click.command()
@tape_argument
@at_option
@click.option(
    "--sd",
    multiple=True,
    metavar="POINT",
    help="Standard deviations of inputs: k=0.1, k=5%, a FILE, or 5% for all.",
)
@click.option("--correlation", metavar="FILE", help="A matrix with names, or rows such as a,b,0.5.")
@click.option("--for", "outputs", multiple=True, metavar="OUTPUT", help="Only for this output.")
@click.option(
    "--samples",
    type=click.IntRange(0),
    default=2000,
    show_default=True,
    help="How many random points test first order, with --sd.",
)
@model_options
@output_option("A tornado chart (.png, .svg, .pdf), or the ranking (.csv, .json).")
@json_option
def sensitivity(
    tape_file: str,
    at: tuple[str, ...],
    sd: tuple[str, ...],
    output: str | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Say which inputs matter, and how uncertain the outputs are.

    \b
    Example:
      adtool sensitivity f.tape --sd k=0.1 --sd m=5% -o tornado.png
    """
    from ..formats.tables.results import PICTURES, check_suffix, write_records
    from ..reports.sensitivity import sensitivity_report

    check_output(output, [tape_file, *at, *sd, options["correlation"] or ""], force)
    check_suffix(output or "none.json", (".json", ".csv", *PICTURES))
    tape = open_with_model(tape_file)
    result = adtool.sensitivity(tape, read_at(at, tape), read_deviations(sd, tape), **options)
    if is_picture(output):
        from ..reports.plots import draw_tornado

        draw_tornado(result, output)
    elif output is not None:
        write_records(output, result, result.ranking)
    present(result, lambda: sensitivity_report(result), as_json)
