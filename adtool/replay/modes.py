"""The three replay modes."""

from dataclasses import dataclass

from ..core.vectors import gather, scatter
from ..tape import Floats, Tape
from ..tape.variables import by_name
from .linearization import Linearization
from .points import Named, seed_vector
from .validity import require_primal, resolve_point
from .workspace import borrow_workspace


@dataclass(frozen=True)
class PrimalResult:
    outputs: dict[str, Floats]


@dataclass(frozen=True)
class ForwardResult:
    outputs: dict[str, Floats]
    tangents: dict[str, Floats]


@dataclass(frozen=True)
class ReverseResult:
    outputs: dict[str, Floats]
    gradient: dict[str, Floats]


def primal(tape: Tape, at: Named | None = None) -> PrimalResult:
    """The outputs of a primal value tape. Inputs that `at` leaves out stay as recorded."""
    require_primal(tape, "Computing values")
    point = resolve_point(tape, at)
    with borrow_workspace(tape) as workspace:
        replay = Linearization(tape, point, workspace)
        replay.evaluate()
    return PrimalResult(by_name(tape.outputs, replay.outputs))


def forward(tape: Tape, at: Named | None = None, seed: Named | None = None) -> ForwardResult:
    """The Jacobian times `seed`, a direction in the inputs. Entries left out are 0."""
    point = resolve_point(tape, at)
    outputs, tangents = push_forward(tape, point, seed_vector(tape.inputs, seed, "input"))
    return ForwardResult(by_name(tape.outputs, outputs), by_name(tape.outputs, tangents))


def reverse(tape: Tape, at: Named | None = None, seed: Named | None = None) -> ReverseResult:
    """The transposed Jacobian times `seed`, a weight for each output. Entries left out are 0."""
    point = resolve_point(tape, at)
    outputs, gradient = pull_back(tape, point, seed_vector(tape.outputs, seed, "output"))
    return ReverseResult(by_name(tape.outputs, outputs), by_name(tape.inputs, gradient))


def push_forward(tape: Tape, point: Floats | None, direction: Floats) -> tuple[Floats, Floats]:
    """The outputs and their tangents, each as one vector."""
    with borrow_workspace(tape) as workspace:
        replay, tangents = Linearization(tape, point, workspace), workspace.tangents
        scatter(tangents[:, None], tape.flat_inputs.identifiers, direction[:, None], False)
        for step in replay.forwards():
            step.forward(tangents)
        return replay.outputs, gather(tangents[:, None], tape.flat_outputs.identifiers)[:, 0]


def pull_back(tape: Tape, point: Floats | None, weights: Floats) -> tuple[Floats, Floats]:
    """The outputs and the gradient, each as one vector."""
    with borrow_workspace(tape) as workspace:
        replay, adjoints = Linearization(tape, point, workspace), workspace.adjoints
        scatter(adjoints[:, None], tape.flat_outputs.identifiers, weights[:, None], True)
        for step in replay.backwards():
            step.reverse(adjoints)
        return replay.outputs, gather(adjoints[:, None], tape.flat_inputs.identifiers, True)[:, 0]
