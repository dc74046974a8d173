"""Whether a tape holds all around a point, or only at it.

AD differentiates the path that was taken. If the least move of the inputs leads another way, as
from a shortcut, a tie or an early exit, then that path's slope need not be the model's.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import BranchChangedError, LowLevelFunctionError
from ..tape import Floats, Heads, Note, Tape
from ..tape.identifiers import with_identifiers
from .differences import direction_at
from .kernels.special_points import compared_sides, find_special
from .linearization import Linearization
from .workspace import Workspace

STEP, WIDE_STEP = 1e-9, 1e-5
EQUALITIES = {"equal", "not_equal"}
CHOICES = {"max", "min", "lower", "higher"}
COMPARISONS = {"less", "less_equal", "greater", "greater_equal", *EQUALITIES, *CHOICES}


def has_comparisons(heads: Heads) -> bool:
    """Outside guards: `np.where(x == 0, ...)` is a shortcut too, and `max` may break a tie."""
    shapes = (shape for shape in heads.shapes if shape.role == "statement")
    return any(not COMPARISONS.isdisjoint(shape.expression) for shape in shapes)


def has_guards(heads: Heads) -> bool:
    return any(shape.role == "guard" for shape in heads.shapes)


def can_branch(heads: Heads) -> bool:
    return has_guards(heads) or has_comparisons(heads)


def can_be_fragile(tape: Tape) -> bool:
    return tape.strategy == "primal" and can_branch(tape.heads)


def values_at(tape: Tape, point: Floats | None) -> Floats:
    workspace = Workspace(tape)
    Linearization(tape, point, workspace).evaluate()
    return workspace.values


def neighbours(tape: Tape, point: Floats | None) -> Iterator[Floats]:
    centre = tape.flat_inputs.values if point is None else point
    return (centre + step * direction_at(centre) for step in (STEP, -STEP))


def special_sites(
    tape: Tape, values: Floats, moved: Floats, weights: Floats | None, *, any_kink: bool
) -> list[int]:
    """Those that matter to the outputs with a weight. Without any outputs yet, all may."""
    outputs = tape.flat_outputs.identifiers
    matters = np.full(tape.identifier_count + 1, not tape.outputs, np.uint8)
    matters[outputs if weights is None else outputs[weights != 0]] = True
    heads = []
    for view, chunk in zip(reversed(tape.views), reversed(tape.chunks), strict=True):
        heads.append(np.unique(chunk.heads[find_special(view, values, moved, matters, any_kink)]))
        if chunk.call and matters[chunk.call.results].any():
            matters[chunk.call.reads] = True
    return list(dict.fromkeys(int(tape.heads.site[h]) for part in heads[::-1] for h in part))


def flipped_guard(tape: Tape, point: Floats) -> tuple[int, int] | None:
    """Its chunk, and its entry there."""
    try:
        values_at(tape, point)
    except BranchChangedError as error:
        return error._place
    except LowLevelFunctionError:
        pass
    return None


def left_tolerance(tape: Tape, point: Floats | None) -> tuple[int, int] | None:
    """An iteration's test, where it starts within a tolerance that is wider than the probe.

    A wider move would flip any guard that happens to be near. A residual stands out by being far
    below its tolerance, and flipping all the same. Inputs that are 0 have no scale, and stay.
    """
    centre = tape.flat_inputs.values if point is None else point
    place = flipped_guard(tape, centre + WIDE_STEP * direction_at(centre) * (centre != 0))
    if place is None:
        return None
    tape = with_identifiers(tape, "linear")
    sides = compared_sides(tape.views[place[0]], values_at(tape, point), place[1])
    return place if sides and 0 <= 2 * min(sides) < max(sides) else None


def sites_that_end(
    tape: Tape, point: Floats | None, values: Floats, weights: Floats | None, *, any_kink: bool
) -> list[int]:
    """The special steps that are no longer so beside the point. The identifiers must be linear."""
    if not special_sites(tape, values, np.empty((0, len(values))), weights, any_kink=any_kink):
        return []
    moved = []
    for neighbour in neighbours(tape, point):
        with suppress(BranchChangedError, LowLevelFunctionError):
            moved.append(values_at(tape, neighbour))
    return special_sites(tape, values, np.array(moved), weights, any_kink=any_kink) if moved else []


def fragile_sites(tape: Tape, point: Floats | None) -> list[int]:
    """The first guard that flips on either side of the point, or else the equalities that end."""
    if has_guards(tape.heads):
        places = [flipped_guard(tape, neighbour) for neighbour in neighbours(tape, point)]
        places = places if any(places) else [left_tolerance(tape, point)]
        if any(places):
            heads = (tape.chunks[chunk].heads[entry] for chunk, entry in filter(None, places))
            return list(dict.fromkeys(int(tape.heads.site[head]) for head in heads))
    if not has_comparisons(tape.heads):
        return []
    tape = with_identifiers(tape, "linear")
    return sites_that_end(tape, point, values_at(tape, point), None, any_kink=False)


def probe_notes(tape: Tape) -> tuple[Note, ...]:
    """What a probe of the recorded point has yet to add to the tape's notes."""
    if not can_be_fragile(tape) or any(note.kind in ("probed", "imported") for note in tape.notes):
        return ()
    return (Note("probed", 0, 1), *(Note("fragile", site, 1) for site in fragile_sites(tape, None)))


def probed(tape: Tape) -> Tape:
    notes = probe_notes(tape)
    return replace(tape, notes=tape.notes + notes) if notes else tape
