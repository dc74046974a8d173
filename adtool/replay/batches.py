"""One tape at many points, on threads."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ..errors import BranchChangedError, LocatedError, LowLevelFunctionError
from ..tape import Floats, Tape
from ..tape.variables import UNKNOWN
from .doubts import probes_of
from .threads import in_threads
from .ways import batch, compute_outputs, pull_back

Pieces: TypeAlias = Generator["Rows", None, None]
Progress = Callable[[int], None]


@dataclass(frozen=True)
class Failure:
    """A point without numbers. `kind` is `guard`, `low-level-function`, `model` or `cluster`."""

    point: int
    kind: str
    file: str | None
    line: int | None
    message: str


@dataclass
class Rows:
    """The results of consecutive points. Without a reverse sweep, `gradients` has no columns."""

    outputs: Floats
    gradients: Floats
    failures: list[Failure]
    doubts: list[tuple[int, int]] = field(default_factory=list)
    """A point, and a site where the tape holds only at that very point."""

    def fail(self, row: int, first: int, error: LocatedError) -> None:
        kind = "guard" if isinstance(error, BranchChangedError) else "low-level-function"
        self.outputs[row] = self.gradients[row] = UNKNOWN
        self.failures.append(Failure(first + row, kind, error.file, error.line, str(error)))


class BatchRunner:
    """`weights` seed a reverse sweep. Without them, only the outputs are computed.

    `points` is about how many it will get.
    """

    def __init__(self, tape: Tape, weights: Floats | None, points: int) -> None:
        self._tape, self._weights, self._batch = tape, weights, batch(tape, weights, points)
        self.lanes = self._batch.lanes if self._batch else 1

    def run(self, points: Floats, first: int, threads: int | None) -> Pieces:
        """`first` is the number of the first point."""

        def run_piece(start: int) -> Rows:
            return self._run_piece(points[start : start + self.lanes], first + start)

        return in_threads(run_piece, list(range(0, len(points), self.lanes)), threads)

    def empty_rows(self, count: int) -> Rows:
        width = 0 if self._weights is None else self._tape.flat_inputs.size
        return Rows(np.empty((count, self._tape.flat_outputs.size)), np.empty((count, width)), [])

    def _run_piece(self, points: Floats, first: int) -> Rows:
        rows = self.empty_rows(len(points))
        edges = [0] * len(points)
        for row in self._together(points, first, rows, edges):
            try:
                if self._weights is None:
                    rows.outputs[row] = compute_outputs(self._tape, points[row])
                else:
                    rows.outputs[row], rows.gradients[row], edges[row] = pull_back(
                        self._tape, points[row], self._weights
                    )
            except (BranchChangedError, LowLevelFunctionError) as error:
                rows.fail(row, first, error)
        rows.failures.sort(key=lambda failure: failure.point)
        probes = probes_of(self._tape)
        if self._weights is not None and probes.is_possible and any(edges):
            failed = {failure.point - first for failure in rows.failures}
            for row in sorted({*range(len(points))} - failed):
                sites = probes.on_edges(self._tape, points[row], edges[row])
                rows.doubts += [(first + row, site) for site in sites]
        return rows

    def _together(self, points: Floats, first: int, rows: Rows, edges: list[int]) -> Iterable[int]:
        """Returns the rows that still need a replay of their own, for the zero rule."""
        if self._batch is None:
            return range(len(points))
        flips, edges[:] = self._batch.run(points, rows.outputs, rows.gradients)
        for row, error in flips.items():
            rows.fail(row, first, error)
        undecided = np.flatnonzero(np.isnan(rows.gradients).any(1)).tolist()
        return [row for row in undecided if row not in flips]


def joined(empty: Rows, pieces: Pieces, progress: Progress | None) -> Rows:
    done, parts = 0, [empty]
    with closing(pieces):  # an interruption must stop the threads or the cluster now
        for piece in pieces:
            parts.append(piece)
            done += len(piece.outputs)
            if progress:
                progress(done)
    return Rows(
        np.concatenate([part.outputs for part in parts]),
        np.concatenate([part.gradients for part in parts]),
        [failure for part in parts for failure in part.failures],
        [doubt for part in parts for doubt in part.doubts],
    )
