"""The plain way: entry by entry, as recorded. It takes any tape."""

import numpy as np

from ...lowlevel.evaluation import RestoredCall
from ...tape import Floats, Tape
from ...tape.identifiers import with_identifiers
from ...tape.kernels.gather_scatter import gather, scatter
from ..kernels import hessian_sweep
from ..linearization import Linearization, with_partials
from ..probe import sites_that_end
from ..threads import stoppable
from ..workspace import Workspace, borrow_workspace
from .way import Swept, Way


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


class ForwardOverReverse:
    def __init__(self, tape: Tape, point: Floats | None, weights: Floats) -> None:
        self._tape = tape = with_identifiers(tape, "linear")
        self._weights, workspace = weights, Workspace(tape)
        self._linear, self.outputs, self.edges = with_partials(tape, point, workspace)
        self._point, self._values = point, workspace.values

    def kinks(self) -> list[int]:
        return sites_that_end(self._tape, self._point, self._values, self._weights, any_kink=True)

    def times(self, direction: Floats) -> Floats:
        tape, values = self._tape, self._values
        tangents, adjoints, changes = np.zeros((3, len(values), 1))
        scatter(tangents, tape.flat_inputs.identifiers, direction[:, None], False)
        for step in stoppable(Linearization(self._linear, None, Workspace(tape)).forwards()):
            step.forward(tangents[:, 0])
        scatter(adjoints, tape.flat_outputs.identifiers, self._weights[:, None], True)
        for view, chunk in stoppable(zip(tape.views[::-1], tape.chunks[::-1], strict=True)):
            hessian_sweep.reverse(view, values, tangents[:, 0], adjoints[:, 0], changes[:, 0])
            if chunk.call:
                call = RestoredCall(chunk.call, tape.sites[chunk.call.site])
                call.read_inputs(values)
                call.read_outputs(values)
                call.second_order(tangents, adjoints, changes)
        return gather(changes, tape.flat_inputs.identifiers)[:, 0]
