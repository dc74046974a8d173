from typing import Any

import click

import adtool

from .options import check_output, json_option, open_tape, output_option, tape_argument
from .selection import selected, selection_options
from .stdout import echo


@click.command()
@tape_argument
@selection_options
@click.option(
    "--by",
    type=click.Choice(["statement", "line", "function"]),
    help="What a node is.  [default: statement if there are few, else line]",
)
@output_option("A .dot file, or with Graphviz a .svg, .png or .pdf.")
@json_option
def graph(
    tape_file: str, by: Any, output: str | None, force: bool, as_json: bool, **selection: Any
) -> None:
    """Draw a tape. Without -o, print it in Graphviz's DOT.

    \b
    Example:
      adtool graph f.tape --by function -o f.svg
    """
    from ..formats.atomic import replacing
    from ..formats.tables.results import check_suffix, to_json
    from ..reports.dot import drawn, to_dot

    check_output(output, [tape_file], force)
    suffix = check_suffix(output or "printed.dot", (".dot", ".gv", ".svg", ".png", ".pdf"))
    result = adtool.graph(open_tape(tape_file), by=by, **selected(**selection))
    if output is not None:
        with replacing(output) as file:
            file.write(drawn(result, suffix))
    if as_json or output is None:
        echo(to_json(result) if as_json else to_dot(result).rstrip())
