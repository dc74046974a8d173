"""A tape's entries as mathematics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..formats.files import takes_path
from ..replay.doubts import warn_of_doubts
from ..replay.points import Named, seed_vector
from ..replay.result import Result
from ..replay.validity import require_complete, resolve_point
from ..tape import Call, Floats, Indices, Tape
from .blocks import Block
from .facts import Facts
from .inspection import Inspection
from .model_names import ModelNames
from .selection import Selection

BLOCK_ENTRIES = 32768


@dataclass(frozen=True, eq=False)
class ListedEntry(Facts):
    kind: str
    """`statement`, `guard`, `call` or `unlisted`."""
    number: int
    """How many statements come before it."""
    text: str
    results: list[int]
    arguments: list[int]
    names: list[str]
    """Of a statement's arguments."""
    value: float | None
    partials: list[float] | None
    adjoint: float | None
    outputs: list[str]
    regions: list[str]
    """The marked regions around it, outermost first, each with the number of its pass."""
    file: str | None
    line: int | None
    function: str | None
    source: str | None


@dataclass(frozen=True)
class Listing(Result):
    entries: list[ListedEntry]
    more: bool
    """Whether the limit has cut the selection short."""


class Lister:
    def __init__(self, inspection: Inspection, adjoints: Floats | None = None) -> None:
        self.inspection, self._adjoints = inspection, adjoints
        regions = inspection.tape.regions
        self._levels = [
            np.flatnonzero(regions.depth == depth) for depth in np.unique(regions.depth)
        ]
        self._ends = [regions.end[level] for level in self._levels]

    def parts(
        self, selection: Selection, size: int = BLOCK_ENTRIES
    ) -> Iterator[Block | ListedEntry]:
        """A call comes as an entry of its own."""
        for chosen in selection.of(self.inspection.tape):
            if (call := self.inspection.tape.chunks[chosen.index].call) and chosen.has_call:
                yield self._call_entry(call, chosen.index, int(chosen.numbers[0]))
            places = np.flatnonzero(chosen.entries)
            for start in range(0, len(places), size):
                own = places[start : start + size]
                yield Block(self.inspection, chosen.index, own, chosen.numbers[own], self._adjoints)

    def entries(self, selection: Selection, size: int = BLOCK_ENTRIES) -> Iterator[ListedEntry]:
        for part in self.parts(selection, size):
            yield from self._entries_of(part) if isinstance(part, Block) else [part]

    def at(self, index: int, place: int, number: int) -> ListedEntry:
        block = Block(self.inspection, index, np.array([place]), np.array([number]), self._adjoints)
        return self._entries_of(block)[0]

    def regions_at(self, positions: NDArray[Any]) -> NDArray[np.int64]:
        """A row for each, with the region at each depth, or -1."""
        found = np.full((len(positions), len(self._levels)), -1)
        for depth, (level, ends) in enumerate(zip(self._levels, self._ends, strict=True)):
            places = np.searchsorted(ends, positions, "right")
            regions = level[places.clip(max=len(level) - 1)]
            is_inside = (places < len(level)) & (
                self.inspection.tape.regions.begin[regions] <= positions
            )
            found[is_inside, depth] = regions[is_inside]
        return found

    def region_names(self, row: list[int]) -> list[str]:
        regions = self.inspection.tape.regions
        return [f"{regions.marks[int(regions.mark[k])].name} #{k}" for k in row if k >= 0]

    def _source(self, site: int) -> tuple[Any, ...]:
        at = self.inspection.tape.sites.innermost(site)
        return at.file or None, at.line or None, at.function or None, at.text.strip() or None

    def _span(self, identifiers: Indices) -> str:
        ends = identifiers[[0, -1][: len(identifiers)]].tolist()
        names = [self.inspection.name(k) if k else "passive" for k in ends]
        return (" .. " if len(identifiers) > 2 else ", ").join(names)

    def _call_entry(self, call: Call, index: int, number: int) -> ListedEntry:
        parts = np.split(call.reads, np.cumsum([count for _, count in call.read_spans])[:-1])
        spans = (f"[{self._span(part)}]" if len(part) > 1 else self._span(part) for part in parts)
        text = f"{self._span(call.results) or '_'} = {call.function}({', '.join(spans)})"
        [regions] = self.regions_at(np.array(self.inspection.start_of(index)[:1])).tolist()
        reads = call.reads[call.reads != 0].tolist()
        return ListedEntry(
            "call",
            number,
            text,
            call.results.tolist(),
            reads,
            [],
            None,
            None,
            None,
            [],
            self.region_names(regions),
            *self._source(call.site),
        )

    def _entries_of(self, block: Block) -> list[ListedEntry]:
        nothing, outputs = [None] * len(block.results), block.outputs()
        values, adjoints = (
            nothing if v is None else v.tolist() for v in (block.values, block.adjoints)
        )
        numbers, results, sites = (
            own.tolist() for own in (block.numbers, block.results, block.sites)
        )
        regions, source = self.regions_at(block.positions).tolist(), cache(self._source)
        entries: list[Any] = nothing.copy()
        for group in block.groups():
            partials = nothing if group.partials is None else group.partials.tolist()
            arguments = group.arguments.tolist()
            for k, (row, text) in enumerate(zip(group.rows.tolist(), group.texts(), strict=True)):
                has_result = results[row] != 0
                entries[row] = ListedEntry(
                    group.shape.role,
                    numbers[row],
                    text,
                    [results[row]] * has_result,
                    arguments[k],
                    [column[k] for column in group.names],
                    values[row] if has_result else None,
                    partials[k],
                    adjoints[row] if has_result else None,
                    outputs.get(row, []),
                    self.region_names(regions[row]),
                    *source(sites[row]),
                )
        return entries


def lister_for(
    tape: Tape,
    selection: Selection,
    *,
    adjoints: bool,
    at: Named | None,
    seed: Named | None,
    fold: bool,
    names: bool,
) -> tuple[Lister, list[str]]:
    """With the warnings."""
    wants_adjoints = adjoints or seed is not None
    point = resolve_point(tape, at) if at or wants_adjoints else None
    inspection, swept, warnings = Inspection.of(selection.folded(tape, fold), point), None, []
    if names:
        inspection.model_names = ModelNames(inspection.tape, tape.sites)
    if wants_adjoints:
        require_complete(tape)
        seed = {selection.output: 1} if seed is None and selection.output else seed
        swept = inspection.adjoints(seed_vector(tape.outputs, seed, "output"))
        warnings = warn_of_doubts(tape, point)
    return Lister(inspection, swept), warnings


@takes_path
def show(
    tape: Tape,
    *,
    start: int = 0,
    stop: int | None = None,
    line: str | int | None = None,
    function: str | None = None,
    output: str | None = None,
    limit: int | None = 50,
    adjoints: bool = False,
    at: Named | None = None,
    seed: Named | None = None,
    fold: bool = False,
    names: bool = False,
) -> Listing:
    """List the statements from `start` up to `stop` that meet the other conditions, with the guards
    and low-level functions among them. `output` keeps what that output depends on.

    With `fold`, a library's statements stand under the user's line. With `names`, values have the
    names that the model has assigned them to.
    """
    selection = Selection(start, stop, line, function, output)
    lister, warnings = lister_for(
        tape, selection, adjoints=adjoints, at=at, seed=seed, fold=fold, names=names
    )
    entries = lister.entries(selection, min((limit or BLOCK_ENTRIES) + 1, BLOCK_ENTRIES))
    return Listing(list(islice(entries, limit)), next(entries, None) is not None, warnings=warnings)
