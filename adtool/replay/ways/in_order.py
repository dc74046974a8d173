"""The plain way: entry by entry, as recorded. It takes any tape."""

import numpy as np

from ...lowlevel.evaluation import RestoredCall
from ...tape import Floats, Tape
from ...tape.identifiers import with_identifiers
from ...tape.kernels.gather_scatter import gather, scatter
from ...tape.stretches import Stretches
from ..kernels import hessian_sweep
from ..linearization import Linearization, with_partials
from ..probe import sites_that_end
from ..threads import stoppable
from ..workspace import Workspace, borrow_workspace
from .way import SecondOrder, Swept, Way


class InOrder(Way):
    def outputs(self, tape: Tape, point: Floats | None) -> Floats:
        with borrow_workspace(tape) as workspace:
            replay = Linearization(tape, point, workspace)
            replay.evaluate()
            return replay.outputs

    def sweep(self, tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool) -> Swept:
        inputs, outputs = tape.flat_inputs.identifiers, tape.flat_outputs.identifiers
        with borrow_workspace(tape) as workspace:
            replay = Linearization(tape, point, workspace)
            if forwards:
                scatter(workspace.tangents[:, None], inputs, seed[:, None], False)
                for step in replay.forwards():
                    step.forward(workspace.tangents)
                tangents = gather(workspace.tangents[:, None], outputs)[:, 0]
                return Swept(replay.outputs, tangents, replay.edges)
            scatter(workspace.adjoints[:, None], outputs, seed[:, None], True)
            for step in replay.backwards():
                step.reverse(workspace.adjoints)
            gradient = gather(workspace.adjoints[:, None], inputs, True)[:, 0]
            return Swept(replay.outputs, gradient, replay.edges)

    def second_order(
        self, tape: Tape, point: Floats | None, weights: Floats
    ) -> "ForwardOverReverse":
        return ForwardOverReverse(tape, point, weights)


def pull_back_twice(
    tape: Tape, values: Floats, tangents: Floats, adjoints: Floats, changes: Floats
) -> None:
    """Sweep `adjoints` in reverse, and with them `changes`, their tangents."""
    for view in stoppable(reversed(tape.views)):
        hessian_sweep.reverse(view, values, tangents, adjoints, changes)
        if view.chunk.call:
            call = RestoredCall(view.chunk.call, tape.sites[view.chunk.call.site])
            call.read_inputs(values)
            call.read_outputs(values)
            call.second_order(tangents[:, None], adjoints[:, None], changes[:, None])


class ForwardOverReverse(SecondOrder):
    def __init__(self, tape: Tape, point: Floats | None, weights: Floats) -> None:
        self._tape = tape = with_identifiers(tape, "linear")
        replay = Linearization(tape, point, Workspace(tape))
        self._linear, self._point, self._weights = with_partials(replay), point, weights
        self._values, self.outputs, self.edges = (
            replay.workspace.values,
            replay.outputs,
            replay.edges,
        )

    def kinks(self) -> list[int]:
        whole = Stretches(self._tape, weight=0)
        return sites_that_end(whole, self._point, self._weights, self._values, sought="kinks")

    def sweep_twice(self, direction: Floats) -> tuple[Floats, Floats]:
        tape, values = self._tape, self._values
        tangents, adjoints, changes = np.zeros((3, len(values)))
        scatter(tangents[:, None], tape.flat_inputs.identifiers, direction[:, None], False)
        for step in stoppable(Linearization(self._linear, None, Workspace(tape)).forwards()):
            step.forward(tangents)
        scatter(adjoints[:, None], tape.flat_outputs.identifiers, self._weights[:, None], True)
        pull_back_twice(tape, values, tangents, adjoints, changes)
        return adjoints[tape.flat_inputs.identifiers], changes[tape.flat_inputs.identifiers]
