"""What a command says of the tape that it has written."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from ..tape import Tape, Variable
from ..tape.variables import all_identifiers, shapes_of
from .stats import STRATEGY_NAMES
from .terminal import human_bytes, literal, plural

MAX_NAMED = 30


def record_summary(tape: Tape, file: str, file_bytes: int, reader: str | None) -> dict[str, Any]:
    return ({"read_with": reader} if reader else {}) | {
        "file": file,
        "file_bytes": file_bytes,
        "strategy": tape.strategy,
        "identifiers": tape.identifiers,
        "statements": tape.statements,
        "input_shapes": shapes_of(tape.inputs),
        "outputs": {name: variable.values for name, variable in tape.outputs.items()},
    }


def shapes(variables: Mapping[str, Variable]) -> str:
    names = [
        name + (f" ({' x '.join(map(str, own.shape))})" if own.shape else "")
        for name, own in islice(variables.items(), MAX_NAMED)
    ]
    return ", ".join(names) + f" and {len(variables) - MAX_NAMED:,} more" * (
        len(variables) > MAX_NAMED
    )


def record_report(tape: Tape, file: str, file_bytes: int, reader: str | None) -> RenderableType:
    outputs = all_identifiers(tape.outputs)
    lines = [
        Text.assemble(
            "Wrote ",
            literal(file, "bold"),
            f" ({human_bytes(file_bytes)}): a {STRATEGY_NAMES[tape.strategy]} tape of"
            f" {plural(tape.statements, 'statement')}.",
        ),
        Text.assemble(("Inputs: ", "dim"), literal(shapes(tape.inputs))),
        Text.assemble(("Outputs: ", "dim"), literal(shapes(tape.outputs))),
    ]
    if reader:
        lines.append(
            Text(
                f"Read it as {reader}. A type with the other kind of identifiers"
                " gives zeros or crashes."
            )
        )
    if not outputs.any():
        lines.append(Text("No output depends on an input: all derivatives are 0.", "yellow"))
    return Group(*lines)
