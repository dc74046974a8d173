"""The fast way through a wide tape that is replayed again and again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...tape import Floats, Indices, Tape
from ...tape.identifiers import with_identifiers
from ...tape.kernels.gather_scatter import gather, scatter
from ..kernels.schedule_builder import Schedule, find_levels, sorted_places
from ..kernels.schedule_sweeps import BLOCK_SIZE, ScheduledReplay
from ..linearization import outputs_of
from ..workspace import Keeper
from .way import Swept, Way

# A sort costs about one replay of a primal value tape, and ten of a Jacobian tape. Whoever has
# replayed this often is taken to go on.
REPLAYS_BEFORE_SORTING = {"primal": 2, "jacobian": 4}
FEWEST_ENTRIES = 20_000
MOST_ENTRIES = 8_000_000  # the sort needs 40 bytes for each
NARROWEST, WIDE = 8, 32  # entries per block, on average
# Past this share of scattered arguments, the plain sweep of a Jacobian tape is the faster one.
MOST_SCATTERED = 0.5


def block_sizes(places: Indices, *keys: Indices) -> NDArray[np.int64]:
    """Runs of equal keys in the sorted order, cut to the size of a block."""
    ordered, differs = np.empty_like(places), np.zeros(len(places) - 1, bool)
    for key in keys:
        ordered[places] = key
        differs |= ordered[1:] != ordered[:-1]
    runs = np.diff(np.flatnonzero(differs) + 1, prepend=0, append=len(places))
    blocks = -(-runs // BLOCK_SIZE)
    sizes = np.full(blocks.sum(), BLOCK_SIZE)
    sizes[np.cumsum(blocks) - 1] = runs - (blocks - 1) * BLOCK_SIZE
    return sizes


def schedule_of(tape: Tape) -> "SortedTape | None":
    """None if blocks would not pay."""
    if tape.has_calls or tape.entries > MOST_ENTRIES:
        return None
    tape, is_jacobian = with_identifiers(tape, "linear"), tape.strategy == "jacobian"
    views = tuple(tape.views)  # the schedule's builder points into all of them
    levels = find_levels(views, tape.identifier_count, tape.entries)
    if int(levels.max()) * NARROWEST > len(levels):
        return None
    # Within a shape, the statements of one line stay together: their arguments tend to be adjacent.
    heads = np.concatenate([view.chunk.heads for view in views])
    pairs = tape.heads.shape.astype(np.int64) << 32 | tape.heads.site
    lines = np.unique_inverse(pairs).inverse_indices.astype(np.uint32)[heads]
    places = sorted_places(levels, lines)
    sizes = block_sizes(places, levels, lines)
    if len(sizes) * WIDE > len(places):
        sizes = block_sizes(places, levels, tape.heads.shape[heads])
    if len(sizes) * (WIDE if is_jacobian else NARROWEST) > len(places):
        return None
    block_levels = np.searchsorted(np.cumsum(np.bincount(levels)), np.cumsum(sizes))
    del levels, heads, lines
    schedule = Schedule(views, tape.heads.table, is_jacobian, places, sizes, block_levels)
    scattered = schedule.index_count / (tape.sizes.arguments + len(tape.chunks))
    return None if is_jacobian and scattered > MOST_SCATTERED else SortedTape(tape, schedule)


class Scheduled(Way):
    """It declines where care is needed: for a flipped guard's line, or for the zero rule."""

    def outputs(self, tape: Tape, point: Floats | None) -> Floats | None:
        if tape.entries < FEWEST_ENTRIES:
            return None
        with HISTORIES.borrow(tape) as history:
            fast = history.count_replay(tape)
            return fast.evaluate(point) if fast else None

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool
    ) -> Swept | None:
        if tape.entries < FEWEST_ENTRIES:
            return None
        with HISTORIES.borrow(tape) as history:
            fast = history.count_replay(tape)
            return fast.sweep(point, seed, forwards=forwards) if fast else None


@dataclass
class History:
    replays: int = 0
    scheduled: "SortedTape | None" = None

    def count_replay(self, tape: Tape) -> "SortedTape | None":
        self.replays += 1
        if self.replays == REPLAYS_BEFORE_SORTING[tape.strategy] + 1:
            self.scheduled = schedule_of(tape)
        return self.scheduled


HISTORIES = Keeper(lambda tape: History())


class SortedTape:
    def __init__(self, tape: Tape, schedule: Schedule) -> None:
        self._replay, self._is_primal = ScheduledReplay(schedule), not schedule.holds_partials
        self._inputs = schedule.names[tape.flat_inputs.identifiers]
        self._outputs = schedule.names[tape.flat_outputs.identifiers]
        self._recorded = tape.flat_inputs.values, tape.flat_outputs
        self._values, self._tangents, self._adjoints = np.zeros((3, len(schedule.names), 1))
        self._holds_recorded_values = False

    def evaluate(self, point: Floats | None) -> Floats | None:
        inputs, outputs = self._recorded
        if point is None and (self._holds_recorded_values or not self._is_primal):
            return outputs.values.copy()
        self._holds_recorded_values = False
        scatter(self._values, self._inputs, (inputs if point is None else point)[:, None], False)
        if not self._replay.evaluate(self._values[:, 0]) and point is not None:
            return None
        self._holds_recorded_values = point is None
        return outputs_of(outputs, self._values[self._outputs, 0], point is not None)

    def sweep(self, point: Floats | None, seed: Floats, *, forwards: bool) -> Swept | None:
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
        return None if np.isnan(result).any() else Swept(outputs, result, self._replay.edges)
