"""A replay stretch by stretch, which holds only the live values between them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..tape import Floats
from ..tape.stretches import State, Stretch, Stretches, reversal
from .linearization import Linearization, Setting, outputs_of
from .threads import raise_if_stopped, stoppable
from .workspace import Workspace


class StretchedReplay:
    """`point` is None for the recorded one."""

    def __init__(self, stretches: Stretches, point: Floats | None) -> None:
        tape = stretches.tape
        self.stretches, self._is_new, self._edges = stretches, point is not None, np.zeros(1, "u8")
        self.point = tape.flat_inputs.values if point is None else point
        self.outputs = tape.flat_outputs.values.copy()
        """Those of the point, once a pass has reached the end of a tape that is not whole."""

    @property
    def edges(self) -> int:
        return int(self._edges[0])

    def of(self, stretch: Stretch, imported: State | None) -> Linearization:
        setting = Setting(self._is_new, self._edges, stretch.begin.position)
        point = None if imported is None else np.ascontiguousarray(imported)
        return Linearization(stretch.tape, point, Workspace(stretch.tape), setting)

    def parts(self, *, forwards: bool) -> Iterator[tuple[Stretch, Linearization]]:
        if self.stretches.tape.strategy == "jacobian":
            ordered = self.stretches if forwards else reversed(self.stretches)
            return ((stretch, self.of(stretch, None)) for stretch in stoppable(ordered))
        return self._forwards() if forwards else self._backwards()

    def evaluate(self) -> Floats:
        """Returns the outputs."""
        for _ in self._forwards():
            pass
        return self.outputs

    def _forwards(self) -> Iterator[tuple[Stretch, Linearization]]:
        state = self.stretches.first_state(self.point)
        for stretch in stoppable(self.stretches):
            yield stretch, (replay := self.of(stretch, stretch.imported(state)))
            values = replay.workspace.values if replay.is_evaluated else replay.evaluate()
            state = stretch.state_after(state, values[stretch.exports])
        self._finish(state)

    def _backwards(self) -> Iterator[tuple[Stretch, Linearization]]:
        def run(stretch: Stretch, imported: State) -> State:
            raise_if_stopped()
            return self.of(stretch, imported).evaluate()[stretch.exports]

        first = self.stretches.first_state(self.point)
        finish = None if self.stretches.is_whole else self._finish
        for stretch, imported in stoppable(
            reversal(self.stretches, self.stretches.at, first, run, finish)
        ):
            yield stretch, self.of(stretch, imported)

    def _finish(self, last: State) -> None:
        recorded = self.stretches.tape.flat_outputs
        self.outputs = outputs_of(recorded, self.stretches.at_outputs(last), self._is_new)

    def sweep(self, seeds: Floats, *, forwards: bool, magnitudes: bool = False) -> Floats:
        """`seeds` has an element, or a row of directions, for each input or for each output.

        With `magnitudes`, no partial has a sign.
        """
        stretches = self.stretches
        state = stretches.first_state(seeds) if forwards else stretches.last_state(seeds)
        for stretch, replay in self.parts(forwards=forwards):
            vector = stretch.vector(stretch.imported(state)) if forwards else stretch.seeded(state)
            for step in replay.steps(forwards=forwards):
                own = replace(step, partials=np.abs(step.partials)) if magnitudes else step
                own.sweep(vector, forwards=forwards)
            if forwards:
                state = stretch.state_after(state, vector[stretch.exports])
            else:
                state = stretch.state_before(state, vector)
        return stretches.at_outputs(state) if forwards else stretches.at_inputs(state)
