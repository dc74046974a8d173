"""Changes a tape's strategy or identifiers."""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import RewriteError, check_option
from ..formats.files import takes_path
from ..replay.points import Named
from ..replay.probe import probed
from ..replay.stretched import StretchedReplay
from ..replay.validity import require_point, resolve_point, way_to_primal
from ..replay.ways import compute_outputs
from ..tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    Floats,
    IdentifierScheme,
    Strategy,
    Tape,
    Variable,
)
from ..tape.identifiers import with_identifiers
from ..tape.stretches import Stretches
from ..tape.variables import by_name
from .editing import Rewrite
from .pruning import pruned

OF_THE_POINT = ("no-point", "probed", "fragile")  # kinds of notes


@takes_path
def convert(
    tape: Tape,
    *,
    strategy: Strategy | None = None,
    identifiers: IdentifierScheme | None = None,
    prune: bool = False,
    at: Named | None = None,
) -> Tape:
    """The same computation on another kind of tape. What is not named stays as it is.

    `prune` drops the statements that no output and no guard needs. `at` becomes the recorded point.
    """
    tape = moved(tape, at) if at else tape
    strategy, identifiers = strategy or tape.strategy, identifiers or tape.identifiers
    check_option("strategy", strategy, STRATEGIES)
    check_option("identifiers", identifiers, IDENTIFIER_SCHEMES)
    if strategy == "jacobian":
        tape = linearize(probed(tape))
    elif tape.strategy == "jacobian":
        raise RewriteError(
            "A Jacobian tape has lost its operations, so it cannot become a primal value tape."
            f" {way_to_primal(tape)}"
        )
    return with_identifiers(pruned(tape) if prune else tape, identifiers)


def moved(tape: Tape, at: Named) -> Tape:
    """As if it had been recorded there."""
    if (point := resolve_point(tape, at)) is None:
        return tape

    def holding(variables: Mapping[str, Variable], values: Floats) -> dict[str, Variable]:
        return {
            n: replace(variables[n], values=own) for n, own in by_name(variables, values).items()
        }

    return replace(
        tape,
        inputs=holding(tape.inputs, point),
        outputs=holding(tape.outputs, compute_outputs(tape, point).copy()),
        notes=tuple(note for note in tape.notes if note.kind not in OF_THE_POINT),
    )


def linearize(tape: Tape) -> Tape:
    """The Jacobian tape at the recorded point."""
    if tape.strategy == "jacobian":
        return tape
    require_point(tape)
    stretches, assigns = Stretches(tape, weight=4), tape.heads.assigns
    rewrite = Rewrite(stretches, "jacobian")
    for stretch, replay in StretchedReplay(stretches, None).parts(forwards=True):
        rewrite.select(
            stretch, ((s.jacobian_chunk(), assigns[s.chunk.heads]) for s in replay.forwards())
        )
    return rewrite.tape()
