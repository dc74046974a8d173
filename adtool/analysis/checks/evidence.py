"""What the checks share: the tape's partials, and which values can reach which."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...replay.kernels import sweeps
from ...rewrite.conversion import linearize
from ...tape import Floats, Indices, Location, Mask, Tape
from ..inspection import Inspection, shown
from ..kernels.diagnosis import follow, trace_back

MAX_STOPS = 6


class Evidence(Inspection):
    @cached_property
    def jacobian(self) -> Tape:
        """At the point. Its identifiers are the same."""
        return linearize(self.tape, self.replay())

    @cached_property
    def input_values(self) -> Floats:
        return self.tape.flat_inputs.values if self.point is None else self.point

    @cached_property
    def output_values(self) -> Floats:
        outputs = self.tape.flat_outputs
        if not self.is_primal:
            return outputs.values
        return np.where(outputs.identifiers, self.values()[outputs.identifiers], outputs.values)

    def _reach(self, links: Callable[[Floats], Floats], *, forwards: bool) -> Mask:
        """Counts paths. A low-level function links all its inputs to all its results."""
        tape, paths = self.jacobian, np.zeros(self.tape.identifier_count + 1)
        paths[(tape.flat_inputs if forwards else tape.flat_outputs).identifiers] = 1
        for view, chunk in list(zip(tape.views, tape.chunks, strict=True))[
            :: 1 if forwards else -1
        ]:
            if forwards:
                if chunk.call:
                    paths[chunk.call.results] = paths[chunk.call.reads].any()
                sweeps.forward(view, links(chunk.numbers), paths)
            else:
                sweeps.reverse(view, links(chunk.numbers), paths, True)
                if chunk.call and paths[chunk.call.results].any():
                    paths[chunk.call.reads] = 1
        paths[0] = 0
        return paths.astype(bool)

    @cached_property
    def is_needed(self) -> Mask:
        """By identifier: whether an output is computed from it."""
        return self._reach(np.ones_like, forwards=False)

    @cached_property
    def moves_output(self) -> Mask:
        """Whether it reaches an output along partials that are not zero."""
        return self._reach(lambda partials: (partials != 0).astype(float), forwards=False)

    @cached_property
    def is_moved(self) -> Mask:
        """Whether an input reaches it along partials that are not zero."""
        return self._reach(lambda partials: (partials != 0).astype(float), forwards=True)

    def edges(self, chosen: Callable[[Floats], Mask]) -> Iterator[tuple[Indices, Indices, Floats]]:
        """Chunk by chunk: the statements, the arguments and the partials that `chosen` picks."""
        counts = self.jacobian.heads.count("arguments")
        for chunk in self.jacobian.chunks:
            if len(places := np.flatnonzero(chosen(chunk.numbers))):
                entries = np.searchsorted(np.cumsum(counts[chunk.heads]), places, "right")
                yield chunk.result_array[entries], chunk.arguments[places], chunk.numbers[places]

    def by_line(self, sites: NDArray[Any]) -> Counter[Location]:
        lines = Counter[Location]()
        for site, count in zip(*(part.tolist() for part in np.unique_counts(sites)), strict=True):
            lines[self.tape.sites[site]] += count
        return lines

    def readers(self, eligible: Mask, *, any_way: bool = False) -> Indices:
        """For each eligible value that leads to an eligible output, the next one on its way."""
        tape, readers = self.jacobian, np.zeros(len(eligible), np.uint32)
        outputs = tape.flat_outputs.identifiers
        readers[outputs] = outputs * eligible[outputs]
        for view, chunk in zip(reversed(tape.views), reversed(tape.chunks), strict=True):
            trace_back(view, eligible.view(np.uint8), readers, any_way)
            if chunk.call and len(onward := chunk.call.results[readers[chunk.call.results] != 0]):
                reads = chunk.call.reads
                readers[reads[eligible[reads] & (readers[reads] == 0)]] = onward[0]
        return readers

    def way_to_output(self, readers: Indices, identifier: int) -> str:
        path = follow(readers, identifier)
        sites = self.sites[path[1:]]
        _, firsts = np.unique(sites, return_index=True)
        stops = list(dict.fromkeys(str(self.tape.sites[s]) for s in sites[np.sort(firsts)] if s))
        if len(stops) > MAX_STOPS:
            stops[MAX_STOPS - 2 : -1] = ["..."]
        output = next(iter(self.outputs.of(int(path[-1]))), "an output")
        return (
            f"It reaches {output} through {', '.join(stops)}." if stops else f"It reaches {output}."
        )

    def spelt_out(self, identifier: int) -> str:
        """The statement, with its operands' values where those are known."""
        entry = self.entry_of(identifier)
        if entry.shape.role == "result":
            [name] = (call.function for call in self.tape.calls if identifier in call.results)
            return f"v{identifier}, a result of {name}"
        operands = list(dict.fromkeys(entry.arguments))[:8] if self.is_primal else []
        given = ", ".join(f"{self.name(k)} = {shown(self.values()[k])}" for k in operands)
        return self.equation(entry) + (f", where {given}" if given else "")
