"""Changes a tape's strategy or identifiers."""

from ..errors import RewriteError, check_option
from ..formats.files import takes_path
from ..replay.probe import probed
from ..replay.stretched import StretchedReplay
from ..tape import IDENTIFIER_SCHEMES, STRATEGIES, IdentifierScheme, Strategy, Tape
from ..tape.identifiers import with_identifiers
from ..tape.stretches import Stretches
from .editing import Rewrite
from .pruning import pruned


@takes_path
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


def linearize(tape: Tape) -> Tape:
    """The Jacobian tape at the recorded point."""
    if tape.strategy == "jacobian":
        return tape
    stretches, assigns = Stretches(tape, weight=4), tape.heads.assigns
    rewrite = Rewrite(stretches, "jacobian")
    for stretch, replay in StretchedReplay(stretches, None).parts(forwards=True):
        rewrite.select(
            stretch, ((s.jacobian_chunk(), assigns[s.chunk.heads]) for s in replay.forwards())
        )
    return rewrite.tape()
