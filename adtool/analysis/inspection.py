"""A tape laid open at one point: any entry with its operands, its value and its partials."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..replay.linearization import Linearization
from ..replay.points import Named
from ..replay.validity import resolve_point
from ..replay.workspace import Workspace
from ..tape import Floats, Indices, Location, Shape, Tape, Variable
from ..tape.identifiers import with_identifiers
from ..tape.kernels.evaluation import evaluate
from ..tape.notation import notate
from ..tape.variables import label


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
    return f"{number:.0f}" if number.is_integer() and abs(number) < 1e6 else f"{number:.10g}"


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


class Inspection:
    """Works on the tape with linear identifiers, so that each value has a name of its own."""

    def __init__(self, tape: Tape, at: Named | None = None) -> None:
        self.point = resolve_point(tape, at)
        # Listing a tape that lacks an external function misleads nobody, and check reports it.
        notes = tuple(note for note in tape.notes if note.kind != "unlisted")
        self.tape = with_identifiers(replace(tape, notes=notes), "linear")
        self.is_primal = tape.strategy == "primal"
        self.inputs = ElementNames(dict(tape.inputs), self.tape.flat_inputs.identifiers)
        self.outputs = ElementNames(dict(tape.outputs), self.tape.flat_outputs.identifiers)
        self.workspace = Workspace(self.tape)
        self._steps = self.replay().forwards()
        self._evaluated = 0
        self._open: tuple[int, Any] = (-1, None)
        self.knows_values = self.is_primal

    def replay(self) -> Linearization:
        return Linearization(self.tape, self.point, self.workspace)

    def values(self, chunks: int | None = None) -> Floats:
        """By identifier. Only the first `chunks` chunks are evaluated, which keeps a first page
        fast."""
        while self._evaluated < (len(self.tape.chunks) if chunks is None else chunks):
            next(self._steps)
            self._evaluated += 1
        return self.workspace.values

    def adjoints(self, weights: Floats, tape: Tape | None = None) -> Floats:
        """By identifier. `tape` may be this one's Jacobian tape, which is faster to sweep."""
        adjoints = np.zeros(self.tape.identifier_count + 1)
        np.add.at(adjoints, self.tape.flat_outputs.identifiers, weights)
        replay = Linearization(tape, None, self.workspace) if tape else self.replay()
        for step in replay.backwards():
            step.reverse(adjoints, keep=True)
        return adjoints

    def name(self, identifier: int) -> str:
        return next(iter(self.inputs.of(identifier)), f"v{identifier}")

    def _columns(self, index: int) -> Any:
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
        arguments, numbers, results, partials = self._columns(index)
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

    @cached_property
    def _first_results(self) -> NDArray[np.int64]:
        return np.cumsum([1, *(len(chunk.results) for chunk in self.tape.chunks)])

    def entry_of(self, identifier: int) -> Entry:
        index = int(np.searchsorted(self._first_results, identifier, "right")) - 1
        assigning = np.flatnonzero(self.tape.heads.assigns[self.tape.chunks[index].heads])
        return self.entry(index, int(assigning[identifier - self._first_results[index]]))

    @cached_property
    def sites(self) -> Indices:
        """By identifier."""
        assigns, site = self.tape.heads.assigns, self.tape.heads.site
        parts = (site[chunk.heads[assigns[chunk.heads]]] for chunk in self.tape.chunks)
        return np.concatenate([np.zeros(1, np.uint32), *parts])

    def location(self, identifier: int) -> Location:
        return self.tape.sites[self.sites[identifier]]

    def formula(self, entry: Entry) -> str:
        """A Jacobian tape has no constants: there they are `c`, and passive values `p`."""
        names, expression = list(map(self.name, entry.arguments)), entry.shape.expression
        if entry.shape.role == "unlisted":
            return "(not listed in the file)"
        if not expression:
            return f"f({', '.join(names)})"
        if entry.numbers is None:
            return notate(
                expression, names, (t[0] for t in expression if t in ("passive", "constant"))
            )
        return notate(expression, names, map(shown, entry.numbers))

    def equation(self, entry: Entry) -> str:
        if entry.shape.role in ("input", "result"):
            return self.name(entry.result)
        if entry.result:
            return f"v{entry.result} = {self.formula(entry)}"
        assert entry.numbers is not None
        outcome = entry.numbers[-1]
        return f"{self.formula(entry)} is {bool(outcome) if outcome in (0, 1) else shown(outcome)}"
