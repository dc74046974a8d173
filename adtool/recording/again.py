"""Records a tape's function again, at other points."""

from collections.abc import Callable, Mapping
from typing import Any

from ..errors import PointError, TargetError
from ..formats.files import takes_path
from ..replay.branches import Branches
from ..replay.differences import first_difference, is_rough
from ..tape import Floats, Tape
from ..tape.variables import by_name
from .arguments.binding import bind_by_name
from .arguments.flat import FlatArguments
from .arguments.templates import Model
from .origin import origin_of, recorded_constants
from .record import Job
from .target import opened


def recording_again(
    tape: Tape, function: Model | str, constants: Mapping[str, Any]
) -> Callable[[Floats], Tape]:
    def record(point: Floats) -> Tape:
        inputs = origin_of(tape).inputs(by_name(tape.inputs, point))
        options = {"memory": tape.budget.bytes if tape.budget.is_given else None}
        with opened(function) as model:
            arguments = FlatArguments(model, inputs, recorded_constants(tape, constants))
            arguments.whole.update(inputs)
            fresh = Job(model, arguments, options, is_quiet=True).run()
        if fresh.output_labels != tape.output_labels:
            raise PointError("At this point the function returns other outputs than the tape has.")
        return fresh

    return record


@takes_path
def with_model(
    tape: Tape, function: Model | str, constants: Mapping[str, Any] | None = None
) -> Tape:
    """The same tape, whose replays record `function` again where a guard flips.

    A tape from a file needs the `constants` that it lacks.
    """
    record, is_checked = recording_again(tape, function, constants or {}), False
    with opened(function) as model:
        bind_by_name(model, tape.inputs, recorded_constants(tape, constants or {}))

    def checked(point: Floats) -> Tape:
        """Or else one batch could have rows of two different functions."""
        nonlocal is_checked
        if not is_checked:
            check_same_function(tape, record(tape.flat_inputs.values))
        is_checked = True
        return record(point)

    first = tape if tape.strategy == "primal" else checked(tape.flat_inputs.values)
    twin, first = first.same_but(), first.branches.tapes[0] if first.branches else first
    object.__setattr__(twin, "branches", Branches([first], checked))
    return twin


def check_same_function(tape: Tape, fresh: Tape) -> None:
    old, new = tape.flat_outputs.values, fresh.flat_outputs.values
    if (k := first_difference(new, old, is_rough=is_rough(tape))) is not None:
        raise TargetError(
            f"At the recorded point the function gives {tape.output_labels[k]} = {new[k]:.12g}, and"
            f" the tape has {old[k]:.12g}. The model or its data have changed: record a new tape."
        )
