"""Forward against reverse, and both against differences of the tape."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ...errors import BranchChangedError, LowLevelFunctionError
from ...lowlevel.evaluation import BUILT_IN, RestoredCall
from ...replay.ways import compute_outputs, pull_back, push_forward
from ...rewrite.verification import magnitudes_of
from ...tape import NOWHERE, Floats, Location
from .evidence import Evidence
from .findings import Finding

Function = Callable[[Floats], Floats]
STEPS = (1e-5, 1e-6, 1e-4, 1e-7, 1e-3, 1e-8, 1e-9, 1e-10)
AGREEMENT = 1e-5
CALLS_TRIED_PER_SITE = 3


def random(size: int, seed: int) -> Floats:
    """Of either sign, and never so small that an element goes untested."""
    rng = np.random.default_rng(seed)
    return np.copysign(rng.uniform(0.5, 1, size), rng.normal(size=size))


def direction_at(point: Floats) -> Floats:
    return random(len(point), 1) * np.where(np.isfinite(point) & (point != 0), np.abs(point), 1)


def check_dot_product(evidence: Evidence) -> Iterator[Finding]:
    tape = evidence.jacobian
    faulty = list(check_rules(evidence))
    yield from faulty
    v, w = random(tape.flat_inputs.size, 2), random(tape.flat_outputs.size, 3)
    forwards, backwards = w @ push_forward(tape, None, v)[1], pull_back(tape, None, w)[1] @ v
    scale = np.abs(w) @ np.abs(push_forward(magnitudes_of(tape), None, np.abs(v))[1])
    # A low-level function may amplify rounding by its condition number.
    tolerance = (1e-4 if tape.calls else 1e-9) * max(scale, abs(forwards))
    if abs(forwards - backwards) > tolerance and not faulty:
        message = (
            f"Forward and reverse disagree in a random direction: {forwards:.12g} against"
            f" {backwards:.12g}."
        )
        yield Finding("dot-product", "error", message)


def check_rules(evidence: Evidence) -> Iterator[Finding]:
    """Each user-defined function on its own, since its share of the whole may be small."""
    tape, tried, failed = evidence.jacobian, Counter[int](), set[Location]()
    vector = np.zeros((tape.identifier_count + 1, 1))
    for call in tape.calls:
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


def compare(
    function: Function, point: Floats, direction: Floats, tangents: Floats
) -> tuple[int, float] | bool:
    """An output and its slope by differences, where two steps agree on one that is not the tape's.

    Otherwise whether some step has confirmed each output.
    """
    confirmed, slopes = ~np.isfinite(tangents), list[tuple[Floats, Floats]]()
    for step in STEPS:
        try:
            up, down = function(point + step * direction), function(point - step * direction)
        except (BranchChangedError, LowLevelFunctionError, ArithmeticError, ValueError):
            continue
        slope, noise = (up - down) / (2 * step), 1e-15 * (np.abs(up) + np.abs(down)) / step
        is_known = np.isfinite(noise)
        # A step so small that rounding hides the slope confirms nothing.
        allowed = AGREEMENT * np.abs(tangents) + noise * (not slopes)
        confirmed |= is_known & (np.abs(slope - tangents) <= allowed)
        slopes.append((slope, noise))
        if confirmed.all():
            return True
    for k, (slope, noise) in enumerate(slopes):
        for other, _ in slopes[:k]:
            gap = np.abs(slope - tangents)
            is_wrong = ~confirmed & (gap > 100 * (np.abs(slope - other) + noise))
            if is_wrong.any():
                return int(is_wrong.argmax()), float(slope[is_wrong.argmax()])
    return False


def check_differences(evidence: Evidence, *, is_smooth: bool) -> Iterator[Finding]:
    def outputs_at(point: Floats) -> Floats:
        outputs = compute_outputs(evidence.tape, point)
        return np.where(evidence.tape.flat_outputs.identifiers, outputs, 0)

    direction = direction_at(evidence.input_values)
    tangents = push_forward(evidence.jacobian, None, direction)[1]
    verdict = compare(outputs_at, evidence.input_values, direction, tangents)
    if verdict is False:
        message = (
            "Finite differences neither confirm nor refute the derivatives: no step inside the"
            " guards gives a steady slope."
        )
        yield Finding("finite-differences", "note", message)
    elif verdict is not True:
        user_calls = [call for call in evidence.tape.calls if call.function not in BUILT_IN]
        yield Finding.at(
            evidence.tape.sites[user_calls[0].site] if user_calls else NOWHERE,
            "finite-differences",
            "error" if is_smooth else "warning",
            f"In a random direction the tape gives {evidence.outputs.at(verdict[0])} the slope"
            f" {tangents[verdict[0]]:.9g}, and finite differences give {verdict[1]:.9g}.",
        )
