"""Many entries laid open at once. Those that read alike are taken together, column by column."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import AdtoolWarning, LowLevelFunctionError
from ..tape import Floats, Indices, Shape
from ..tape.notation import leaves_of, template_of
from .inspection import Inspection, outcome_of


@dataclass(frozen=True)
class Group:
    """Entries of one shape, with the same signs and the same repeats among their arguments."""

    shape: Shape
    rows: NDArray[np.intp]
    """Where they stand in the block."""
    template: str
    leaves: list[list[Any]]
    """A column for each field of the template."""
    arguments: Indices
    names: list[list[str]]
    partials: Floats | None
    firsts: list[int]
    """For each argument, the first that is the same value."""

    def texts(self) -> list[str]:
        rows = zip(*self.leaves, strict=True) if self.leaves else [()] * len(self.rows)
        return list(map(self.template.__mod__, rows))


def spans(starts: NDArray[Any], count: int) -> NDArray[Any]:
    return np.asarray(starts[:, np.newaxis] + np.arange(count))


def alike(features: NDArray[Any]) -> list[NDArray[np.intp]]:
    """The numbers of the rows, in sets of equal ones."""
    if (features == features[0]).all():
        return [np.arange(len(features))]
    packed = np.ascontiguousarray(features, np.uint8).view(f"V{features.shape[1]}").ravel()
    kinds = np.unique(packed, return_inverse=True)[1]
    return np.split(np.argsort(kinds, stable=True), np.cumsum(np.bincount(kinds))[:-1])


class Block:
    """The entries at `places` of chunk `index`. `numbers` count the statements before each."""

    def __init__(
        self,
        inspection: Inspection,
        index: int,
        places: NDArray[Any],
        numbers: NDArray[Any],
        adjoints: Floats | None,
    ) -> None:
        if inspection.knows_values:
            try:
                inspection.values(index + 1)
            except LowLevelFunctionError as error:
                inspection.knows_values = False
                warnings.warn(f"No values from here on: {error}", AdtoolWarning, stacklevel=2)
        self.inspection, self.numbers, self._places = inspection, numbers, places
        tape, self._chunk = inspection.tape, inspection.tape.chunks[index]
        *self._starts, self._partials = inspection.columns(index)
        self._heads = self._chunk.heads[places]
        position, first = inspection.start_of(index)
        self.positions, self.sites = position + places, tape.heads.site[self._heads]
        self.results = ((first + self._starts[2][places]) * tape.heads.assigns[self._heads]).astype(
            np.uint32
        )
        """0 for a guard."""
        values = inspection.replay.workspace.values if inspection.knows_values else None
        self.values, self.adjoints = (
            None if v is None else v[self.results] for v in (values, adjoints)
        )
        read = self._chunk.arguments[self._starts[0][places[0]] : self._starts[0][places[-1] + 1]]
        known = np.sort(np.append(read, self.results[self.results != 0]))
        self._known = known[np.diff(known, prepend=np.uint32(0)) != 0]
        self._names = np.array(inspection.names(self._known), object)

    def names_of(self, identifiers: Indices) -> NDArray[Any]:
        return self._names[np.searchsorted(self._known, identifiers)]

    def outputs(self) -> dict[int, list[str]]:
        """By row, of those entries that give any."""
        return dict(self.inspection.outputs.among(self.results))

    def groups(self) -> Iterator[Group]:
        heads = self.inspection.tape.heads
        shapes = heads.shape[self._heads]
        for index in np.unique(shapes).tolist():
            shape, rows = heads.shapes[index], np.flatnonzero(shapes == index)
            own = spans(self._starts[0][self._places[rows]], shape.arguments)
            arguments, numbers = self._chunk.arguments[own], np.empty((len(rows), 0))
            if self.inspection.is_primal:
                numbers = self._chunk.numbers[
                    spans(self._starts[1][self._places[rows]], shape.numbers)
                ]
            firsts = np.zeros(arguments.shape, np.uint8)
            for k in range(1, shape.arguments):
                firsts[:, k] = (arguments[:, : k + 1] == arguments[:, k, np.newaxis]).argmax(1)
            has_partials = self._partials is not None and shape.role != "guard"
            for part in alike(np.hstack([firsts, np.signbit(numbers)])):
                partials = self._partials[own[part]] if has_partials else None
                yield self._group(
                    shape,
                    rows[part],
                    arguments[part],
                    numbers[part],
                    partials,
                    firsts[part[0]].tolist(),
                )

    def _group(
        self,
        shape: Shape,
        rows: Any,
        arguments: Indices,
        numbers: Floats,
        partials: Floats | None,
        firsts: list[int],
    ) -> Group:
        names, is_primal = self.names_of(arguments).T.tolist(), self.inspection.is_primal
        if shape.role in ("input", "result"):
            return Group(
                shape,
                rows,
                "%s",
                [self.names_of(self.results[rows]).tolist()],
                arguments,
                names,
                partials,
                firsts,
            )
        columns = numbers.T.tolist()
        template = template_of(shape, tuple(np.signbit(numbers[0]).tolist()) if is_primal else None)
        leaves = leaves_of(shape, names, columns if is_primal else None)
        if shape.role == "guard":
            template, leaves = f"{template} is %s", [*leaves, list(map(outcome_of, columns[-1]))]
        else:
            template, leaves = (
                f"%s = {template}",
                [self.names_of(self.results[rows]).tolist(), *leaves],
            )
        return Group(shape, rows, template, leaves, arguments, names, partials, firsts)
