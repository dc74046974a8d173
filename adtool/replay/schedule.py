"""The fast way through a wide tape that is replayed again and again."""

import numpy as np

from ..core.scheduled import BLOCK_SIZE, ScheduledReplay
from ..core.scheduling import Schedule, find_levels, sorted_places
from ..core.vectors import gather, scatter
from ..tape import Floats, Tape
from ..tape.identifiers import with_identifiers
from .workspace import Workspace

# Sorting costs about two replays of a primal value tape, and twenty of a Jacobian tape.
REPLAYS_BEFORE_SORTING = {"primal": 2, "jacobian": 8}
FEWEST_ENTRIES = 20_000
MOST_ENTRIES = 8_000_000  # the sort needs 40 bytes for each
NARROWEST = 8  # entries per block, on average


def schedule_of(tape: Tape) -> "Scheduled | None":
    """None if blocks would not pay."""
    if tape.calls or not FEWEST_ENTRIES <= tape.entries <= MOST_ENTRIES:
        return None
    tape = with_identifiers(tape, "linear")
    levels = find_levels(tape.views, tape.identifier_count, tape.entries)
    if levels.max() * NARROWEST > len(levels):
        return None
    shapes = np.concatenate([tape.heads.shape[chunk.heads] for chunk in tape.chunks])
    places, keys = sorted_places(levels, shapes), np.empty((2, len(levels)), np.uint32)
    keys[0, places], keys[1, places] = levels, shapes
    ends = np.append(np.flatnonzero((keys[:, 1:] != keys[:, :-1]).any(0)) + 1, len(levels))
    del levels, shapes, keys
    groups = np.diff(ends, prepend=0)
    blocks = -(-groups // BLOCK_SIZE)
    if blocks.sum() * NARROWEST > len(places):
        return None
    sizes = np.full(blocks.sum(), BLOCK_SIZE)
    sizes[np.cumsum(blocks) - 1] = groups - (blocks - 1) * BLOCK_SIZE
    schedule = Schedule(tape.views, tape.heads.table, tape.strategy == "jacobian", places, sizes)
    return Scheduled(tape, schedule)


def scheduled_when_due(tape: Tape, workspace: Workspace) -> "Scheduled | None":
    """Counts a replay."""
    workspace.replays += 1
    if workspace.replays == REPLAYS_BEFORE_SORTING[tape.strategy] + 1:
        workspace.scheduled = schedule_of(tape)
    return workspace.scheduled


class Scheduled:
    """Each mode returns None where the careful way is needed: for a flipped guard's line, or for
    the zero rule."""

    def __init__(self, tape: Tape, schedule: Schedule) -> None:
        self._replay, self._is_primal = ScheduledReplay(schedule), not schedule.holds_partials
        self._inputs = schedule.names[tape.flat_inputs.identifiers]
        self._outputs = schedule.names[tape.flat_outputs.identifiers]
        self._recorded = tape.flat_inputs.values, tape.flat_outputs.values
        self._values, self._tangents, self._adjoints = np.zeros((3, len(schedule.names), 1))
        self._holds_recorded_values = False

    def evaluate(self, point: Floats | None) -> Floats | None:
        inputs, outputs = self._recorded
        if point is None and (self._holds_recorded_values or not self._is_primal):
            return outputs.copy()
        self._holds_recorded_values = False
        scatter(self._values, self._inputs, (inputs if point is None else point)[:, None], False)
        if not self._replay.evaluate(self._values[:, 0]) and point is not None:
            return None
        self._holds_recorded_values = point is None
        return np.where(self._outputs, self._values[self._outputs, 0], outputs)

    def sweep(
        self, point: Floats | None, seed: Floats, *, forwards: bool
    ) -> tuple[Floats, Floats] | None:
        if (outputs := self.evaluate(point)) is None:
            return None
        if forwards:
            scatter(self._tangents, self._inputs, seed[:, None], False)
            self._replay.forward(self._values[:, 0], self._tangents[:, 0])
            result = gather(self._tangents, self._outputs)[:, 0]
        else:
            try:
                scatter(self._adjoints, self._outputs, seed[:, None], True)
                self._replay.reverse(self._values[:, 0], self._adjoints[:, 0])
                result = gather(self._adjoints, self._inputs, True)[:, 0]
            except BaseException:
                self._adjoints[:] = 0
                raise
        return None if np.isnan(result).any() else (outputs, result)
