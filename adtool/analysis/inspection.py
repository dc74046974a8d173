"""A tape laid open at one point: any entry with its operands, its value and its partials."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..replay.linearization import Linearization
from ..replay.workspace import Workspace
from ..tape import Floats, Indices, Location, Shape, Tape, Variable
from ..tape.identifiers import with_identifiers
from ..tape.kernels.evaluation import evaluate
from ..tape.notation import leaves_of, template_of
from ..tape.variables import label, labels
from .model_names import ModelNames, chunk_starts

SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")
FEW_LABELS = 200  # for more, it pays to spell out all


@dataclass(frozen=True)
class Entry:
    """`numbers` are its constants and passive values, or None on a Jacobian tape."""

    shape: Shape
    site: int
    result: int
    """0 for a guard."""
    arguments: list[int]
    numbers: list[float] | None
    partials: list[float] | None


def shown(number: float) -> str:
    return f"{number:.10g}"


def outcome_of(number: float) -> str:
    return str(bool(number)) if number in (0, 1) else shown(number)


class ElementNames:
    """The labels of named variables' elements, by identifier."""

    def __init__(self, variables: dict[str, Variable], identifiers: Indices) -> None:
        self._variables = list(variables.items())
        self._starts = np.cumsum([0, *(variable.size for variable in variables.values())])
        self._order = np.argsort(identifiers, stable=True)
        self._sorted = identifiers[self._order]

    def at(self, position: int) -> str:
        index = int(np.searchsorted(self._starts, position, "right")) - 1
        name, variable = self._variables[index]
        element = np.unravel_index(position - self._starts[index], variable.shape)
        return label(name, tuple(map(int, element)))

    def of(self, identifier: int) -> list[str]:
        first, last = np.searchsorted(
            self._sorted, np.array([identifier, identifier + 1], np.uint32)
        )
        return [self.at(position) for position in self._order[first:last][:8].tolist()]

    def among(self, identifiers: Indices) -> Iterator[tuple[int, list[str]]]:
        """The place of each that is an element, with its labels."""
        firsts, lasts = (np.searchsorted(self._sorted, identifiers, side) for side in SIDES)
        places = np.flatnonzero((firsts < lasts) & (identifiers != 0))
        at = self._labels.__getitem__ if len(places) > FEW_LABELS else self.at
        columns = places, self._order[firsts[places]], (lasts - firsts)[places]
        for place, position, count in zip(*(column.tolist() for column in columns), strict=True):
            yield place, [at(position)] if count == 1 else self.of(int(identifiers[place]))

    @cached_property
    def _labels(self) -> list[str]:
        return labels(dict(self._variables))


def prepared(tape: Tape) -> Tape:
    """With linear identifiers, so that each value has a name of its own."""
    # Listing a tape that lacks an external function misleads nobody, and check reports it.
    notes = tuple(note for note in tape.notes if note.kind != "unlisted")
    return with_identifiers(tape if notes == tape.notes else replace(tape, notes=notes), "linear")


def element_names(tape: Tape) -> tuple[ElementNames, ElementNames]:
    return (
        ElementNames(dict(tape.inputs), tape.flat_inputs.identifiers),
        ElementNames(dict(tape.outputs), tape.flat_outputs.identifiers),
    )


class Inspection:
    """Of a tape with linear identifiers, or of one stretch of it."""

    def __init__(self, replay: Linearization, inputs: ElementNames, outputs: ElementNames) -> None:
        self.replay, self.tape, self.inputs, self.outputs = replay, replay.tape, inputs, outputs
        self.is_primal = self.tape.strategy == "primal"
        self.knows_values = self.is_primal and (self.tape.has_point or replay.point is not None)
        self.model_names: ModelNames | None = None
        self.first_result = self.tape.identifier_count - self.tape.sizes.results + 1
        self._steps, self._evaluated = replay.forwards(), 0
        self._open: tuple[int, Any] = (-1, None)
        self.start_of = chunk_starts(self.tape, self.first_result)

    @classmethod
    def of(cls, tape: Tape, point: Floats | None = None) -> "Inspection":
        tape = prepared(tape)
        return Inspection(Linearization(tape, point, Workspace(tape)), *element_names(tape))

    def number(self, identifier: int) -> int:
        """What the whole tape calls it."""
        return identifier

    def numbers(self, identifiers: Indices) -> Indices:
        return identifiers

    def values(self, chunks: int | None = None) -> Floats:
        """By identifier. Only the first `chunks` chunks are evaluated, which keeps a first page
        fast."""
        if chunks is None and not self.replay.is_evaluated:
            self.replay.evaluate()
        while not self.replay.is_evaluated and self._evaluated < (chunks or 0):
            next(self._steps)
            self._evaluated += 1
        return self.replay.workspace.values

    def adjoints(self, weights: Floats) -> Floats:
        """By identifier."""
        adjoints = np.zeros(self.tape.identifier_count + 1)
        np.add.at(adjoints, self.tape.flat_outputs.identifiers, weights)
        for step in self.replay.backwards():
            step.reverse(adjoints, keep=True)
        return adjoints

    def name(self, identifier: int) -> str:
        return self.names(np.array([identifier], np.uint32))[0]

    def names(self, identifiers: Indices) -> list[str]:
        """They must be sorted."""
        numbers = self.numbers(identifiers)
        names = (
            self.model_names.of(numbers)
            if self.model_names
            else [f"v{k}" for k in numbers.tolist()]
        )
        for place, [name] in self.inputs.among(numbers):
            names[place] = name
        return names

    def columns(self, index: int) -> Any:
        """Where each entry's arguments, numbers and results begin, and the partials."""
        if self._open[0] != index:
            chunk, heads = self.tape.chunks[index], self.tape.heads
            counts = [heads.count("arguments"), heads.count("numbers"), heads.assigns]
            offsets = [np.append(0, np.cumsum(count[chunk.heads])) for count in counts]
            partials = None if self.is_primal else chunk.numbers
            if self.knows_values:
                partials = np.zeros(len(chunk.arguments))
                evaluate(self.tape.views[index], self.values(index + 1), partials, False)
            self._open = index, (*offsets, partials)
        return self._open[1]

    def entry(self, index: int, place: int) -> Entry:
        """Entry `place` of chunk `index`."""
        chunk = self.tape.chunks[index]
        arguments, numbers, results, partials = self.columns(index)
        head, own = chunk.heads[place], slice(arguments[place], arguments[place + 1])
        shape = self.tape.heads[head]
        is_guard = shape.role == "guard"
        return Entry(
            shape,
            int(self.tape.heads.site[head]),
            0 if is_guard else int(chunk.results[results[place]]),
            chunk.arguments[own].tolist(),
            chunk.numbers[numbers[place] : numbers[place + 1]].tolist() if self.is_primal else None,
            None if partials is None or is_guard else partials[own].tolist(),
        )

    def entry_of(self, identifier: int) -> Entry:
        chunks = range(len(self.tape.chunks))
        index = bisect_right(chunks, identifier, key=lambda k: self.start_of(k)[1]) - 1
        assigning = np.flatnonzero(self.tape.heads.assigns[self.tape.chunks[index].heads])
        return self.entry(index, int(assigning[identifier - self.start_of(index)[1]]))

    @cached_property
    def sites(self) -> Indices:
        """By identifier."""
        assigns, site = self.tape.heads.assigns, self.tape.heads.site
        parts = (site[chunk.heads[assigns[chunk.heads]]] for chunk in self.tape.chunks)
        return np.concatenate([np.zeros(self.first_result, np.uint32), *parts])

    def location(self, identifier: int) -> Location:
        return self.tape.sites[self.sites[identifier]]

    def equation(self, entry: Entry) -> str:
        """A Jacobian tape has no constants: there they are `c`, and passive values `p`."""
        if entry.shape.role in ("input", "result"):
            return self.name(entry.result)
        signs = None if entry.numbers is None else tuple(np.signbit(entry.numbers).tolist())
        template = template_of(entry.shape, signs)
        formula = template % tuple(
            leaves_of(entry.shape, map(self.name, entry.arguments), entry.numbers)
        )
        if entry.result:
            return f"{self.name(entry.result)} = {formula}"
        assert entry.numbers is not None
        return f"{formula} is {outcome_of(entry.numbers[-1])}"
