import os

import click

import adtool

from .destinations import check_name, check_output, output_option
from .options import at_option, fold_option, open_at, switched, tape_argument
from .stdout import echo


@click.command()
@tape_argument
@at_option
@fold_option
@output_option("The page to write.  [default: report.html]")
def report(
    tape_file: str, at: tuple[str, ...], output: str | None, force: bool, fold: bool | None
) -> None:
    """Write one HTML page: what to do, derivatives, costs, findings and source.

    \b
    Example:
      adtool report f.tape -o report.html
    """
    from ..reports.terminal import printable

    output = output or "report.html"
    check_output(output, [tape_file, *at], force)
    check_name(output, "html")
    adtool.report(
        open_at(tape_file, at),
        output,
        title=os.path.basename(tape_file),
        fold=switched(fold, False),
    )
    echo(f"Wrote {printable(output)}.")
