"""The options that give a model its passive arguments, and let a replay record it again."""

import json
import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import adtool

from ..errors import TargetError, announce
from .failures import running_model
from .options import GIVEN, kept_option, open_tape

if TYPE_CHECKING:
    from ..formats.tables.points import PointReader
    from ..tape import Tape

PYTHON_SPELLINGS = {"True": "true", "False": "false", "None": "null"}
TRUTH = re.compile("true|false|yes|no|on|off", re.IGNORECASE)


def doubt_of_constant(name: str, text: str, value: Any) -> str:
    from ..formats.tables.points import DATA_FILE, parse_literal

    is_numeric = (
        parse_literal(re.sub(r"(?<=\d)_|%$", "", text).strip("()").replace(";", ",")) is not None
    )
    if isinstance(value, list) and value and is_numeric:
        return f"is a list, so 2 * {name} repeats it. For an array, write --data {name}={text}."
    if not isinstance(value, str) or value != text:
        return ""
    if TRUTH.fullmatch(text):
        return "is text, which counts as true. For a truth value, write true or false."
    if is_numeric:
        return "is text. For a number or an array, use --data, or write it as JSON does."
    if os.path.isfile(text) and DATA_FILE.search(text):
        return f"is the name of a file. For its numbers, write --data {name}={text}."
    return ""


def parse_constants(texts: Sequence[str]) -> dict[str, Any]:
    constants = {}
    for given in texts:
        name, equals, text = given.partition("=")
        if not name or not equals:
            raise click.BadParameter(f"write {given!r} as NAME=VALUE.", param_hint="--const")
        try:
            constants[name] = json.loads(PYTHON_SPELLINGS.get(text, text))
        except (ValueError, RecursionError):
            constants[name] = text
        if doubt := doubt_of_constant(name, text, constants[name]):
            is_text = isinstance(constants[name], str)
            quiet = f" To mean text, write --const '{name}=\"{text}\"'." * is_text
            announce([f"--const {given[:60]} {doubt}{quiet}"])
    return constants


const_option = kept_option(
    GIVEN,
    "--const",
    multiple=True,
    metavar="NAME=VALUE",
    help="An argument that is passed as it is: JSON, or else text.",
)
data_option = kept_option(
    GIVEN,
    "--data",
    multiple=True,
    metavar="POINT",
    help="A passive number or array, written like --at.",
)
model_option = kept_option(
    GIVEN, "--model", metavar="TARGET", help="Where a guard flips, record this function again."
)


def passive_options(command: Any) -> Any:
    return data_option(const_option(command))


def model_options(command: Any) -> Any:
    return model_option(passive_options(command))


def reader_for(model: Any, **options: Any) -> "PointReader":
    from ..formats.tables.points import PointReader
    from ..recording.arguments.templates import names_for_files

    names, groups = names_for_files(model)
    return PointReader(dict.fromkeys(names), groups=groups, **options)


def passive_arguments(model: Any) -> dict[str, Any]:
    """Those of `--data` and `--const`."""
    from ..recording.arguments.data import as_data

    given = click.get_current_context().meta[GIVEN]
    data = as_data(model, reader_for(model, skips_unknown=True).read(given["data"]))
    constants = parse_constants(given["const"])
    if both := data.keys() & constants.keys() & {text.partition("=")[0] for text in given["data"]}:
        raise TargetError(f"{both.pop()!r} is given as data and as a constant. Give it once.")
    return data | constants


def opened_model(target: str) -> Any:
    """It stays importable until the command ends."""
    from ..recording.target import opened

    with running_model():
        return click.get_current_context().with_resource(opened(target))


def open_with_model(path: str, *, lazily: bool = False) -> "Tape":
    given, tape = click.get_current_context().meta[GIVEN], open_tape(path, lazily=lazily)
    if given["model"] is None:
        if (given["data"] or given["const"]) and not click.get_current_context().params.get(
            "against"
        ):
            raise click.UsageError("--data and --const are for a model. Add --model TARGET.")
        return tape
    model = opened_model(given["model"])
    with running_model():
        tape = adtool.with_model(tape, model, passive_arguments(model))
    tape.branches.record = running_model()(tape.branches.record)
    return tape
