"""A tape at one point: its values, and each chunk's partials in either order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.view import ChunkView
from ..errors import BranchChangedError
from ..lowlevel.evaluation import RestoredCall
from ..tape import Chunk, Floats, Indices, Tape, Variable
from ..tape.kernels.evaluation import evaluate
from ..tape.kernels.gather_scatter import scatter
from .kernels import sweeps
from .validity import branch_changed, require_complete
from .workspace import Workspace

ROUNDING = 1e-12


@dataclass(frozen=True)
class Step:
    """A chunk and its low-level call, ready to be swept. It holds until the next is asked for."""

    chunk: Chunk
    view: ChunkView
    partials: Floats
    call: RestoredCall | None

    def jacobian_chunk(self) -> Chunk:
        """With a copy of the partials, so that it outlasts the step. Its guards are still there."""
        call = self.call.for_jacobian_tape() if self.call else None
        return replace(self.chunk, numbers=self.partials.copy(), call=call)

    def forward(self, tangents: Floats) -> None:
        if self.call:
            self.call.forward(tangents.reshape(len(tangents), -1))
        sweeps.forward(self.view, self.partials, tangents)

    def reverse(self, adjoints: Floats, *, keep: bool = False) -> None:
        sweeps.reverse(self.view, self.partials, adjoints, keep)
        if self.call:
            self.call.reverse(adjoints.reshape(len(adjoints), -1), reset=not keep)

    def sweep_directions(self, vector: Floats, *, forwards: bool) -> None:
        """`vector` has a row of directions for each identifier. The zero rule is left out."""
        if self.call and forwards:
            self.call.forward(vector)
        sweeps.sweep_directions(self.view, self.partials, vector, forwards)
        if self.call and not forwards:
            self.call.reverse(vector)


def outputs_of(recorded: Variable, computed: Floats, is_new_point: bool) -> Floats:
    """At the recorded point the model's own numbers stand, where a replay only rounds otherwise."""
    stands = recorded.identifiers == 0
    if not is_new_point:
        with np.errstate(all="ignore"):
            stands |= np.abs(computed / recorded.values - 1) <= ROUNDING
    return np.where(stands, recorded.values, computed)


def placed(error: BranchChangedError, chunk: int, entry: int) -> BranchChangedError:
    error._place = chunk, entry
    return error


class Undo:
    """What reused identifiers held before they were assigned again, newest last."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._saved: list[tuple[Indices | slice, Floats]] = []

    def save(self, identifiers: Indices) -> None:
        where = identifiers if len(identifiers) < len(self._values) else slice(None)
        self._saved.append((where, np.array(self._values[where])))

    def restore(self, *, forget: bool = True) -> None:
        where, values = self._saved.pop() if forget else self._saved[-1]
        self._values[where] = values


class Linearization:
    """One replay's pass over a tape. `point` is None for the recorded one."""

    def __init__(self, tape: Tape, point: Floats | None, workspace: Workspace) -> None:
        require_complete(tape)
        self._tape = tape
        self._point = point
        self._workspace = workspace
        self._edges = np.zeros(1, np.uint64)
        self.outputs = tape.flat_outputs.values.copy()
        """All output values. They are those of the point once a pass has reached the end."""

    @property
    def edges(self) -> int:
        """Which tests were exactly on their edge, or 0 if none was."""
        return int(self._edges[0])

    def evaluate(self) -> None:
        for _ in self._evaluate(False, None):
            pass

    def forwards(self) -> Iterator[Step]:
        tape = self._tape
        if tape.strategy == "jacobian":
            return map(self._stored_step, tape.chunks, tape.views)
        return self._evaluate(True, None)

    def backwards(self) -> Iterator[Step]:
        tape = self._tape
        if tape.strategy == "jacobian":
            yield from map(self._stored_step, reversed(tape.chunks), reversed(tape.views))
            return
        workspace, values = self._workspace, self._workspace.values
        if workspace.keeps_partials and not tape.calls:
            yield from reversed(list(self.forwards()))
            return
        undo = Undo(values) if tape.identifiers == "reuse" else None
        if self._point is not None or not workspace.holds_recorded_values:
            for _ in self._evaluate(False, undo):
                pass
        for view, chunk, partials in zip(
            tape.views[::-1], tape.chunks[::-1], workspace.partials[::-1], strict=True
        ):
            if undo:
                undo.restore(forget=False)
            evaluate(view, values, partials, False)
            if undo:
                undo.restore()
            if call := self._restored(chunk):
                call.read_outputs(values)
                if undo:
                    undo.restore()
                call.read_inputs(values)
            yield Step(chunk, view, partials, call)

    def _restored(self, chunk: Chunk) -> RestoredCall | None:
        return RestoredCall(chunk.call, self._tape.sites[chunk.call.site]) if chunk.call else None

    def _stored_step(self, chunk: Chunk, view: ChunkView) -> Step:
        return Step(chunk, view, chunk.numbers, self._restored(chunk))

    def _evaluate(self, linearize: bool, undo: Undo | None) -> Iterator[Step]:
        tape, values = self._tape, self._workspace.values
        # Guards hold at the recorded point, even where another libm rounds one the other way.
        is_new = self._point is not None
        point = tape.flat_inputs.values if self._point is None else self._point
        self._workspace.holds_recorded_values = False
        scatter(values[:, None], tape.flat_inputs.identifiers, point[:, None], False)
        for view, chunk, partials in zip(
            tape.views, tape.chunks, self._workspace.partials, strict=True
        ):
            if call := self._restored(chunk):
                if undo and chunk.call:
                    undo.save(chunk.call.results)
                call.run(values, is_new)
            if undo:
                undo.save(chunk.result_array)
            wanted = partials if linearize else None
            if flipped := evaluate(view, values, wanted, is_new, self._edges):
                entry, recorded, now = flipped
                raise placed(
                    branch_changed(tape, int(chunk.heads[entry]), recorded, now),
                    tape.chunks.index(chunk),
                    entry,
                )
            yield Step(chunk, view, partials, call)
        identifiers = tape.flat_outputs.identifiers
        self.outputs = outputs_of(tape.flat_outputs, values[identifiers], is_new)
        self._workspace.holds_recorded_values = not is_new and tape.identifiers == "linear"


def with_partials(
    tape: Tape, point: Floats | None, workspace: Workspace
) -> tuple[Tape, Floats, int]:
    """A tape that sweeps like a Jacobian tape at the point, and the outputs and edges there."""
    if tape.strategy == "jacobian":
        return tape, tape.flat_outputs.values.copy(), 0
    replay = Linearization(tape, point, workspace)
    chunks = tuple(step.jacobian_chunk() for step in replay.forwards())
    return replace(tape, strategy="jacobian", chunks=chunks), replay.outputs, replay.edges
