"""A solver's callback, replayed from the tapes of the paths that were seen."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import BranchChangedError, announce
from ..lowlevel.evaluation import RestoredCall
from ..replay.doubts import FRAGILE, described, users_line
from ..replay.probe import failure_at, fragile_sites
from ..replay.validity import require_primal
from ..replay.ways.in_order import ForwardOverReverse
from ..tape import Floats, Tape
from ..tape.identifiers import with_identifiers
from ..tape.variables import shapes_of
from .kernels.paths import Path, Paths
from .layout import Layout


def path_of(tape: Tape, variables: int, parameters: Sequence[int]) -> Path:
    require_primal(tape, "A solver")
    tape = with_identifiers(tape, "linear")
    calls = (chunk.call for chunk in tape.chunks)
    restored = tuple(RestoredCall(call, tape.sites[call.site]) if call else None for call in calls)
    return Path(tape, [*range(variables), *(variables + k for k in parameters)], restored)


class Callback(Paths):
    """A tape's inputs are `x`, which has the variables, and then those of the `parameters` that its
    list names. All tapes have the same outputs."""

    def __init__(self, paths: Sequence[tuple[Tape, Sequence[int]]], parameters: Floats) -> None:
        self.tapes = [tape for tape, _ in paths]
        variables = self.tapes[0].inputs["x"].size
        super().__init__(
            [path_of(tape, variables, own) for tape, own in paths], variables, parameters
        )
        self.outputs = Layout(shapes_of(self.tapes[0].outputs))
        self.missed: Floats | None = None
        """The variables at which no path held."""

    def unseen_path(self) -> BranchChangedError:
        self.missed = self.point[: self.variables].copy()
        flip = failure_at(self.path.tape, self.point[self.path.places])
        message = "The solver has led its function another way than when recorded."
        return BranchChangedError(
            f"{message} {flip}", *(getattr(flip, n, None) for n in ("file", "line"))
        )

    def operations(self) -> Iterator[str]:
        for tape in self.tapes:
            for head in np.flatnonzero(tape.head_counts).tolist():
                yield from tape.heads[head].expression

    def line(self) -> str:
        tape = self.path.tape
        return users_line(tape.sites, int(tape.heads.site[tape.chunks[-1].heads[-1]]))

    def direction(self, variables: Any = 0, parameters: Any = 0) -> Floats:
        """As one row."""
        row = np.empty((1, len(self.point)))
        row[0, : self.variables], row[0, self.variables :] = variables, parameters
        return row

    def columns(self, first: int, count: int) -> Floats:
        """Of the Jacobian, at the point of the last linearization."""
        blocks = (
            self.push(np.eye(min(256, first + count - k), len(self.point), k))
            for k in range(first, first + count, 256)
        )
        return np.concatenate(list(blocks)).T

    def bend(self, weights: Floats, direction: Floats) -> Floats:
        """The Hessian of the outputs' weighted sum times a direction, at the last point."""
        path, product = self.path, np.zeros(len(self.point))
        second = ForwardOverReverse(path.tape, self.point[path.places], weights)
        np.add.at(product, path.places, second.times(direction.ravel()[path.places]))
        return product

    def warn_of_ties(self) -> None:
        """A test that is on its edge here and there is harmless. One that mostly is, is not."""
        if self.linearizations < 2 * self.linearizations_on_edge:
            tape, point = self.last_on_edge
            announce(described(FRAGILE, tape, fragile_sites(tape, point), ""))
