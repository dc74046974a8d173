"""Sends a result where the options say: to a file, to JSON on stdout, or to a report."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeGuard

import click

from .stdout import echo, printing_result, size_of

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ..tape import Tape


def present(result: Any, report: Callable[[], "RenderableType"], as_json: bool) -> None:
    if as_json:
        from ..formats.tables.results import to_json

        echo(to_json(result))
    else:
        from ..reports.terminal import show

        with printing_result():
            show(report())


def is_picture(output: str | None) -> TypeGuard[str]:
    from ..formats.tables.results import PICTURES

    return output is not None and output.lower().endswith(PICTURES)


def present_written(tape: "Tape", file: str, as_json: bool, reader: str | None = None) -> None:
    """`reader` is the C++ type that an export is for."""
    from ..reports.record import record_report, record_summary

    facts = tape, file, size_of(file), reader
    present(record_summary(*facts), lambda: record_report(*facts), as_json)


def present_values(result: Any, asked: str, output: str | None, as_json: bool) -> None:
    """`asked` is the field of the result that the command is about."""
    from ..formats.tables.results import write_result
    from ..reports.values import values_report

    if output is not None:
        write_result(output, result, getattr(result, asked))
    present(
        result,
        lambda: values_report(
            result.outputs, **{asked: getattr(result, asked)} if asked != "outputs" else {}
        ),
        as_json,
    )


def present_rows(result: Any, asked: str, output: str | None, as_json: bool) -> None:
    """The result of a batch, or of many seeds. A flipped guard makes the exit code 3."""
    from ..formats.tables.results import write_rows
    from ..reports.matrices import rows_report

    if is_picture(output):
        from ..reports.plots import draw_sweep

        draw_sweep(result, output)
    elif output is not None:
        part = getattr(result, asked)
        write_rows(output, result, part if isinstance(part, dict) else {asked: part})
    present(result, lambda: rows_report(result, asked), as_json)
    failures = getattr(result, "failures", None)
    if failures:
        click.get_current_context().exit(3 if any(f.kind == "guard" for f in failures) else 1)


def present_matrix(
    result: Any, name: str, rows: list[str], output: str | None, as_json: bool
) -> None:
    from ..formats.tables.results import write_matrix
    from ..reports.matrices import matrix_report

    parts = rows, result.columns
    matrix = getattr(result, name)
    if is_picture(output):
        from ..reports.plots import draw_pattern

        draw_pattern(name.capitalize(), matrix, *parts, output)
    elif output is not None:
        write_matrix(output, result, matrix, *parts)
    present(
        result, lambda: matrix_report(name.capitalize(), result.outputs, *parts, matrix), as_json
    )
