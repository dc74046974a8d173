"""A tape's entries as mathematics."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..errors import AdtoolWarning, LowLevelFunctionError
from ..formats.files import takes_path
from ..replay.doubts import warn_of_doubts
from ..replay.points import Named, seed_vector
from ..replay.result import Result
from ..replay.validity import require_complete, resolve_point
from ..tape import Call, Floats, Indices, Shape, Tape
from .facts import Facts
from .inspection import Entry, Inspection
from .selection import Selection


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
        self._inspection, self._adjoints = inspection, adjoints
        regions = inspection.tape.regions
        self._levels = [
            np.flatnonzero(regions.depth == depth) for depth in np.unique(regions.depth)
        ]
        self._ends = [regions.end[level] for level in self._levels]

    def entries(self, selection: Selection) -> Iterator[ListedEntry]:
        inspection = self._inspection
        for chosen in selection.of(inspection.tape):
            if (call := inspection.tape.chunks[chosen.index].call) and chosen.has_call:
                yield self._listed(
                    self._call_entry(call), chosen.index, 0, int(chosen.numbers[0]), call
                )
            for place in np.flatnonzero(chosen.entries).tolist():
                yield self.at(chosen.index, place, int(chosen.numbers[place]))

    def at(self, index: int, place: int, number: int) -> ListedEntry:
        inspection = self._inspection
        if inspection.knows_values:
            try:
                inspection.values(index + 1)
            except LowLevelFunctionError as error:
                inspection.knows_values = False
                warnings.warn(f"No values from here on: {error}", AdtoolWarning, stacklevel=2)
        return self._listed(inspection.entry(index, place), index, place, number, None)

    def _call_entry(self, call: Call) -> Entry:
        return Entry(Shape("result", 0), call.site, 0, [], None, None)

    def _span(self, identifiers: Indices) -> str:
        names = [
            self._inspection.name(int(k)) if k else "passive"
            for k in identifiers[[0, -1][: len(identifiers)]]
        ]
        return (" .. " if len(identifiers) > 2 else ", ").join(names)

    def _call_text(self, call: Call) -> str:
        parts = np.split(call.reads, np.cumsum([count for _, count in call.read_spans])[:-1])
        spans = (f"[{self._span(part)}]" if len(part) > 1 else self._span(part) for part in parts)
        return f"{self._span(call.results) or '_'} = {call.function}({', '.join(spans)})"

    def _regions(self, position: int) -> list[str]:
        regions, around = self._inspection.tape.regions, []
        for level, ends in zip(self._levels, self._ends, strict=True):
            for region in level[np.searchsorted(ends, position, "right") :][:1].tolist():
                if regions.begin[region] <= position:
                    around.append(f"{regions.marks[int(regions.mark[region])].name} #{region}")
        return around

    def _listed(
        self, entry: Entry, index: int, place: int, number: int, call: Call | None
    ) -> ListedEntry:
        inspection, at = self._inspection, self._inspection.tape.sites[entry.site]
        has_value = entry.result and inspection.knows_values
        return ListedEntry(
            kind="call" if call else entry.shape.role,
            number=number,
            text=self._call_text(call) if call else inspection.equation(entry),
            results=call.results.tolist() if call else [entry.result] * bool(entry.result),
            arguments=call.reads[call.reads != 0].tolist() if call else entry.arguments,
            names=list(map(inspection.name, entry.arguments)),
            value=float(inspection.replay.workspace.values[entry.result]) if has_value else None,
            partials=entry.partials,
            adjoint=None
            if self._adjoints is None or not entry.result
            else float(self._adjoints[entry.result]),
            outputs=inspection.outputs.of(entry.result) if entry.result else [],
            regions=self._regions(inspection.start_of(index)[0] + place),
            file=at.file or None,
            line=at.line or None,
            function=at.function or None,
            source=at.text.strip() or None,
        )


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
) -> Listing:
    """List the statements from `start` up to `stop` that meet the other conditions, with the guards
    and low-level functions among them. `output` keeps what that output depends on."""
    point = resolve_point(tape, at)
    inspection, swept, warnings = Inspection.of(tape, point), None, []
    if adjoints or seed is not None:
        require_complete(tape)
        seed = {output: 1} if seed is None and output else seed
        swept = inspection.adjoints(seed_vector(tape.outputs, seed, "output"))
        warnings = warn_of_doubts(tape, point)
    entries = Lister(inspection, swept).entries(Selection(start, stop, line, function, output))
    return Listing(list(islice(entries, limit)), next(entries, None) is not None, warnings=warnings)
