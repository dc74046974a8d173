"""The option `-o`, and what is checked before a file is written."""

import os
from collections.abc import Iterable
from typing import Any

import click

from ..errors import OutputError, announce, optional
from ..formats.atomic import check_writable, descriptor_named
from .options import GIVEN, Decorator, json_option
from .stdout import take_stdout_for_file

STANDARD_OUTPUT = "/dev/stdout"
OWN_SUFFIXES = {
    "adtool": (".tape",),
    "codipack-binary": (".dat",),
    "codipack-text": (".txt",),
    "c": (".c", ".h", ".cpp"),
    "html": (".html", ".htm"),
}
KINDS = {
    "adtool": "a tape in adtool's format",
    "codipack-binary": "a binary CoDiPack tape",
    "codipack-text": "a CoDiPack tape as text",
    "c": "C source",
    "html": "an HTML page",
}
OTHER_SUFFIXES = """.casadi .csv .docx .dot .gz .hpp .jpg .json .mat .md .mtx .npy .npz .pdf .png
    .py .svg .toml .xlsx .yaml .zip"""

force_option = click.option("--force", is_flag=True, help="Let -o replace one of the inputs.")


def parse_output(ctx: click.Context, option: click.Parameter, name: str | None) -> str | None:
    name = STANDARD_OUTPUT if name == "-" else name
    if name is not None and not ctx.resilient_parsing and descriptor_named(name) == 1:
        take_stdout_for_file()
        return STANDARD_OUTPUT
    return name


def check_name(output: str | None, written: str) -> None:
    """`written` is a value of `--to`, or `html`."""
    suffix = os.path.splitext(output or "")[1].lower()
    if suffix in OWN_SUFFIXES[written] or not (
        suffix in OTHER_SUFFIXES.split() or any(suffix in own for own in OWN_SUFFIXES.values())
    ):
        return
    way_out = ", or see `adtool convert --to`" * (written == "adtool")
    announce(
        [
            f"{output} is named like another kind of file, but gets {KINDS[written]}."
            f" End it in {OWN_SUFFIXES[written][0]}{way_out}."
        ]
    )


def output_option(description: str, *, required: bool = False) -> Decorator:
    option = click.option(
        "-o",
        "--output",
        metavar="FILE",
        type=click.Path(),
        callback=parse_output,
        required=required,
        help=description,
    )
    return lambda command: option(force_option(command))


def result_options(command: Any) -> Any:
    return json_option(
        output_option(
            "Write the result to a .json, .npz, .npy or .csv, or a plot to .png or .svg."
        )(command)
    )


def check_output(output: str | None, inputs: Iterable[str], force: bool) -> None:
    """Refuse an output that cannot be written, or that is among the files in `inputs`."""
    if output is None:
        return
    from ..formats.codipack.companions import companions

    check_writable(output)
    given = click.get_current_context().meta.get(GIVEN, {})
    inputs = [*inputs, *given.get("data", ()), given.get("model") or ""]
    files = [os.path.expanduser(f) for text in inputs for f in (text, text.partition("=")[2])]
    files += [file.rpartition(":")[0] for file in files]  # a target's function, or a sheet
    files += [str(other) for file in filter(os.path.isfile, files) for other in companions(file)]
    if not force and os.path.exists(output):
        for file in filter(os.path.exists, files):
            if os.path.samefile(file, output):
                raise OutputError(
                    f"{output} is one of this command's inputs."
                    " Choose another name, or add --force to replace it."
                )


def check_result(
    output: str | None,
    inputs: list[str | None],
    force: bool,
    *,
    is_sparse: bool = False,
    draws: bool = False,
) -> None:
    """Like `check_output`, for a file of numbers, whose name must tell its format."""
    check_output(output, filter(None, inputs), force)
    if output is not None:
        from ..formats.tables.results import PICTURES, check_suffix, matrix_suffixes

        if check_suffix(output, matrix_suffixes(is_sparse) + PICTURES * draws) in PICTURES:
            optional("matplotlib", "A plot")
