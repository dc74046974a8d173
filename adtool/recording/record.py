"""Records one function."""

import dataclasses
import inspect
import json
import os
import traceback
from collections.abc import Callable, Mapping, Sized
from contextlib import suppress
from itertools import takewhile
from typing import Any

from ..errors import AdtoolError, DerivativeLostError, RecordingError
from ..formats.atomic import PathLike, writing
from ..formats.files import load
from ..replay.points import Named, assemble
from ..tape import IdentifierScheme, Strategy, Tape
from .arrays.array import CONSEQUENCE
from .arrays.buffers import is_active
from .rebinding import stand_in_for
from .recorder import Recorder
from .source import LIBRARIES, blame, package_of
from .spilling import Spill, Written
from .target import bind_by_name, opened

MAX_CONSTANT_LENGTH = 100


def record(
    function: Callable[..., Any] | str,
    at: Named,
    constants: Mapping[str, Any] | None = None,
    *,
    strategy: Strategy = "primal",
    identifiers: IdentifierScheme = "linear",
    source: bool = True,
    rebind: bool = True,
    progress: Callable[[int], None] | None = None,
    output: PathLike | None = None,
) -> Tape:
    """Run `function` on active copies of the values in `at`, passed by name, and return its tape.

    `function` may also be a target such as "model.py:f". `constants` are passed as they are.
    `source=False` leaves the text of the source lines out of the tape, and `rebind=False` leaves
    `math` and NumPy alone. `progress` is called now and then with the number of statements so far.
    With `output`, the tape streams to that file as it grows, and comes back mapped from there.
    """
    options: Any = {"strategy": strategy, "identifiers": identifiers, "source": source}
    recorder = Recorder(**options, rebind=rebind, progress=progress)
    if output is None:
        return recorder._finished(run(recorder, function, at, constants))
    record_to_file(recorder, output, function, at, constants)
    return load(output)


def record_to_file(
    recorder: Recorder,
    path: PathLike,
    function: Callable[..., Any] | str,
    at: Named,
    constants: Mapping[str, Any] | None,
) -> Written:
    with Spill(path, recorder._scheme) as spill:
        recorder._spill = spill.add
        recorder.reset()
        rest = run(recorder, function, at, constants)
        collapses = rest.strategy == "jacobian" and len(rest.regions)
        with writing(path):
            return spill.finish(rest, recorder._finished if collapses else None)


def run(
    recorder: Recorder,
    function: Callable[..., Any] | str,
    at: Named,
    constants: Mapping[str, Any] | None,
) -> Tape:
    """Record the function, and return the recorder's snapshot."""
    point, constants = assemble(at), constants or {}
    with opened(function) as model:
        call = bind_by_name(stand_in_for(model) if recorder._rebind else model, point, constants)
        inputs = {name: recorder.register_input(name, value) for name, value in point.items()}
        recorder._start(filter(None, [inspect.currentframe()]), (model, dict(constants)))
        try:
            for name, value in name_outputs(call(inputs)).items():
                recorder.register_output(name, value)
            return dataclasses.replace(
                recorder._session.snapshot(),
                constants=portable(constants if recorder._source else {}),
            )
        except Exception as error:
            if not isinstance(error, AdtoolError):
                recorder._session.raise_failure()  # the true cause, where NumPy has reworded it
                raise_if_library_refused(error)
            raise
        finally:
            recorder._discard()


def portable(constants: Mapping[str, Any]) -> str:
    """Those that are small, survive JSON unchanged, and are no absolute paths."""
    kept = {}
    for name, value in constants.items():
        with suppress(TypeError, ValueError):
            is_small = not isinstance(value, Sized) or len(value) <= MAX_CONSTANT_LENGTH
            is_path = isinstance(value, str) and os.path.isabs(value)
            if is_small and not is_path and json.loads(json.dumps(value)) == value:
                kept[name] = value
    return json.dumps(kept)


def raise_if_library_refused(error: Exception) -> None:
    """A TypeError from deep in a library that holds active values is about those values."""
    stack = list(traceback.walk_tb(error.__traceback__))[::-1]
    inside = list(takewhile(lambda entry: package_of(entry[0]) in LIBRARIES, stack))
    theirs = [frame for frame, _ in inside if package_of(frame) != "adtool"]
    if type(error) is TypeError and any(is_active(list(f.f_locals.values())) for f in theirs):
        message = f"{blame(stack)}: it needs plain numbers ({error}), {CONSEQUENCE}"
        raise DerivativeLostError(message) from error


def name_outputs(result: Any) -> dict[str, Any]:
    if isinstance(result, Mapping):
        outputs = {str(name): value for name, value in result.items()}
        if len(outputs) < len(result):
            raise RecordingError("Two keys of the function's result read the same. Rename one.")
    elif isinstance(result, tuple):
        outputs = {f"y{index}": value for index, value in enumerate(result)}
    elif dataclasses.is_dataclass(result):
        outputs = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    else:
        outputs = {} if result is None else {"y": result}
    if not outputs:
        raise RecordingError(
            "The function returned nothing. Return a number, an array, or a tuple or dict of those."
        )
    return outputs
