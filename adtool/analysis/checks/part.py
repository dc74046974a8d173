"""One stretch under examination: its partials, and which of its values can reach which."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...replay.kernels import sweeps
from ...replay.linearization import Linearization
from ...rewrite.editing import selected
from ...tape import Floats, Indices, Location, Mask, Tape
from ...tape.budget import UNLIMITED
from ...tape.stretches import Stretch
from ..inspection import ElementNames, Inspection, shown
from ..kernels.diagnosis import trace_back


class Part(Inspection):
    """Its identifiers are the stretch's own."""

    def __init__(self, stretch: Stretch, replay: Linearization, *names: ElementNames) -> None:
        super().__init__(replay, *names)
        self.stretch = stretch
        self.marks: dict[object, NDArray[Any]] = {}
        """What each `Reach` has found here."""

    def number(self, identifier: int) -> int:
        return self.stretch.original(identifier)

    def numbers(self, identifiers: Indices) -> Indices:
        return np.array(list(map(self.number, identifiers.tolist())), np.uint32)

    @cached_property
    def jacobian(self) -> Tape:
        """At the point. Its identifiers are the same."""
        if not self.is_primal:
            return self.tape
        heads = self.tape.heads
        chunks = tuple(
            selected(
                step.jacobian_chunk(), heads.assigns[step.chunk.heads], heads.widths["jacobian"]
            )
            for step in self.replay.forwards()
        )
        return replace(self.tape, strategy="jacobian", chunks=chunks, budget=UNLIMITED)

    def reached(self, seeds: Mask, links: Callable[[Floats], Floats], *, forwards: bool) -> Mask:
        """Counts paths. A low-level function links all its inputs to all its results."""
        paths, views = seeds.astype(float), self.jacobian.views
        for view in views if forwards else reversed(views):
            call = view.chunk.call
            if forwards:
                if call:
                    paths[call.results] = paths[call.reads].any()
                sweeps.forward(view, links(view.chunk.numbers), paths)
            else:
                sweeps.reverse(view, links(view.chunk.numbers), paths, True)
                if call and paths[call.results].any():
                    paths[call.reads] = 1
        paths[0] = 0
        return paths.astype(bool)

    def readers(self, seeds: Mask, eligible: Mask, *, any_way: bool) -> Indices:
        """For each eligible value that leads to an eligible seed, the next one on its way."""
        readers, ends = np.zeros(len(eligible), np.uint32), np.flatnonzero(seeds & eligible)
        readers[ends] = ends
        for view in reversed(self.jacobian.views):
            trace_back(view, eligible.view(np.uint8), readers, any_way)
            if (call := view.chunk.call) and len(
                onward := call.results[readers[call.results] != 0]
            ):
                reads = call.reads
                readers[reads[eligible[reads] & (readers[reads] == 0)]] = onward[0]
        return readers

    def non_finite_edges(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Chunk by chunk: the statements, the arguments and the partials."""
        counts = self.tape.widths.arguments
        for chunk in self.jacobian.chunks:
            if len(places := np.flatnonzero(~np.isfinite(chunk.numbers))):
                entries = np.searchsorted(
                    np.cumsum(counts[chunk.heads], dtype=int), places, "right"
                )
                yield chunk.result_array[entries], chunk.arguments[places], chunk.numbers[places]

    def own(self, marks: NDArray[Any]) -> NDArray[np.intp]:
        """Those of its results that are marked."""
        return self.first_result + np.flatnonzero(marks[self.first_result :])

    def by_line(self, identifiers: Indices) -> Counter[Location]:
        lines = Counter[Location]()
        for site, count in zip(*np.unique_counts(self.sites[identifiers]), strict=True):
            lines[self.tape.sites[site]] += int(count)
        return lines

    def spelt_out(self, identifier: int) -> str:
        """The statement, with its operands' values where those are known."""
        entry = self.entry_of(identifier)
        if entry.shape.role == "result":
            [name] = (call.function for call in self.tape.calls if identifier in call.results)
            return f"{self.name(identifier)}, a result of {name}"
        operands = list(dict.fromkeys(entry.arguments))[:8] if self.is_primal else []
        given = ", ".join(f"{self.name(k)} = {shown(self.values()[k])}" for k in operands)
        return self.equation(entry) + (f", where {given}" if given else "")
