"""Sends a result where the options say: to a file, to JSON on stdout, or to a report."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rich.console import RenderableType


def present(result: Any, report: Callable[[], "RenderableType"], as_json: bool) -> None:
    if as_json:
        from ..formats.results import to_json

        click.echo(to_json(result))
    else:
        from ..reports.terminal import show

        show(report())


def present_values(result: Any, asked: str, output: str | None, as_json: bool) -> None:
    """`asked` is the field of the result that the command is about."""
    from ..formats.results import write_result

    def report() -> "RenderableType":
        from ..reports.values import values_report

        return values_report(**vars(result))

    arrays: Mapping[str, Any] = getattr(result, asked)
    if output is not None:
        write_result(output, result, arrays)
    present(result, report, as_json)
