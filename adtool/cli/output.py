"""Sends a result where the options say: to a file, to JSON on stdout, or to a report."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from .stdout import echo, printing_result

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


def present_written(tape: "Tape", file: str, as_json: bool) -> None:
    from ..reports.record import record_report, record_summary

    facts = tape, file, os.path.getsize(file)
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

    if output is not None:
        write_rows(output, result, getattr(result, asked))
    failures = getattr(result, "failures", None)
    names = [asked] if failures is None else ["outputs", asked]
    parts = {name: getattr(result, name) for name in names}
    present(
        result,
        lambda: rows_report("seed" if failures is None else "point", failures or [], **parts),
        as_json,
    )
    if failures:
        click.get_current_context().exit(3 if any(f.kind == "guard" for f in failures) else 1)


def present_matrix(
    result: Any, name: str, rows: list[str], output: str | None, as_json: bool
) -> None:
    from ..formats.tables.results import write_matrix
    from ..reports.matrices import matrix_report

    parts = rows, result.columns
    matrix = getattr(result, name)
    if output is not None:
        write_matrix(output, result, matrix, *parts)
    present(
        result, lambda: matrix_report(name.capitalize(), result.outputs, *parts, matrix), as_json
    )
