"""One replay at one point in one direction, on vectors over all inputs or all outputs."""

from ..core.vectors import gather, scatter
from ..tape import Floats, Tape
from .linearization import Linearization
from .schedule import scheduled_when_due
from .validity import require_complete
from .workspace import borrow_workspace


def compute_outputs(tape: Tape, point: Floats | None) -> Floats:
    require_complete(tape)
    with borrow_workspace(tape) as workspace:
        fast = scheduled_when_due(tape, workspace)
        if fast and (outputs := fast.evaluate(point)) is not None:
            return outputs
        replay = Linearization(tape, point, workspace)
        replay.evaluate()
        return replay.outputs


def push_forward(tape: Tape, point: Floats | None, direction: Floats) -> tuple[Floats, Floats]:
    """The outputs and their tangents."""
    require_complete(tape)
    with borrow_workspace(tape) as workspace:
        fast = scheduled_when_due(tape, workspace)
        if fast and (result := fast.sweep(point, direction, forwards=True)):
            return result
        replay, tangents = Linearization(tape, point, workspace), workspace.tangents
        scatter(tangents[:, None], tape.flat_inputs.identifiers, direction[:, None], False)
        for step in replay.forwards():
            step.forward(tangents)
        return replay.outputs, gather(tangents[:, None], tape.flat_outputs.identifiers)[:, 0]


def pull_back(tape: Tape, point: Floats | None, weights: Floats) -> tuple[Floats, Floats]:
    """The outputs and the gradient."""
    require_complete(tape)
    with borrow_workspace(tape) as workspace:
        fast = scheduled_when_due(tape, workspace)
        if fast and (result := fast.sweep(point, weights, forwards=False)):
            return result
        replay, adjoints = Linearization(tape, point, workspace), workspace.adjoints
        scatter(adjoints[:, None], tape.flat_outputs.identifiers, weights[:, None], True)
        for step in replay.backwards():
            step.reverse(adjoints)
        return replay.outputs, gather(adjoints[:, None], tape.flat_inputs.identifiers, True)[:, 0]
