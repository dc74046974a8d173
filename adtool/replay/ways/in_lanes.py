"""The way for many directions or many points: one in each SIMD lane."""

import threading
from weakref import WeakKeyDictionary

import numpy as np

from ...tape import Floats, Tape
from ...tape.identifiers import with_identifiers
from ...tape.kernels.gather_scatter import gather, scatter
from ..kernels.batch_sweeps import BatchSweeps
from ..kernels.sweeps import WIDTH
from ..linearization import Linearization, with_partials
from ..threads import stoppable
from ..validity import branch_changed
from ..workspace import Workspace, borrow_workspace
from .way import Flips, Way

MOST_LANES, FEWEST_LANES = 64, 8
BYTES_PER_THREAD = 256 << 20
MOST_ENTRIES_TO_COPY = 8_000_000
_compact: WeakKeyDictionary[Tape, Tape] = WeakKeyDictionary()


class InLanes(Way):
    def linearized(
        self, tape: Tape, point: Floats | None, directions: int, *, forwards: bool
    ) -> "DirectionLanes":
        return DirectionLanes(compact(tape), point, forwards=forwards)

    def batch(self, tape: Tape, weights: Floats | None) -> "PointLanes | None":
        if tape.has_calls:
            return None
        lanes = PointLanes(compact(tape), weights)
        return lanes if lanes.lanes >= FEWEST_LANES else None


def compact(tape: Tape) -> Tape:
    """With reused identifiers, so that a wide vector stays in the cache. A long tape is left as
    is."""
    if tape.identifiers == "reuse" or tape.entries > MOST_ENTRIES_TO_COPY or tape.is_long:
        return tape
    if tape not in _compact:
        _compact[tape] = with_identifiers(tape, "reuse")
    return _compact[tape]


def aligned_zeros(rows: int) -> Floats:
    """Each row in one cache line."""
    memory = np.zeros((rows + 1) * WIDTH)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * WIDTH].reshape(rows, WIDTH)


class DirectionLanes:
    def __init__(self, tape: Tape, point: Floats | None, *, forwards: bool) -> None:
        self._forwards = forwards
        with borrow_workspace(tape) as workspace:
            replay = Linearization(tape, point, workspace)
            self.tape, self.outputs, self.edges = (
                with_partials(replay),
                replay.outputs,
                replay.edges,
            )
        self.point: Floats | None = None

    def sweep(self, seeds: Floats) -> Floats:
        tape, forwards = self.tape, self._forwards
        sources, targets = (tape.flat_inputs, tape.flat_outputs)[:: 1 if forwards else -1]
        padded = np.zeros((sources.size, WIDTH))
        padded[:, : len(seeds)] = seeds.T
        vector = aligned_zeros(tape.identifier_count + 1)
        scatter(vector, sources.identifiers, padded, True)
        replay = Linearization(tape, None, Workspace(tape))
        for step in stoppable(replay.steps(forwards=forwards)):
            step.sweep(vector, forwards=forwards)
        return gather(vector, targets.identifiers).T[: len(seeds)]


class PointLanes:
    def __init__(self, tape: Tape, weights: Floats | None) -> None:
        self._tape, self._weights, self._local = tape, weights, threading.local()
        self._stacked = 0 if weights is None else tape.sizes.results
        room = (
            int(min(tape.budget.bytes, BYTES_PER_THREAD))
            if tape.budget.is_given
            else BYTES_PER_THREAD
        )
        lanes = room // (8 * self._stacked + 16 * (tape.identifier_count + 1))
        self.lanes = min(lanes // 8 * 8, MOST_LANES)

    def run(self, points: Floats, outputs: Floats, gradients: Floats) -> tuple[Flips, list[int]]:
        tape, count = self._tape, len(points)
        inputs, results = tape.flat_inputs.identifiers, tape.flat_outputs.identifiers
        if not hasattr(self._local, "sweeps"):
            self._local.sweeps = BatchSweeps(tape.identifier_count, self.lanes, self._stacked)
        sweeps: BatchSweeps = self._local.sweeps
        sweeps.flipped[:], sweeps.edges[:] = -1, 0
        sweeps.values[inputs] = np.resize(points, (self.lanes, len(inputs))).T
        for view in stoppable(tape.views):
            sweeps.evaluate(view)
        outputs[:] = np.where(results, sweeps.values[results, :count].T, tape.flat_outputs.values)
        if self._weights is not None:
            sweeps.adjoints[:] = 0
            np.add.at(sweeps.adjoints, results, self._weights[:, None])
            for view in stoppable(reversed(tape.views)):
                sweeps.reverse(view)
            gradients[:] = sweeps.adjoints[inputs, :count].T
        flips = {
            row: branch_changed(tape, int(sweeps.flipped[row]), *sweeps.outcomes[row])
            for row in np.flatnonzero(sweeps.flipped[:count] >= 0).tolist()
        }
        return flips, sweeps.edges[:count].tolist()
