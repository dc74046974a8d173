"""One tape at many points: in SIMD lanes, on threads."""

import threading
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..core.batches import Batch
from ..errors import BranchChangedError, LocatedError, LowLevelFunctionError
from ..tape import Floats, Tape
from ..tape.variables import UNKNOWN
from .directions import compact
from .single import compute_outputs, pull_back
from .threads import in_threads, stoppable
from .validity import branch_changed

MOST_LANES, FEWEST_LANES = 64, 8
Pieces: TypeAlias = Generator["Rows", None, None]
BYTES_PER_THREAD = 256 << 20
Progress = Callable[[int], None]


@dataclass(frozen=True)
class Failure:
    """A point that has no numbers. `kind` is `guard` or `low-level-function`."""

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

    def fail(self, row: int, first: int, error: LocatedError) -> None:
        kind = "guard" if isinstance(error, BranchChangedError) else "low-level-function"
        self.outputs[row] = self.gradients[row] = UNKNOWN
        self.failures.append(Failure(first + row, kind, error.file, error.line, str(error)))


class BatchRunner:
    """`weights` seed a reverse sweep. Without them, only the outputs are computed."""

    def __init__(self, tape: Tape, weights: Floats | None) -> None:
        self._tape, self._weights = compact(tape), weights
        assigned = sum(len(chunk.results) for chunk in tape.chunks)
        self._stacked = 0 if weights is None else assigned
        lanes = BYTES_PER_THREAD // (8 * self._stacked + 16 * (self._tape.identifier_count + 1))
        self.lanes = (
            min(lanes // 8 * 8, MOST_LANES) if lanes >= FEWEST_LANES and not tape.calls else 1
        )
        self._local = threading.local()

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
        for row in self._in_lanes(points, first, rows) if self.lanes > 1 else range(len(points)):
            try:
                if self._weights is None:
                    rows.outputs[row] = compute_outputs(self._tape, points[row])
                else:
                    rows.outputs[row], rows.gradients[row] = pull_back(
                        self._tape, points[row], self._weights
                    )
            except (BranchChangedError, LowLevelFunctionError) as error:
                rows.fail(row, first, error)
        rows.failures.sort(key=lambda failure: failure.point)
        return rows

    def _in_lanes(self, points: Floats, first: int, rows: Rows) -> list[int]:
        """Returns the rows that need the zero rule, and so a replay of their own."""
        tape, count = self._tape, len(points)
        inputs, outputs = tape.flat_inputs.identifiers, tape.flat_outputs.identifiers
        if not hasattr(self._local, "batch"):
            self._local.batch = Batch(tape.identifier_count, self.lanes, self._stacked)
        batch: Batch = self._local.batch
        batch.flipped[:] = -1
        batch.values[inputs] = np.resize(points, (self.lanes, len(inputs))).T
        for view in stoppable(tape.views):
            batch.evaluate(view)
        rows.outputs[:] = np.where(
            outputs, batch.values[outputs, :count].T, tape.flat_outputs.values
        )
        if self._weights is not None:
            batch.adjoints[:] = 0
            np.add.at(batch.adjoints, outputs, self._weights[:, None])
            for view in stoppable(reversed(tape.views)):
                batch.reverse(view)
            rows.gradients[:] = batch.adjoints[inputs, :count].T
        holds = batch.flipped[:count] < 0
        for row in np.flatnonzero(~holds).tolist():
            rows.fail(
                row, first, branch_changed(tape, int(batch.flipped[row]), *batch.outcomes[row])
            )
        return list(map(int, np.flatnonzero(holds & np.isnan(rows.gradients).any(1))))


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
    )
