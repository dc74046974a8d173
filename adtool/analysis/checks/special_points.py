"""Derivatives that are right for the tape, and yet may not be what the model's author wants."""

from collections.abc import Iterator

import numpy as np

from ...errors import LowLevelFunctionError
from ...replay.differences import direction_at, random
from ...replay.doubts import CODIPACK, doubtful_sites
from ...replay.linearization import Linearization
from ...replay.probe import meets_codipacks_convention
from ...replay.ways import pull_back, second_order
from ...replay.workspace import Workspace
from ...tape import NOWHERE, Floats, Location
from ...tape.variables import by_name
from .against import MAX_NAMED_INPUTS
from .evidence import Evidence
from .findings import Finding

KINKS = {"absolute", "maximum", "minimum", "fmax", "fmin", "max", "min", "where"}
FRAGILE = (
    "The tape goes another way here at a slight change of the inputs, so the derivative may not be"
    " the model's: it is that of this one path."
)
UNPROBED = (
    "This Jacobian tape is too long to tell whether its later branches hold around the point. Check"
    " a primal value tape for that."
)


def check_fragility(evidence: Evidence) -> Iterator[Finding]:
    tape = evidence.tape
    for location in dict.fromkeys(
        tape.sites[site] for site in doubtful_sites(tape, evidence.point)
    ):
        yield Finding.at(location, "fragile", "warning", FRAGILE)
    if meets_codipacks_convention(tape, evidence.point):
        yield Finding("convention", "warning", CODIPACK.format(" here"))
    if tape.has_note("unprobed"):
        yield Finding("fragile", "note", UNPROBED)


def moved_kinks(evidence: Evidence, direction: Floats) -> tuple[int, Location]:
    """How many kinks the direction moves on its way to an output, and the line of the first."""
    count, first, heads = 0, NOWHERE, evidence.tape.heads
    kinks = np.array([sum(t in KINKS for t in shape.expression) for shape in heads.shapes])[
        heads.shape
    ]
    state = evidence.stretches.first_state(direction)
    for part in evidence.parts():
        stretch, moves_output = part.stretch, evidence.moves_output(part)
        tangents = stretch.vector(stretch.imported(state))
        for step in Linearization(part.jacobian, None, Workspace(part.tape)).forwards():
            step.forward(tangents)
            results, own = step.chunk.result_array, kinks[step.chunk.heads]
            is_moved = (own > 0) & moves_output[results] & (tangents[results] != 0)
            if not count and is_moved.any():
                first = part.location(int(results[is_moved.argmax()]))
            count += int(own[is_moved].sum())
        state = stretch.state_after(state, tangents[stretch.exports])
    return count, first


def check_curvature(evidence: Evidence) -> Iterator[Finding]:
    """An average of payoffs is curved in the spot price, but each of its terms is straight."""
    tape = evidence.tape
    if all(KINKS.isdisjoint(shape.expression) for shape in tape.heads.shapes):
        return
    weights, names = random(tape.flat_outputs.size, 6), list(tape.inputs)
    gradient = pull_back(*evidence.linear, weights).derivatives
    second = second_order(tape, evidence.point, weights)
    for group in [[name] for name in names] if len(names) <= MAX_NAMED_INPUTS else [names]:
        direction = direction_at(evidence.input_values)
        for name, part in by_name(tape.inputs, direction).items():
            part *= name in group
        try:
            bend = np.abs(second.times(direction) * direction).sum()
        except LowLevelFunctionError:  # it has no rule for the second order
            return
        if not bend < 1e-12 * np.abs(gradient * direction).sum():
            continue
        count, at = moved_kinks(evidence, direction)
        if count > (len(names) > 1):  # a product such as |x * y| is straight in each factor
            message = (
                f"The second derivative in {group[0] if len(group) == 1 else 'the inputs'} is 0,"
                " because all curvature lies in kinks such as this one. For the curvature of an"
                " average over samples, smooth the kink."
            )
            yield Finding.at(at, "zero-hessian", "note", message)
