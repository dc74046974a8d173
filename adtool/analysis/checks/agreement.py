"""Forward against reverse, and both against differences of the tape or of the original function."""

import json
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import BranchChangedError, LowLevelFunctionError, TargetError
from ...lowlevel.evaluation import BUILT_IN, RestoredCall
from ...recording.record import name_outputs, record
from ...recording.target import bind_by_name, opened
from ...replay.single import compute_outputs, pull_back, push_forward
from ...rewrite.verification import magnitudes_of
from ...tape import NOWHERE, Floats, Location
from ...tape.variables import by_name
from .dependence import outermost_function
from .evidence import Evidence
from .findings import Finding

Function = Callable[[Floats], Floats]
STEPS = (1e-5, 1e-6, 1e-4, 1e-7, 1e-3, 1e-8, 1e-9, 1e-10)
AGREEMENT = 1e-5
CALLS_TRIED_PER_SITE = 3
MAX_NAMED_INPUTS = 8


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


def suspect(evidence: Evidence) -> Location:
    """The likeliest line for a wrong derivative: a detached value, or a user's rule."""
    tape = evidence.tape
    sites = [note.site for note in tape.notes if note.kind == "detached"]
    sites += [call.site for call in tape.calls if call.function not in BUILT_IN]
    return tape.sites[sites[0]] if sites else outermost_function(tape)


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


def original(
    evidence: Evidence, model: Callable[..., Any], constants: Mapping[str, Any]
) -> Function:
    """The model as a function from all input values to all output values."""
    tape = evidence.tape
    call = bind_by_name(model, tape.inputs, constants)

    def outputs_at(point: Floats) -> Floats:
        inputs = {
            n: v.copy() if v.ndim else v.item() for n, v in by_name(tape.inputs, point).items()
        }
        try:
            outputs = name_outputs(call(inputs))
        except AttributeError:  # it asks for x.value, which plain numbers lack
            recorded = record(model, inputs, constants, strategy="jacobian")
            outputs = {name: variable.values for name, variable in recorded.outputs.items()}
        shapes = {name: np.shape(value) for name, value in outputs.items()}
        if shapes != (expected := {name: v.shape for name, v in tape.outputs.items()}):
            raise TargetError(
                f"The function returns {shapes}, and the tape {expected}. Give the function that"
                " was recorded."
            )
        return np.concatenate([np.ravel(outputs[name]) for name in expected])

    return outputs_at


def complex_step_agrees(
    function: Function, point: Floats, direction: Floats, tangents: Floats
) -> bool:
    """A disagreement proves nothing: abs() and comparisons spoil the step without a word."""
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("error")
        slopes = function(point + 1e-100j * direction).imag * 1e100
        return bool(np.allclose(slopes, tangents, 1e-9, 0))
    return False


def check_against(
    evidence: Evidence, target: Callable[..., Any] | str, constants: Mapping[str, Any]
) -> list[Finding]:
    tape, point = evidence.tape, evidence.input_values
    with opened(target) as model:
        function = original(evidence, model, json.loads(tape.constants) | dict(constants))
        values, recorded = function(point), evidence.output_values
        differs = ~np.isclose(
            values,
            recorded,
            1e-8,
            1e-12 * np.abs(np.nan_to_num(values)).max(initial=0),
            equal_nan=True,
        )
        if differs.any():
            k = int(differs.argmax())
            message = (
                f"The function gives {evidence.outputs.at(k)} = {values[k]:.12g}, and the tape"
                f" {recorded[k]:.12g}. Has it changed, or does it need --const?"
            )
            return [Finding.at(suspect(evidence), "against", "error", message)]
        findings = []
        groups = (
            [[name] for name in tape.inputs]
            if len(tape.inputs) <= MAX_NAMED_INPUTS
            else [list(tape.inputs)]
        )
        for names in groups:
            direction = direction_at(point)
            for name, part in by_name(tape.inputs, direction).items():
                part *= name in names
            tangents = push_forward(evidence.jacobian, None, direction)[1]
            if complex_step_agrees(function, point, direction, tangents):
                continue
            verdict, along = (
                compare(function, point, direction, tangents),
                names[0] if len(names) == 1 else "the inputs",
            )
            if verdict is False:
                findings.append(
                    Finding(
                        "against",
                        "warning",
                        f"The function's slope along {along} is too unsteady to compare with.",
                    )
                )
            elif verdict is not True:
                message = (
                    f"Along {along}, the function gives {evidence.outputs.at(verdict[0])} the slope"
                    f" {verdict[1]:.9g}, and the tape {tangents[verdict[0]]:.9g}. A derivative was"
                    " lost or is wrong."
                )
                findings.append(Finding.at(suspect(evidence), "against", "error", message))
    return findings
