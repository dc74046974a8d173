"""Changes a tape's strategy or identifiers, and drops what nothing needs."""

from dataclasses import replace

import numpy as np

from ..core.liveness import find_needed
from ..errors import RewriteError, check_option
from ..replay.linearization import Linearization
from ..replay.workspace import Workspace
from ..tape import IDENTIFIER_SCHEMES, STRATEGIES, IdentifierScheme, Indices, Strategy, Tape
from ..tape.variables import all_identifiers
from .editing import Mask, select_entries
from .identifiers import count_identifiers_up, with_identifiers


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
        tape = linearize(tape)
    elif tape.strategy == "jacobian":
        raise RewriteError(
            "A Jacobian tape has lost its operations, so it cannot become a primal value tape."
            " Record again with --strategy primal."
        )
    return with_identifiers(pruned(tape) if prune else tape, identifiers)


def linearize(tape: Tape) -> Tape:
    """The Jacobian tape at the recorded point."""
    if tape.strategy == "jacobian":
        return tape
    assigns = ~tape.heads.have_role("guard")
    replay = Linearization(tape, None, Workspace(tape)).forwards()
    selections = (
        (replace(chunk, numbers=partials[: len(chunk.arguments)].copy()), assigns[chunk.heads])
        for chunk, (_, partials) in zip(tape.chunks, replay, strict=True)
    )
    return select_entries(replace(tape, strategy="jacobian"), selections)


def needed_entries(tape: Tape, identifiers: Indices, *, guards_count: bool) -> list[Mask]:
    """For each chunk, the entries that the final values of `identifiers` depend on."""
    needed = np.zeros(tape.identifier_count + 1, np.uint8)
    needed[identifiers] = True
    return [find_needed(view, needed, guards_count) for view in reversed(tape.views)][::-1]


def pruned(tape: Tape) -> Tape:
    masks = needed_entries(tape, all_identifiers(tape.outputs), guards_count=True)
    is_input = tape.heads.have_role("input")
    pairs = zip(tape.chunks, masks, strict=True)
    return count_identifiers_up(
        select_entries(tape, ((chunk, mask | is_input[chunk.heads]) for chunk, mask in pairs))
    )
