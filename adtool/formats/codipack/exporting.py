"""A Jacobian tape as CoDiPack's reader expects it."""

from pathlib import Path

import numpy as np

from ...errors import OutputError
from ...tape import Tape
from ..atomic import descriptor_named, replacing
from .companions import InputsAndOutputs, io_bytes, io_file
from .kernels.binary_rows import binary_rows
from .kernels.text_rows import jacobian_text

# The wrong type gives zeros without a word, or crashes.
READERS = {"linear": "codi::RealReverse", "reuse": "codi::RealReverseIndex"}
TITLE = b"|  LHS Index  |  # of Args  |  RHS Indices  | RHS Jacobian Values |"


def check_fits(tape: Tape) -> None:
    if tape.strategy != "jacobian":
        raise OutputError(
            "adtool writes Jacobian tapes only in CoDiPack's formats. Convert it with"
            " --strategy jacobian."
        )
    for call in tape.totals.calls:
        raise OutputError(
            f"CoDiPack's files cannot hold the low-level function {call.function!r} at"
            f" {tape.sites[call.site]}. Write that step in ordinary arithmetic, and record again."
        )
    if tape.identifier_count > np.iinfo(np.int32).max:
        raise OutputError(
            "CoDiPack has too few identifiers for this tape. Try --identifiers reuse."
        )


def export_tape(tape: Tape, path: Path, *, as_text: bool) -> None:
    """Inputs and outputs become the vectors x and y, in the order of their names."""
    check_fits(tape)
    if descriptor_named(path) is not None:
        raise OutputError("A CoDiPack tape is two files, so it cannot go to a stream. Give a name.")
    named = InputsAndOutputs(tape.flat_inputs.identifiers, tape.flat_outputs.identifiers)
    is_given = (~tape.heads.have_role("statement")).view(np.uint8)
    with replacing(io_file(path)) as companion, replacing(path) as file:
        companion.write(io_bytes(named, tape.identifier_count, as_text))
        companion.flush()  # so that a full disk shows before either file is replaced
        if as_text:
            file.write(TITLE)
        for view in tape.views:
            rows = binary_rows(view, is_given, tape.identifiers == "linear")
            file.write(jacobian_text(rows) if as_text else rows.data)
        if not file.tell():
            raise OutputError(
                "The tape has no statement, so its file would be empty. Use --identifiers linear."
            )
