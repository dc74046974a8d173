"""What a command says of the tape that it has written."""

from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from ..tape import Tape
from ..tape.variables import all_identifiers
from .stats import STRATEGY_NAMES
from .terminal import human_bytes, literal, plural


def record_summary(tape: Tape, file: str, file_bytes: int) -> dict[str, Any]:
    return {
        "file": file,
        "file_bytes": file_bytes,
        "strategy": tape.strategy,
        "identifiers": tape.identifiers,
        "statements": tape.statements,
        "outputs": {name: variable.values for name, variable in tape.outputs.items()},
    }


def record_report(tape: Tape, file: str, file_bytes: int) -> RenderableType:
    outputs = all_identifiers(tape.outputs)
    lines = [
        Text.assemble(
            "Wrote ",
            literal(file, "bold"),
            f" ({human_bytes(file_bytes)}): a {STRATEGY_NAMES[tape.strategy]} tape of"
            f" {plural(tape.statements, 'statement')}.",
        )
    ]
    if not outputs.any():
        lines.append(Text("No output depends on an input: all derivatives are 0.", "yellow"))
    return Group(*lines)
