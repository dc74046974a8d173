import click

import adtool

from .options import json_option, loading_options, open_tape
from .output import present


@click.command()
@click.argument("a", type=click.Path())
@click.argument("b", type=click.Path())
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=0.0,
    help="The relative difference up to which numbers count as equal.",
)
@loading_options
@json_option
def diff(a: str, b: str, tolerance: float, as_json: bool) -> None:
    """Say what changed from tape A to tape B. Exits with 1 if they differ.

    \b
    Example:
      adtool diff yesterday.tape today.tape
    """
    from ..reports.diff import diff_report

    result = adtool.diff(open_tape(a), open_tape(b), tolerance=tolerance)
    present(result, lambda: diff_report(result), as_json)
    click.get_current_context().exit(0 if result.same else 1)
