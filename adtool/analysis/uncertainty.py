"""The spread of the inputs, as users state it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import PointError
from ..formats.tables.correlations import read_correlation
from ..formats.text import parse_number
from ..replay.points import Named, as_floats, assign, element_of, unnested
from ..tape import Floats, Tape
from ..tape.variables import by_name, shapes_of

ROUNDING = 1e-6  # of a matrix that was saved with few digits


def deviations_of(tape: Tape, point: Floats, sd: Named) -> tuple[Floats, list[int]]:
    """Of all inputs, and the places of the given ones in the order given."""
    if not isinstance(sd, Mapping):
        raise PointError("Give standard deviations by name, as in sd={'k': 0.1}.")
    deviations, order = np.zeros(len(point)), list[int]()
    arrays, places = by_name(tape.inputs, deviations), by_name(tape.inputs, np.arange(len(point)))
    for name, value in unnested(sd, tape.inputs):
        own = element_of(places, name, "input")
        percent = parse_number(value[:-1]) if isinstance(value, str) and value[-1:] == "%" else None
        assign(arrays, name, value if percent is None else percent / 100 * abs(point[own]), "input")
        order += own.ravel().tolist()
    if (wrong := np.flatnonzero(~np.isfinite(deviations) | (deviations < 0))).size:
        raise PointError(
            f"The standard deviation of {tape.input_labels[wrong[0]]} is {deviations[wrong[0]]}."
            " Give a finite number, 0 or more."
        )
    return deviations, list(dict.fromkeys(order))


def named_pairs(correlation: Any) -> dict[tuple[str, str], Any] | None:
    """Of `{(a, b): r}`, `{a: {b: r}}` or a DataFrame."""
    if not hasattr(correlation, "items"):
        return None
    if all(isinstance(key, tuple) and len(key) == 2 for key, _ in correlation.items()):
        return dict(correlation.items())
    if not all(hasattr(row, "items") for _, row in correlation.items()):
        raise PointError("Give correlations by pair, as in {('a', 'b'): 0.5}, or as a matrix.")
    return {(a, b): r for a, row in correlation.items() for b, r in row.items()}


def correlations_of(tape: Tape, given: Any, order: list[int]) -> tuple[list[int], Floats]:
    """The places of the inputs that it covers, and their matrix."""
    given = (
        read_correlation(os.fspath(given), shapes_of(tape.inputs))
        if isinstance(given, str | os.PathLike)
        else given
    )
    size = tape.flat_inputs.size
    if (pairs := named_pairs(given)) is None:
        matrix = as_floats("The correlation", given)
        places = list(range(size)) if matrix.shape == (size, size) else sorted(order)
        if matrix.shape != (len(places),) * 2 or (
            len(places) == len(order) > 2 and order != places
        ):
            raise PointError(
                "A correlation matrix without names needs a row and a column for each input that"
                " has a standard deviation, both in the tape's order. Name its rows and columns."
            )
        return places, matrix
    arrays, entries = by_name(tape.inputs, np.arange(size)), {}
    for names, value in pairs.items():
        ends = [element_of(arrays, str(name), "input") for name in names]
        if any(end.size != 1 for end in ends):
            raise PointError(f"A correlation is between two numbers. Name the elements of {names}.")
        entries[ends[0].item(), ends[1].item()] = as_floats(str(names), value).item()
    places = sorted({place for pair in entries for place in pair})
    matrix, rank = np.eye(len(places)), {place: k for k, place in enumerate(places)}
    for (a, b), value in ({(b, a): r for (a, b), r in entries.items()} | entries).items():
        matrix[rank[a], rank[b]] = value
    return places, matrix


def check_correlations(matrix: Floats, labels: list[str]) -> None:
    faults = {
        "is not between -1 and 1": ~(np.abs(matrix) <= 1 + ROUNDING),
        "must be 1. Give correlations, not covariances": np.diag(
            np.abs(np.diag(matrix) - 1) > ROUNDING
        ),
        "differs from its mirror image": np.abs(matrix - matrix.T) > ROUNDING,
    }
    for fault, where in faults.items():
        for i, j in np.argwhere(where)[:1]:
            raise PointError(
                f"The correlation of {labels[i]} and {labels[j]}, {matrix[i, j]:g}, {fault}."
            )
    if len(matrix) and np.linalg.eigvalsh(matrix)[0] < -ROUNDING * len(matrix):
        raise PointError(
            "No inputs can have all these correlations at once: their matrix has a negative"
            " eigenvalue. Weaken some, or give the pairs that are missing."
        )


@dataclass(frozen=True)
class Uncertainty:
    deviations: Floats
    places: NDArray[np.intp]
    """The inputs that may be correlated."""
    correlations: Floats

    @classmethod
    def of(cls, tape: Tape, point: Floats, sd: Named, correlation: Any) -> Self:
        deviations, order = deviations_of(tape, point, sd)
        places, matrix = correlations_of(tape, {} if correlation is None else correlation, order)
        check_correlations(matrix, [tape.input_labels[place] for place in places])
        return cls(deviations, np.array(places, np.intp), matrix)

    def variance_parts(self, jacobian: Floats) -> Floats:
        """Each input's covariance with the output, times its slope. They sum to the variance."""
        effects = np.where(self.deviations > 0, jacobian * self.deviations, 0)
        joint = effects.copy()
        joint[:, self.places] = effects[:, self.places] @ self.correlations
        parts: Floats = effects * joint
        return parts

    def draws(self, count: int, seed: int) -> Floats:
        """Normal departures from the point, in pairs of opposites."""
        normal = np.random.default_rng(seed).standard_normal((count // 2, len(self.deviations)))
        values, vectors = np.linalg.eigh(self.correlations)
        normal[:, self.places] = normal[:, self.places] @ (vectors * np.sqrt(values.clip(0))).T
        draws: Floats = np.concatenate([normal, -normal]) * self.deviations
        return draws
