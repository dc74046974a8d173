"""Whether a tape holds all around a point, or only at it.

AD differentiates the path that was taken. If the least move of the inputs leads another way, as
from a shortcut, a tie or an early exit, then that path's slope need not be the model's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import BranchChangedError, LowLevelFunctionError
from ..tape import Floats, Heads, Note, Tape
from ..tape.identifiers import linear_stretches
from ..tape.stretches import State, Stretch, Stretches, reversal
from .differences import direction_at
from .kernels.special_points import SOUGHT, compared_sides, find_special
from .stretched import StretchedReplay
from .validity import require_point

STEP, WIDE_STEP = 1e-9, 1e-5
EQUALITIES = {"equal", "not_equal"}
CHOICES = {"max", "min", "lower", "higher"}
OTHER_IN_CODIPACK = {"maximum", "minimum", "sqrt", "cbrt", "power"}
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
    return tape.can_move and can_branch(tape.heads)


def neighbours(tape: Tape, point: Floats | None) -> Iterator[Floats]:
    centre = tape.flat_inputs.values if point is None else point
    direction = direction_at(centre)
    return (centre + step * direction for step in (STEP, -STEP))


def special_sites(
    stretches: Stretches,
    points: list[Floats],
    weights: Floats | None,
    known: Floats | None,
    *,
    sought: str,
) -> list[int]:
    """Those of the first point that end at the others, and matter to the outputs with a weight.

    Without any outputs yet, all may matter. `known` has a whole tape's values at the first point.
    """
    tape, replay = stretches.tape, StretchedReplay(stretches, None)

    def values_of(stretch: Stretch, imported: State) -> list[Floats]:
        given = [known] if known is not None and stretches.is_whole else []
        return given + [replay.of(stretch, own).evaluate() for own in imported.T[len(given) :]]

    def run(stretch: Stretch, imported: State) -> State:
        return np.column_stack([values[stretch.exports] for values in values_of(stretch, imported)])

    first, heads = stretches.first_state(np.column_stack(points)), []
    state = stretches.last_state(
        np.ones(tape.flat_outputs.size, bool) if weights is None else weights != 0
    )
    for stretch, imported in reversal(stretches, stretches.at, first, run):
        values, *others = values_of(stretch, imported)
        moved, matters = (
            np.reshape(others, (-1, len(values))),
            stretch.seeded(state) | (not tape.outputs),
        )
        for view in reversed(stretch.tape.views):
            found = find_special(view, values, moved, matters.view(np.uint8), SOUGHT[sought])
            heads.append(np.unique(view.chunk.heads[found]))
            if (call := view.chunk.call) and matters[call.results].any():
                matters[call.reads] = True
        state = stretch.state_before(state, matters)
    return list(dict.fromkeys(int(tape.heads.site[h]) for part in heads[::-1] for h in part))


def failure_at(tape: Tape, point: Floats) -> BranchChangedError | LowLevelFunctionError | None:
    try:
        StretchedReplay(Stretches(tape), point).evaluate()
    except (BranchChangedError, LowLevelFunctionError) as error:
        return error.with_traceback(None)
    return None


def flipped_guard(tape: Tape, point: Floats) -> tuple[int, int] | None:
    """Its position on the tape, and its head."""
    return getattr(failure_at(tape, point), "_place", None)


def sides_at(tape: Tape, point: Floats | None, position: int) -> tuple[float, float] | None:
    for stretch, replay in StretchedReplay(linear_stretches(tape), point).parts(forwards=True):
        entry = position - stretch.begin.position
        for view in stretch.tape.views if entry < stretch.tape.entries else ():
            if entry < len(view.chunk.heads):
                return compared_sides(view, replay.evaluate(), entry)
            entry -= len(view.chunk.heads)
    return None


def left_tolerance(tape: Tape, point: Floats | None) -> tuple[int, int] | None:
    """An iteration's test, where it starts within a tolerance that is wider than the probe.

    A wider move would flip any guard that happens to be near. A residual stands out by being far
    below its tolerance, and flipping all the same. Inputs that are 0 have no scale, and stay.
    """
    centre = tape.flat_inputs.values if point is None else point
    place = flipped_guard(tape, centre + WIDE_STEP * direction_at(centre) * (centre != 0))
    sides = place and sides_at(tape, point, place[0])
    return place if sides and 0 <= 2 * min(sides) < max(sides) else None


def sites_that_end(
    stretches: Stretches,
    point: Floats | None,
    weights: Floats | None,
    known: Floats | None = None,
    *,
    sought: str,
) -> list[int]:
    """The special steps that are no longer so beside the point. The stretches must be linear."""
    tape = stretches.tape
    centre = tape.flat_inputs.values if point is None else point
    if not special_sites(stretches, [centre], weights, known, sought=sought):
        return []
    can_fail = has_guards(tape.heads) or tape.has_calls
    near = [x for x in neighbours(tape, point) if not (can_fail and failure_at(tape, x))]
    return special_sites(stretches, [centre, *near], weights, known, sought=sought) if near else []


def fragile_sites(tape: Tape, point: Floats | None) -> list[int]:
    """The first guard that flips on either side of the point, or else the equalities that end."""
    if has_guards(tape.heads):
        places = [flipped_guard(tape, neighbour) for neighbour in neighbours(tape, point)]
        places = places if any(places) else [left_tolerance(tape, point)]
        if any(places):
            return list(dict.fromkeys(int(tape.heads.site[at[1]]) for at in places if at))
    if not has_comparisons(tape.heads):
        return []
    centre, values = StretchedReplay(linear_stretches(tape), point), None
    for _, replay in centre.parts(forwards=True):
        values = replay.evaluate()
    if not centre.edges:
        return []
    return sites_that_end(centre.stretches, point, None, values, sought="equalities")


def meets_codipacks_convention(tape: Tape, point: Floats | None) -> bool:
    """Whether an output of an imported tape passes through a point where the tools differ."""
    has_any = any(not OTHER_IN_CODIPACK.isdisjoint(s.expression) for s in tape.heads.shapes)
    if not has_any or tape.strategy != "primal" or tape.maker != "CoDiPack":
        return False
    centre = tape.flat_inputs.values if point is None else point
    return bool(special_sites(linear_stretches(tape), [centre], None, None, sought="codipack"))


def probe_notes(tape: Tape) -> tuple[Note, ...]:
    """What a probe of the recorded point has yet to add to the tape's notes."""
    require_point(tape)
    if not can_be_fragile(tape) or any(note.kind in ("probed", "imported") for note in tape.notes):
        return ()
    return (Note("probed", 0, 1), *(Note("fragile", site, 1) for site in fragile_sites(tape, None)))


def probed(tape: Tape) -> Tape:
    notes = probe_notes(tape)
    return replace(tape, notes=tape.notes + notes) if notes else tape
