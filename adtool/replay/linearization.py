"""A tape at one point: its values, and each chunk's partials in either order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.view import ChunkView
from ..lowlevel.evaluation import RestoredCall
from ..tape import Chunk, Floats, Indices, Tape, Variable
from ..tape.budget import UNLIMITED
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

    def sweep(self, vector: Floats, *, forwards: bool) -> None:
        """If `vector` has a row of directions for each identifier, the zero rule is left out."""
        if vector.ndim == 1:
            (self.forward if forwards else self.reverse)(vector)
            return
        if self.call and forwards:
            self.call.forward(vector)
        sweeps.sweep_directions(self.view, self.partials, vector, forwards)
        if self.call and not forwards:
            self.call.reverse(vector)


def outputs_of(recorded: Variable, computed: Floats, is_new_point: bool) -> Floats:
    """At the recorded point the model's own numbers stand, where a replay only rounds otherwise."""
    if not is_new_point and np.array_equal(computed, recorded.values):
        return recorded.values.copy()
    stands = recorded.identifiers == 0
    if not is_new_point:
        with np.errstate(all="ignore"):
            stands |= np.abs(computed / recorded.values - 1) <= ROUNDING
    return np.where(stands, recorded.values, computed)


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


class Setting(NamedTuple):
    """What the replay of a stretch takes from that of its tape."""

    is_new_point: bool
    edges: NDArray[np.uint64]
    position: int


class Linearization:
    """One replay's pass over a tape. `point` is None for the recorded one."""

    def __init__(
        self, tape: Tape, point: Floats | None, workspace: Workspace, setting: Setting | None = None
    ) -> None:
        require_complete(tape)
        self.tape, self.workspace, self.point = tape, workspace, point
        self._setting = setting or Setting(point is not None, np.zeros(1, np.uint64), 0)
        self.is_evaluated = False
        self.outputs = tape.flat_outputs.values.copy()
        """All output values. They are those of the point once a pass has reached the end."""

    @property
    def edges(self) -> int:
        """Which tests were exactly on their edge, or 0 if none was."""
        return int(self._setting.edges[0])

    def evaluate(self) -> Floats:
        """Returns the values."""
        for _ in self._evaluate(False, None):
            pass
        return self.workspace.values

    def steps(self, *, forwards: bool) -> Iterator[Step]:
        return self.forwards() if forwards else self.backwards()

    def forwards(self) -> Iterator[Step]:
        if self.tape.strategy == "jacobian":
            return map(self._stored_step, self.tape.views)
        return self._evaluate(True, None)

    def backwards(self) -> Iterator[Step]:
        tape = self.tape
        if tape.strategy == "jacobian":
            yield from map(self._stored_step, reversed(tape.views))
            return
        workspace, values = self.workspace, self.workspace.values
        if workspace.keeps_partials and not tape.has_calls:
            yield from reversed(list(self.forwards()))
            return
        undo = Undo(values) if tape.identifiers == "reuse" else None
        if self.point is not None or not workspace.holds_recorded_values:
            for _ in self._evaluate(False, undo):
                pass
        for view in reversed(tape.views):
            partials = workspace.partials(0, len(view.chunk.arguments))
            if undo:
                undo.restore(forget=False)
            evaluate(view, values, partials, False)
            if undo:
                undo.restore()
            if call := self._restored(view.chunk):
                call.read_outputs(values)
                if undo:
                    undo.restore()
                call.read_inputs(values)
            yield Step(view.chunk, view, partials, call)

    def _restored(self, chunk: Chunk) -> RestoredCall | None:
        return RestoredCall(chunk.call, self.tape.sites[chunk.call.site]) if chunk.call else None

    def _stored_step(self, view: ChunkView) -> Step:
        return Step(view.chunk, view, view.chunk.numbers, self._restored(view.chunk))

    def _evaluate(self, linearize: bool, undo: Undo | None) -> Iterator[Step]:
        tape, workspace, values = self.tape, self.workspace, self.workspace.values
        # Guards hold at the recorded point, even where another libm rounds one the other way.
        is_new, edges, position = self._setting
        point = tape.flat_inputs.values if self.point is None else self.point
        workspace.holds_recorded_values = False
        scatter(values[:, None], tape.flat_inputs.identifiers, point[:, None], False)
        for index, view in enumerate(tape.views):
            chunk = view.chunk
            if call := self._restored(chunk):
                if undo and chunk.call:
                    undo.save(chunk.call.results)
                call.run(values, is_new)
            if undo:
                undo.save(chunk.result_array)
            partials = workspace.partials(index, len(chunk.arguments)) if linearize else None
            if flipped := evaluate(view, values, partials, is_new, edges):
                entry, recorded, now = flipped
                error = branch_changed(tape, int(chunk.heads[entry]), recorded, now)
                error._place = position + entry, int(chunk.heads[entry])
                raise error
            position += len(chunk.heads)
            if partials is not None:
                yield Step(chunk, view, partials, call)
        identifiers = tape.flat_outputs.identifiers
        self.outputs = outputs_of(tape.flat_outputs, values[identifiers], is_new)
        self.is_evaluated = True
        workspace.holds_recorded_values = self.point is None and tape.identifiers == "linear"


def with_partials(replay: Linearization) -> Tape:
    """A tape that sweeps like a Jacobian tape at the replay's point, though it has guards."""
    if replay.tape.strategy == "jacobian":
        return replay.tape
    chunks = tuple(step.jacobian_chunk() for step in replay.forwards())
    return replace(replay.tape, strategy="jacobian", chunks=chunks, budget=UNLIMITED)
