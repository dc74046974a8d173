"""Checks a rewritten Jacobian tape against the original."""

import numpy as np

from ..errors import RewriteError
from ..replay.stretched import StretchedReplay
from ..replay.ways import pull_back, push_forward
from ..replay.workspace import release_workspace
from ..tape import Floats, Tape
from ..tape.stretches import Stretches

# Relative to the sum of the magnitudes of all paths, which bounds what reordering can change.
TOLERANCE = 1e-9


def path_magnitudes(
    tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool = True
) -> Floats:
    """A sweep in which nothing cancels."""
    replay = StretchedReplay(Stretches(tape), point)
    return replay.sweep(np.abs(seed), forwards=forwards, magnitudes=True)


def rounding_of(tape: Tape, point: Floats | None, direction: Floats) -> Floats:
    """How far rounding may move each output's tangent. Cancellation magnifies it, by at most the
    sum over all paths."""
    paths = path_magnitudes(tape, point, direction)
    return np.where(np.isfinite(paths), 1e-13 * np.abs(paths), 0)


def verify(old: Tape, new: Tape) -> None:
    """Sweep both tapes in random directions. The rewrite may only improve on a NaN."""
    rng = np.random.default_rng(0)
    for sweep, variables in ((push_forward, old.inputs), (pull_back, old.outputs)):
        seed = rng.standard_normal(sum(variable.size for variable in variables.values()))
        expected, found = sweep(old, None, seed)[1], sweep(new, None, seed)[1]
        scale = path_magnitudes(old, None, seed, forwards=sweep is push_forward)
        if old.has_calls:  # their rules know no magnitudes, so the largest entry sets the scale
            scale = np.abs(scale) + np.abs(
                np.nan_to_num([expected, scale], posinf=0, neginf=0)
            ).max(initial=0)
        with np.errstate(all="ignore"):
            agrees = np.abs(found - expected) <= TOLERANCE * scale + 1e-290
        if not (agrees | ~np.isfinite(scale)).all():
            raise RewriteError(
                "The preaccumulated tape does not give the original's derivatives, so it was"
                " dropped. A product of partials may underflow: try smaller regions."
            )
    release_workspace(old)
