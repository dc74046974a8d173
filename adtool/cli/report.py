import os

import click

import adtool

from .options import check_output, open_tape, output_option, tape_argument
from .stdout import echo


@click.command()
@tape_argument
@output_option("The page to write.  [default: report.html]")
def report(tape_file: str, output: str | None, force: bool) -> None:
    """Write one HTML page: costs, flame graph, advice, findings and source.

    \b
    Example:
      adtool report f.tape -o report.html
    """
    from ..reports.terminal import printable

    output = output or "report.html"
    check_output(output, [tape_file], force)
    adtool.report(open_tape(tape_file), output, title=os.path.basename(tape_file))
    echo(f"Wrote {printable(output)}.")
