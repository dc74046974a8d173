"""Forward against reverse, and both against differences of the tape."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...lowlevel.evaluation import BUILT_IN, RestoredCall
from ...replay.differences import ROUGH_SLOPE, ROUGH_VALUES, compare, direction_at, is_rough, random
from ...replay.ways import compute_outputs, pull_back, push_forward
from ...rewrite.verification import path_magnitudes, rounding_of
from ...tape import NOWHERE, Floats, Location, Tape
from ...tape.variables import UNKNOWN
from .dependence import outermost_function
from .evidence import Evidence
from .findings import Finding

CALLS_TRIED_PER_SITE = 3


def user_call_sites(tape: Tape) -> list[int]:
    return [kind.site for kind in tape.totals.calls if kind.function not in BUILT_IN]


def check_dot_product(evidence: Evidence) -> Iterator[Finding]:
    tape, point = evidence.linear
    faulty = list(check_rules(evidence))
    yield from faulty
    v, w = random(tape.flat_inputs.size, 2), random(tape.flat_outputs.size, 3)
    forwards, backwards = w @ push_forward(tape, point, v)[1], pull_back(tape, point, w)[1] @ v
    scale = np.abs(w) @ np.abs(path_magnitudes(tape, point, v))
    # A low-level function may amplify rounding by its condition number.
    share = 0.1 if is_rough(tape) else 1e-4 if tape.has_calls else 1e-9
    tolerance = share * max(scale, abs(forwards))
    if abs(forwards - backwards) > tolerance and not faulty:
        message = (
            f"Forward and reverse disagree in a random direction: {forwards:.12g} against"
            f" {backwards:.12g}."
        )
        yield Finding("dot-product", "error", message)


def check_rules(evidence: Evidence) -> Iterator[Finding]:
    """Each user-defined function on its own, since its share of the whole may be small."""
    tried, failed = Counter[int](), set[Location]()
    parts = evidence.parts() if user_call_sites(evidence.tape) else ()
    for tape, call in (
        (p.tape, call) for p in parts if p.tape.has_calls for call in p.jacobian.calls
    ):
        tried[call.site] += 1
        location = tape.sites[call.site]
        if (
            call.function in BUILT_IN
            or tried[call.site] > CALLS_TRIED_PER_SITE
            or location in failed
        ):
            continue
        reads, restored = np.setdiff1d(call.reads, [0]), RestoredCall(call, location)
        v, w = random(len(reads), 4), random(len(call.results), 5)
        vector = np.zeros((tape.identifier_count + 1, 1))
        vector[reads, 0] = v
        restored.forward(vector)
        forwards = w * vector[call.results, 0]
        vector[reads, 0], vector[call.results, 0] = 0, w
        restored.reverse(vector)
        backwards = v * vector[reads, 0]
        gap = abs(forwards.sum() - backwards.sum())
        if gap > 1e-7 * (np.linalg.norm(forwards) + np.linalg.norm(backwards)):
            failed.add(location)
            yield Finding.at(
                location,
                "dot-product",
                "error",
                f"The forward and reverse rules of {call.function!r} disagree in a random"
                f" direction: {forwards.sum():.9g} against {backwards.sum():.9g}.",
            )


def check_recorded_outputs(tape: Tape) -> Iterator[Finding]:
    """What the model returned against what the tape computes, at the recorded point."""
    recorded, replayed = tape.flat_outputs.values, compute_outputs(tape, None)
    differs = ~np.isclose(
        recorded, replayed, ROUGH_VALUES if is_rough(tape) else 1e-9, 0, equal_nan=True
    )
    differs &= recorded.view(np.uint64) != UNKNOWN.view(np.uint64)
    if differs.any():
        differs &= ~(
            np.abs(recorded - replayed) <= rounding_of(tape, None, tape.flat_inputs.values)
        )
    if differs.any():
        k = int(differs.argmax())
        yield Finding.at(
            outermost_function(tape),
            "recorded-outputs",
            "error",
            f"The model returned {tape.output_labels[k]} = {recorded[k]:.12g}, and a"
            f" replay of the same point gives {replayed[k]:.12g}. The tape is not what the model"
            " did, or a choice in the model hangs on rounding.",
        )


def check_differences(evidence: Evidence, *, is_smooth: bool) -> Iterator[Finding]:
    def outputs_at(point: Floats) -> Floats:
        outputs = compute_outputs(evidence.tape, point)
        return np.where(evidence.tape.flat_outputs.identifiers, outputs, 0)

    direction = direction_at(evidence.input_values)
    tangents = push_forward(*evidence.linear, direction)[1]
    verdict = compare(
        outputs_at,
        evidence.input_values,
        direction,
        tangents,
        partial(rounding_of, *evidence.linear),
        is_rough=(has_solver := is_rough(evidence.tape)),
    )
    if verdict is False:
        message = (
            "Finite differences neither confirm nor refute the derivatives: no step inside the"
            " guards gives a steady slope."
        )
        yield Finding("finite-differences", "note", message)
    elif verdict is not True:
        sites = user_call_sites(evidence.tape)
        yield Finding.at(
            evidence.tape.sites[sites[0]] if sites else NOWHERE,
            "finite-differences",
            "error" if is_smooth and not has_solver else "warning",
            f"In a random direction the tape gives {evidence.outputs.at(verdict[0])} the slope"
            f" {tangents[verdict[0]]:.9g}, and finite differences give {verdict[1]:.9g}."
            + f" {ROUGH_SLOPE}"
            * has_solver,
        )
