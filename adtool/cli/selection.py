"""The options that choose entries, for `show` and `graph`."""

import re
from typing import Any

import click


def parse_range(ctx: click.Context, option: click.Parameter, text: str) -> tuple[int, int | None]:
    match = re.fullmatch(r"(\d*)(:?)(\d*)", text, re.ASCII)
    if not match:
        raise click.BadParameter("write it like 100:120, 100:, :20 or 7.")
    start = int(match[1] or 0)
    return start, int(match[3]) if match[3] else None if match[2] else start + 1


OPTIONS = [
    click.option(
        "--range",
        "span",
        default=":",
        metavar="START:STOP",
        callback=parse_range,
        help="Statements by number, from 0.",
    ),
    click.option("--line", metavar="[FILE:]LINE", help="Those of one line of source."),
    click.option("--function", metavar="NAME", help="Those of a function and its callees."),
    click.option(
        "--for",
        "output_name",
        metavar="OUTPUT",
        help="Those that an output, such as y[3], depends on.",
    ),
]


def selection_options(command: Any) -> Any:
    for option in reversed(OPTIONS):
        command = option(command)
    return command


def selected(
    span: tuple[int, int | None], line: str | None, function: str | None, output_name: str | None
) -> dict[str, Any]:
    return {
        "start": span[0],
        "stop": span[1],
        "line": line,
        "function": function,
        "output": output_name,
    }
