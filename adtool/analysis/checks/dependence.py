"""Why a derivative is zero, and which statements serve nothing."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...lowlevel.function import NUMERICAL
from ...rewrite.pruning import needed_backwards
from ...tape import Location, Mask, Tape
from ...tape.kernels.validation import count_heads
from ...tape.stretches import Stretches
from ..grouping import group_locations
from ..inspection import ElementNames
from ..tally import Tally
from .evidence import Evidence
from .findings import MAX_NAMED, Finding, some, times

NOTE_MESSAGES = {
    "detached": "A value is detached with .value or as text ({}). No derivative flows through it.",
    "caught": "The model went on after an error ({}). No guard covers that.",
}


def check_notes(tape: Tape) -> Iterator[Finding]:
    counts: dict[tuple[str, Location], int] = {}
    for note in tape.notes:
        key = note.kind, tape.sites[note.site]
        counts[key] = counts.get(key, 0) + note.count
    for (kind, location), count in counts.items():
        if kind in NOTE_MESSAGES:
            yield Finding.at(location, kind, "warning", NOTE_MESSAGES[kind].format(times(count)))
    for call in tape.totals.calls:
        if (name := call.function.removeprefix(NUMERICAL)) != call.function:
            message = f"The derivatives of {name} are finite differences."
            yield Finding.at(tape.sites[call.site], "numerical", "note", message)


def named(names: ElementNames, chosen: Mask) -> str:
    positions = np.flatnonzero(chosen)
    return some([names.at(k) for k in positions[:MAX_NAMED].tolist()], len(positions))


def outermost_function(tape: Tape) -> Location:
    """Where the model is defined: inputs and passive outputs have no line of their own."""
    at = tape.sites[min(1, len(tape.sites) - 1)]
    return Location(at.file, at.function_line, at.function, at.function_line)


def check_dependence(evidence: Evidence) -> Iterator[Finding]:
    tape, model = evidence.tape, outermost_function(evidence.tape)
    inputs, outputs = tape.flat_inputs.identifiers, tape.flat_outputs.identifiers
    if (unused := ~evidence.is_needed.at_end).any():
        message = f"No output depends on {named(evidence.inputs, unused)}."
        yield Finding.at(model, "unused-input", "warning", message)
    if (constant := outputs == 0).any():
        message = f"No input affects {named(evidence.outputs, constant)}."
        yield Finding.at(model, "constant-output", "warning", message)
    if (cut_off := ~unused & ~evidence.moves_output.at_end).any():
        readers = evidence.readers(evidence.is_needed, any_way=True)
        part, blocker = next(
            (part, int(value))
            for part, path in evidence.path(readers, int(inputs[cut_off.argmax()]))
            for value in path[evidence.moves_output(part)[path]][:1]
        )
        yield Finding.at(
            part.location(blocker),
            "zero-derivative",
            "warning",
            f"Every derivative in {named(evidence.inputs, cut_off)} is 0 at this point. A zero"
            f" partial is on the way, in {part.spelt_out(blocker)}.",
        )


def dead_heads(tape: Tape) -> NDArray[np.int64]:
    """How many entries of each head serve no output and no guard."""
    dead = np.zeros(len(tape.heads), np.int64)
    for stretch, _, needed in needed_backwards(Stretches(tape, numbers=False)):
        for chunk, own in zip(stretch.tape.chunks, needed, strict=True):
            count_heads(chunk.heads[~own.entries], dead)
    return dead


def check_dead_statements(tape: Tape) -> Iterator[Finding]:
    groups, lines = group_locations(tape.sites.locations, "line")
    of_head = np.array(groups)[tape.sites.folded.location[tape.heads.site]]
    tally = Tally.by_head(tape, dead_heads(tape)).grouped(of_head, len(lines))
    sizes = tally.bytes()
    for group in np.argsort(-sizes, stable=True)[: np.count_nonzero(sizes)].tolist():
        count = int(tally.statements[group])
        yield Finding.at(
            lines[group],
            "dead-statements",
            "note",
            f"{count:,} {'statement serves' if count == 1 else 'statements serve'} no output:"
            f" {sizes[group]:,} bytes, which `adtool convert --prune` drops.",
        )
