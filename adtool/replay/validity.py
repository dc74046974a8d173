"""Whether a tape holds at a point, and what to say where it does not."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.operations import CONDITIONS
from ..errors import BranchChangedError, IncompleteTapeError, PointError, StrategyError, announce
from ..tape import Floats, Tape
from ..tape.notation import describe_shape
from ..tape.variables import UNKNOWN, by_name
from ..trees import is_numeric
from .points import Named, overlay, unnested

NOTE_WARNINGS = {
    "detached": "Values detached with .value or as text stay as recorded at the new point: {}.",
    "caught": "The model went on after an error at {}. The replay goes that way at any point.",
    "imported": "CoDiPack's files record no branches, so one may change unnoticed at a new point.",
}


def require_primal(tape: Tape, request: str) -> None:
    if tape.strategy != "primal":
        raise StrategyError(
            f"{request} needs a primal value tape. This is a Jacobian tape: it holds the partials"
            f" at its recorded point, and no operations. {way_to_primal(tape)}"
        )
    if not tape.can_move:
        raise StrategyError(
            f"{request} needs every statement's operations, and of this tape's preaccumulated"
            " regions CoDiPack has kept only the partials at the recorded point. Write the tape"
            " without preaccumulation, or at the other point."
        )


def way_to_primal(tape: Tape) -> str:
    if tape.maker == "CoDiPack":
        return "Write it from a primal value type, such as codi::RealReversePrimal."
    return (
        f"Use the file of {tape.maker}'s." if tape.maker else "Record again with --strategy primal."
    )


def require_values(tape: Tape, points: Floats) -> None:
    if tape.has_point:
        return
    is_missing = (points.view(np.uint64) == UNKNOWN.view(np.uint64)).reshape(
        -1, points.shape[-1] or 1
    )
    if names := [n for n, own in by_name(tape.inputs, is_missing).items() if own.any()]:
        flags = " ".join(f"--at {name}=..." for name in names[:5])
        raise PointError(f"{tape.maker}'s functions hold no point. Give every input: {flags}")


def require_point(tape: Tape) -> None:
    if not tape.has_point:
        require_values(tape, tape.flat_inputs.values)


def require_complete(tape: Tape) -> None:
    tape.require_whole("This replay")
    for note in tape.notes:
        if note.kind == "unlisted":
            raise IncompleteTapeError(
                f"{note.count:,} of the values that the tape reads are neither inputs nor results"
                " of a statement. CoDiPack leaves external functions out of its files, so"
                " derivatives through them would be lost. If these values are constants, say"
                " so with --unlisted-as-constants."
            )


def whole_point(tape: Tape, at: Named | None) -> Floats:
    require_values(tape, point := partial_point(tape, at))
    return point


def partial_point(tape: Tape, at: Named | None) -> Floats:
    """`at` may repeat the constants that the tape was recorded with, as a parameter file does."""
    named: Any = {} if at is None else at
    if isinstance(named, Mapping) and not named.keys() <= tape.inputs.keys():
        named, constants = dict(unnested(named, tape.inputs)), json.loads(tape.constants)
        for name in (named.keys() & constants.keys()) - tape.inputs.keys():
            if not np.array_equal(np.array(given := named.pop(name), object), constants[name]):
                raise PointError(
                    f"{name} is no input: the tape was recorded with {constants[name]!r} for it."
                    f" For {given!r}, record again."
                )
        for name in named.keys() & tape.omitted_constants:
            if not is_numeric(named[name]):
                del named[name]
    return overlay(tape.inputs, tape.flat_inputs.values.copy(), named, "input")


def resolve_point(tape: Tape, at: Named | None) -> Floats | None:
    """All input values, or None for the recorded point."""
    if at is None or (isinstance(at, dict) and not at):
        require_point(tape)
        return None
    if tape.strategy != "primal":
        require_primal(tape, "A replay at a new point")
    point = whole_point(tape, at)
    if np.array_equal(point.view(np.uint64), tape.flat_inputs.values.view(np.uint64)):
        return None
    require_primal(tape, "A replay at a new point")
    warn_of_notes(tape)
    return point


def note_warnings(tape: Tape) -> list[str]:
    """What to know at any point but the recorded one."""
    lines: dict[str, dict[str, None]] = {}
    for note in tape.notes:
        if note.kind in NOTE_WARNINGS:
            lines.setdefault(note.kind, {})[str(tape.sites[note.site])] = None
    return [NOTE_WARNINGS[kind].format(", ".join(places)) for kind, places in lines.items()]


def warn_of_notes(tape: Tape) -> None:
    announce(note_warnings(tape))


def branch_changed(tape: Tape, head: int, recorded: float, now: float) -> BranchChangedError:
    location = tape.sites[tape.heads.site[head]]
    root = tape.heads[head].expression[-1]
    is_condition = root in CONDITIONS or (root == "argument" and {recorded, now} == {0, 1})
    before, after = (str(bool(v)) if is_condition else f"{v:.17g}" for v in (recorded, now))
    place = location.quote() if location.file else f"The test {describe_shape(tape.heads[head])}"
    return BranchChangedError(
        f"{place} gave {before} when recorded and gives {after} at this point,"
        " so the tape does not hold there. Record again at this point.",
        location.file,
        location.line,
    )
