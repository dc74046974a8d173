"""The way through a tape that does not fit its memory budget: with checkpoints."""

import numpy as np

from ...tape import Floats, Tape
from ...tape.stretches import State, Stretch, Stretches, reversal
from ..kernels.sweeps import WIDTH
from ..probe import sites_that_end
from ..stretched import StretchedReplay
from ..threads import raise_if_stopped, stoppable
from .in_order import pull_back_twice
from .way import SecondOrder, Swept, Way

WEIGHT_OF_PARTIALS = 4  # the whole tape's other ways keep all partials, and wider vectors


class InStretches(Way):
    def outputs(self, tape: Tape, point: Floats | None) -> Floats | None:
        return StretchedReplay(Stretches(tape), point).evaluate() if tape.is_long else None

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool
    ) -> Swept | None:
        if not tape.is_long or (stretches := Stretches(tape)).is_whole:
            return None
        replay = StretchedReplay(stretches, point)
        derivatives = replay.sweep(seed, forwards=forwards)
        return Swept(replay.outputs, derivatives, replay.edges)

    def linearized(
        self, tape: Tape, point: Floats | None, directions: int, *, forwards: bool
    ) -> "AtPoint | None":
        if tape.budget.holds(tape.replay_bytes, WEIGHT_OF_PARTIALS):
            return None
        return AtPoint(tape, point, forwards=forwards)

    def second_order(
        self, tape: Tape, point: Floats | None, weights: Floats
    ) -> "CheckpointedHessian | None":
        if tape.budget.holds(tape.replay_bytes, WEIGHT_OF_PARTIALS):
            return None
        return CheckpointedHessian(tape, point, weights)


class AtPoint:
    """It keeps no partials, so each sweep computes them again."""

    def __init__(self, tape: Tape, point: Floats | None, *, forwards: bool) -> None:
        self.tape, self.point, self._forwards = tape, point, forwards
        self._stretches = Stretches(tape, weight=WEIGHT_OF_PARTIALS)
        replay = StretchedReplay(self._stretches, point)
        self.outputs = replay.evaluate() if tape.strategy == "primal" else replay.outputs
        self.edges = replay.edges

    def sweep(self, seeds: Floats) -> Floats:
        padded = np.pad(seeds.T, [(0, 0), (0, WIDTH - len(seeds))])
        replay = StretchedReplay(self._stretches, self.point)
        return replay.sweep(padded, forwards=self._forwards).T[: len(seeds)]


class CheckpointedHessian(AtPoint, SecondOrder):
    """A checkpoint has each live value and its tangent."""

    def __init__(self, tape: Tape, point: Floats | None, weights: Floats) -> None:
        super().__init__(tape, point, forwards=True)
        self._weights = weights

    def kinks(self) -> list[int]:
        return sites_that_end(self._stretches, self.point, self._weights, sought="kinks")

    def sweep_twice(self, direction: Floats) -> tuple[Floats, Floats]:
        stretches, replay = self._stretches, StretchedReplay(self._stretches, self.point)

        def vectors(stretch: Stretch, imported: State) -> tuple[Floats, Floats]:
            raise_if_stopped()
            own, tangents = replay.of(stretch, imported[:, 0]), stretch.vector(imported[:, 1])
            for step in own.forwards():
                step.forward(tangents)
            return own.workspace.values, tangents

        def run(stretch: Stretch, imported: State) -> State:
            return np.column_stack([v[stretch.exports] for v in vectors(stretch, imported)])

        first = stretches.first_state(np.column_stack([replay.point, direction]))
        states = [
            stretches.last_state(seed) for seed in (self._weights, np.zeros_like(self._weights))
        ]
        for stretch, imported in stoppable(reversal(stretches, stretches.at, first, run)):
            backward = [stretch.seeded(state) for state in states]
            pull_back_twice(stretch.tape, *vectors(stretch, imported), *backward)
            states = list(map(stretch.state_before, states, backward))
        return stretches.at_inputs(states[0]), stretches.at_inputs(states[1])
