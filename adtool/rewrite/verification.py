"""Checks a rewritten Jacobian tape against the original."""

from dataclasses import replace

import numpy as np

from ..errors import RewriteError
from ..replay.ways import pull_back, push_forward
from ..replay.workspace import release_workspace
from ..tape import Floats, Tape
from .conversion import linearize

# Relative to the sum of the magnitudes of all paths, which bounds what reordering can change.
TOLERANCE = 1e-9


def magnitudes_of(tape: Tape) -> Tape:
    return replace(tape, chunks=tuple(replace(c, numbers=np.abs(c.numbers)) for c in tape.chunks))


def rounding_of(tape: Tape, direction: Floats) -> Floats:
    """How far rounding may move each output's tangent. Cancellation magnifies it, by at most the
    sum over all paths."""
    paths = push_forward(magnitudes_of(linearize(tape)), None, np.abs(direction))[1]
    return np.where(np.isfinite(paths), 1e-13 * np.abs(paths), 0)


def verify(old: Tape, new: Tape) -> None:
    """Sweep both tapes in random directions. The rewrite may only improve on a NaN."""
    rng = np.random.default_rng(0)
    magnitudes = magnitudes_of(old)
    for sweep, variables in ((push_forward, old.inputs), (pull_back, old.outputs)):
        seed = rng.standard_normal(sum(variable.size for variable in variables.values()))
        expected, found = sweep(old, None, seed)[1], sweep(new, None, seed)[1]
        scale = sweep(magnitudes, None, np.abs(seed))[1]
        if old.calls:  # their rules know no magnitudes, so the largest entry sets the scale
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
