"""Sweeps over a vector that the caller owns."""

from itertools import islice

import numpy as np

from ..errors import OptionError
from ..formats.files import takes_path
from ..tape import Floats, Tape
from .doubts import warn_of_doubts
from .linearization import Linearization
from .points import Named
from .validity import resolve_point
from .workspace import borrow_workspace


def check_vector(tape: Tape, vector: Floats) -> None:
    size = tape.identifier_count + 1
    is_usable = type(vector) is np.ndarray and vector.dtype == np.float64 and vector.ndim == 1
    if not (is_usable and vector.flags.carray and len(vector) >= size):
        raise OptionError(
            "The sweep needs a writable, contiguous float64 vector with an element for each"
            f" identifier, such as numpy.zeros({size})."
        )


def sweep_chunks(
    tape: Tape, vector: Floats, point: Floats | None, first: int, *, forwards: bool
) -> int:
    """Sweep the chunks from `first` on. The values of those before are computed all the same.

    Returns the edges.
    """
    vector[0] = 0
    with borrow_workspace(tape) as workspace:
        replay = Linearization(tape, point, workspace)
        if forwards:
            for step in islice(replay.forwards(), first, None):
                step.forward(vector)
        else:
            for step in islice(replay.backwards(), len(tape.chunks) - first):
                step.reverse(vector)
    return replay.edges


@takes_path
def sweep_forward(tape: Tape, tangents: Floats, at: Named | None = None) -> None:
    """Seed `tangents` at the inputs' identifiers; afterwards read it at the outputs'."""
    check_vector(tape, tangents)
    point = resolve_point(tape, at)
    warn_of_doubts(tape, point, sweep_chunks(tape, tangents, point, 0, forwards=True))


@takes_path
def sweep_reverse(tape: Tape, adjoints: Floats, at: Named | None = None) -> None:
    """Seed `adjoints` at the outputs' identifiers. It adds to the inputs', and clears the rest."""
    check_vector(tape, adjoints)
    point = resolve_point(tape, at)
    warn_of_doubts(tape, point, sweep_chunks(tape, adjoints, point, 0, forwards=False))
