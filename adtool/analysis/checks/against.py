"""The tape against the function that it was recorded from."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from ...recording.arguments.binding import bind_by_name
from ...recording.origin import origin_of
from ...recording.record import record
from ...recording.target import opened
from ...recording.verification import on_vectors
from ...replay.differences import (
    ROUGH_SLOPE,
    Function,
    compare,
    direction_at,
    first_difference,
    is_rough,
)
from ...replay.ways import push_forward
from ...rewrite.verification import rounding_of
from ...tape import Location
from ...tape.variables import by_name
from .agreement import user_call_sites
from .dependence import outermost_function
from .evidence import Evidence
from .findings import Finding

MAX_NAMED_INPUTS = 8


def suspect(evidence: Evidence) -> Location:
    """The likeliest line for a wrong derivative: a detached value, or a user's rule."""
    tape = evidence.tape
    sites = [note.site for note in tape.notes if note.kind == "detached"]
    sites += user_call_sites(tape)
    return tape.sites[sites[0]] if sites else outermost_function(tape)


def original(
    evidence: Evidence, model: Callable[..., Any], constants: Mapping[str, Any]
) -> Function:
    """The model as a function from all input values to all output values."""
    tape, origin = evidence.tape, origin_of(evidence.tape)
    constants = origin.constants | dict(constants)
    call = bind_by_name(model, tape.inputs, constants)

    def outputs_of(inputs: Mapping[str, Any]) -> dict[str, Any]:
        try:
            return call(inputs)
        except AttributeError:  # it asks for x.value, which plain numbers lack
            recorded = record(model, inputs, constants, strategy="jacobian")
            return {name: variable.values for name, variable in recorded.outputs.items()}

    return on_vectors(tape, origin, outputs_of)


def compare_values(evidence: Evidence, function: Function) -> Iterator[Finding]:
    values, recorded = function(evidence.input_values), evidence.output_values
    if (k := first_difference(values, recorded, is_rough=is_rough(evidence.tape))) is not None:
        message = (
            f"The function gives {evidence.outputs.at(k)} = {values[k]:.12g}, and the tape"
            f" {recorded[k]:.12g}. Has it changed, or does it need --const?"
        )
        yield Finding.at(suspect(evidence), "against", "error", message)


def compare_slopes(evidence: Evidence, function: Function, names: list[str]) -> Iterator[Finding]:
    """In one random direction, in which only the named inputs move."""
    point, along = evidence.input_values, names[0] if len(names) == 1 else "the inputs"
    direction = direction_at(point)
    for name, part in by_name(evidence.tape.inputs, direction).items():
        part *= name in names
    tangents = push_forward(*evidence.linear, direction)[1]
    rounding, has_solver = partial(rounding_of, *evidence.linear), is_rough(evidence.tape)
    verdict = compare(function, point, direction, tangents, rounding, is_rough=has_solver)
    if verdict is False:
        message = f"The function's slope along {along} is too unsteady to compare with."
        yield Finding("against", "warning", message)
    elif verdict is not True:
        message = (
            f"Along {along}, the function gives {evidence.outputs.at(verdict[0])} the slope"
            f" {verdict[1]:.9g}, and the tape {tangents[verdict[0]]:.9g}. "
            + (ROUGH_SLOPE if has_solver else "A derivative was lost or is wrong.")
        )
        yield Finding.at(
            suspect(evidence), "against", "warning" if has_solver else "error", message
        )


def check_against(
    evidence: Evidence, target: Callable[..., Any] | str, constants: Mapping[str, Any]
) -> list[Finding]:
    names = list(evidence.tape.inputs)
    groups = [[name] for name in names] if len(names) <= MAX_NAMED_INPUTS else [names]
    with opened(target) as model:
        function = original(evidence, model, constants)
        return list(compare_values(evidence, function)) or [
            finding for group in groups for finding in compare_slopes(evidence, function, group)
        ]
