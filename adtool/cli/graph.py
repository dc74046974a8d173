from typing import Any

import click

import adtool

from .destinations import STANDARD_OUTPUT, check_output, output_option
from .options import (
    at_option,
    fold_option,
    json_option,
    names_option,
    open_at,
    switched,
    tape_argument,
)
from .selection import selected, selection_options
from .stdout import echo


@click.command()
@tape_argument
@at_option
@selection_options
@click.option(
    "--by",
    type=click.Choice(["statement", "line", "function"]),
    help="What a node is.  [default: the finest that is not too many]",
)
@fold_option
@names_option
@output_option("A .dot file, or with Graphviz a .svg, .png or .pdf.")
@json_option
def graph(
    tape_file: str,
    at: tuple[str, ...],
    by: Any,
    output: str | None,
    force: bool,
    as_json: bool,
    fold: bool | None,
    names: bool | None,
    **selection: Any,
) -> None:
    """Draw a tape. Without -o, print it in Graphviz's DOT.

    \b
    Example:
      adtool graph f.tape --by function -o f.svg
    """
    from ..formats.atomic import replacing
    from ..formats.tables.results import check_suffix, to_json
    from ..reports.dot import drawn, to_dot

    output = None if output == STANDARD_OUTPUT else output
    check_output(output, [tape_file, *at], force)
    suffix = check_suffix(output or "printed.dot", (".dot", ".gv", ".svg", ".png", ".pdf"))
    result = adtool.graph(
        open_at(tape_file, at),
        by=by,
        fold=switched(fold, as_json),
        names=switched(names, as_json),
        **selected(**selection),
    )
    if output is not None:
        with replacing(output) as file:
            file.write(drawn(result, suffix))
    if as_json or output is None:
        echo(to_json(result) if as_json else to_dot(result).rstrip())
