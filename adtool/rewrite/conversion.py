"""Changes a tape's strategy or identifiers, and drops what nothing needs."""

from dataclasses import replace

import numpy as np

from ..errors import RewriteError, check_option
from ..replay.linearization import Linearization
from ..replay.probe import probed
from ..replay.workspace import Workspace
from ..tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    Chunk,
    IdentifierScheme,
    Indices,
    Mask,
    Strategy,
    Tape,
)
from ..tape.identifiers import count_identifiers_up, with_identifiers
from .editing import select_entries
from .kernels.liveness import find_needed


def convert(
    tape: Tape,
    *,
    strategy: Strategy | None = None,
    identifiers: IdentifierScheme | None = None,
    prune: bool = False,
) -> Tape:
    """The same computation on another kind of tape. What is not named stays as it is.

    `prune` drops the statements that no output and no guard needs.
    """
    strategy, identifiers = strategy or tape.strategy, identifiers or tape.identifiers
    check_option("strategy", strategy, STRATEGIES)
    check_option("identifiers", identifiers, IDENTIFIER_SCHEMES)
    if strategy == "jacobian":
        tape = linearize(probed(tape))
    elif tape.strategy == "jacobian":
        raise RewriteError(
            "A Jacobian tape has lost its operations, so it cannot become a primal value tape."
            " Record again with --strategy primal."
        )
    return with_identifiers(pruned(tape) if prune else tape, identifiers)


def linearize(tape: Tape, replay: Linearization | None = None) -> Tape:
    """The Jacobian tape at the recorded point, or at that of a replay."""
    if tape.strategy == "jacobian":
        return tape
    steps = (replay or Linearization(tape, None, Workspace(tape))).forwards()
    selections = ((step.jacobian_chunk(), tape.heads.assigns[step.chunk.heads]) for step in steps)
    return select_entries(replace(tape, strategy="jacobian"), selections)


def needed_entries(
    tape: Tape, identifiers: Indices, *, guards_count: bool
) -> list[tuple[Chunk, Mask]]:
    """Each chunk, with the entries that the final values of `identifiers` depend on.

    A low-level function stays with all its results, or goes with all of them.
    """
    needed = np.zeros(tape.identifier_count + 1, np.uint8)
    needed[identifiers] = True
    selections = []
    for view, chunk in zip(reversed(tape.views), reversed(tape.chunks), strict=True):
        mask = find_needed(view, needed, guards_count)
        if call := chunk.call:
            is_guard = guards_count and tape.strategy == "primal" and not call.writes.all()
            if is_guard or needed[call.results].any():
                needed[call.results] = False
                needed[call.reads] = True
            else:
                chunk = replace(chunk, call=None)
        selections.append((chunk, mask))
    selections.reverse()
    is_result, stays = tape.heads.have_role("result"), False
    for original, (chunk, mask) in zip(tape.chunks if tape.calls else (), selections, strict=False):
        stays = chunk.call is not None if original.call else stays
        mask[is_result[chunk.heads]] = stays
    return selections


def pruned(tape: Tape) -> Tape:
    selections = needed_entries(tape, tape.flat_outputs.identifiers, guards_count=True)
    is_input = tape.heads.have_role("input")
    return count_identifiers_up(
        select_entries(tape, ((chunk, mask | is_input[chunk.heads]) for chunk, mask in selections))
    )
