"""A tape at one point: its values, and each chunk's partials in either order."""

import warnings
from collections.abc import Iterator

import numpy as np

from ..core.evaluation import evaluate
from ..core.operations import CONDITIONS
from ..core.view import ChunkView
from ..errors import AdtoolWarning, BranchChangedError, StrategyError
from ..tape import Floats, Tape
from ..tape.variables import all_identifiers, all_values
from .points import Named, overlay
from .workspace import Workspace


def require_primal(tape: Tape, request: str) -> None:
    if tape.strategy != "primal":
        raise StrategyError(
            f"{request} needs a primal value tape. This is a Jacobian tape: it holds the partials"
            " at its recorded point, and no operations. Record again with --strategy primal."
        )


def resolve_point(tape: Tape, at: Named | None) -> Floats | None:
    """All input values, or None for the recorded point."""
    if at is None or (isinstance(at, dict) and not at):
        return None
    require_primal(tape, "A replay at a new point")
    recorded = all_values(tape.inputs)
    point = overlay(tape.inputs, recorded.copy(), at, "input")
    if point.tobytes() == recorded.tobytes():
        return None
    warn_of_notes(tape)
    return point


def warn_of_notes(tape: Tape) -> None:
    lines = {str(tape.sites[note.site]): None for note in tape.notes if note.kind == "detached"}
    if lines:
        warnings.warn(
            f"Values detached with .value stay as recorded at the new point: {', '.join(lines)}.",
            AdtoolWarning,
            stacklevel=4,
        )


def branch_changed(tape: Tape, head: int, recorded: float, now: float) -> BranchChangedError:
    location = tape.sites[tape.heads.site[head]]
    is_condition = tape.heads[head].expression[-1] in CONDITIONS or {recorded, now} == {0, 1}
    before, after = (str(bool(v)) if is_condition else f"{v:.17g}" for v in (recorded, now))
    return BranchChangedError(
        f"{location.quote()} gave {before} when recorded and gives {after} at this point,"
        " so the tape does not hold there. Record again at this point.",
        location.file or None,
        location.line or None,
    )


class Linearization:
    """One replay's pass over a tape. `point` is None for the recorded one."""

    def __init__(self, tape: Tape, point: Floats | None, workspace: Workspace) -> None:
        self._tape = tape
        self._point = point
        self._workspace = workspace
        self.outputs = all_values(tape.outputs)
        """All output values. They are those of the point once a pass has reached the end."""

    def evaluate(self) -> None:
        for _ in self._evaluate(None, None):
            pass

    def forwards(self) -> Iterator[tuple[ChunkView, Floats]]:
        """Each chunk with its partials, which hold until the next one is asked for."""
        if self._tape.strategy == "jacobian":
            for view, chunk in zip(self._tape.views, self._tape.chunks, strict=True):
                yield view, chunk.numbers
        else:
            for view in self._evaluate(self._workspace.partials, None):
                yield view, self._workspace.partials

    def backwards(self) -> Iterator[tuple[ChunkView, Floats]]:
        tape = self._tape
        if tape.strategy == "jacobian":
            yield from reversed(list(self.forwards()))
            return
        overwritten: list[Floats] | None = [] if tape.identifiers == "reuse" else None
        for _ in self._evaluate(None, overwritten):
            pass
        values, partials = self._workspace.values, self._workspace.partials
        for view, chunk in zip(reversed(tape.views), reversed(tape.chunks), strict=True):
            if overwritten:
                values[chunk.results] = overwritten[-1]
            evaluate(view, values, partials, False)
            if overwritten:
                values[chunk.results] = overwritten.pop()
            yield view, partials

    def _evaluate(
        self, partials: Floats | None, overwritten: list[Floats] | None
    ) -> Iterator[ChunkView]:
        tape, values = self._tape, self._workspace.values
        # Guards hold at the recorded point, even where another libm rounds one the other way.
        is_new = self._point is not None
        values[all_identifiers(tape.inputs)] = self._point if is_new else all_values(tape.inputs)
        for view, chunk in zip(tape.views, tape.chunks, strict=True):
            if overwritten is not None:
                overwritten.append(values[chunk.results])
            if flipped := evaluate(view, values, partials, is_new):
                entry, recorded, now = flipped
                raise branch_changed(tape, int(chunk.heads[entry]), recorded, now)
            yield view
        identifiers = all_identifiers(tape.outputs)
        self.outputs = np.where(identifiers, values[identifiers], self.outputs)
