"""Records one function."""

import dataclasses
import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..errors import AdtoolError, OutputError, announce
from ..formats.atomic import PathLike, descriptor_named, replacing, writing
from ..formats.files import load
from ..formats.native.writing import write_tape
from ..replay.points import Named, assemble
from ..tape import Floats, IdentifierScheme, Strategy, Tape
from ..tape.budget import Memory
from .arguments.advice import advise_on_counts
from .arguments.binding import bind_by_name
from .arguments.flat import FlatArguments
from .arguments.templates import Model
from .arrays.exports import raise_if_library_refused
from .intake import Draft
from .nested.enclosing import is_live, overlaid, plain_values
from .origin import Origin, portable
from .rebinding import stand_in_for
from .recorder import Recorder
from .target import opened
from .verification import verify_against

# What a model raises on a float for an integer, or on an array for a named tuple.
WRONG_TYPE = (TypeError, IndexError, AttributeError)


def record(
    function: Callable[..., Any] | str,
    at: Mapping[str, Any] | Sequence[str],
    constants: Mapping[str, Any] | None = None,
    *,
    strategy: Strategy = "primal",
    identifiers: IdentifierScheme = "linear",
    source: bool = True,
    rebind: bool = True,
    progress: Callable[[int], None] | None = None,
    output: PathLike | None = None,
    verify: bool = False,
    memory: Memory = None,
    uncompressed: bool = False,
) -> Tape:
    """Run `function` on active copies of the values in `at`, passed by name, and return its tape.

    A value may be nested, and `...` or a name alone stands for the argument's default.
    `function` may also be a target such as "model.py:f". `constants` are passed as they are.
    `source=False` leaves the text of the source lines out of the tape, and `rebind=False` leaves
    `math` and NumPy alone. `progress` is called now and then with the number of statements so far.
    With `output`, the tape streams to that file as it grows, `uncompressed` if asked.
    `verify` also runs the function on plain values, and fails if the tape disagrees with that.
    A tape that needs more than `memory` stays encoded, and is replayed with checkpoints.
    """
    options: Any = {"strategy": strategy, "identifiers": identifiers, "source": source}
    options |= {"rebind": rebind, "progress": progress, "memory": memory}
    if output is not None and descriptor_named(output) is not None:
        raise OutputError(f"A tape cannot be read back from {output}. Record it, and then save it.")
    with opened(function) as model:
        job = Job(model, FlatArguments(model, at, constants or {}), options, verify=verify)
        tape = job.run(output, uncompressed)
    if output is not None:
        tape = load(output, memory=memory)
    object.__setattr__(tape, "origin", job.origin)
    return tape


class Job:
    """A model, what to call it with, and the options of its `Recorder`."""

    def __init__(
        self,
        model: Model,
        arguments: FlatArguments,
        options: dict[str, Any],
        *,
        verify: bool = False,
        is_quiet: bool = False,
    ) -> None:
        self._model, self._arguments, self._options = model, arguments, options
        self._verifies, self._is_quiet, self._model_has_failed = verify, is_quiet, False
        self._left_out: list[str] = []

    def run(self, path: PathLike | None = None, uncompressed: bool = False) -> Tape:
        """Of a tape that has gone to a file, only the tables can be read."""
        while True:
            recorder, self._model_has_failed = Recorder(**self._options), False
            try:
                if path is None:
                    tape = self._recorded(recorder, decoded=True)
                else:
                    tape = self._written(recorder, path, uncompressed)
                break
            except Exception as error:
                if not (self._model_has_failed and self._arguments.revise(error)):
                    advise_on_counts(error, self._arguments.inputs)
                    raise
        left_out = f"Left out of the outputs, as no numbers: {', '.join(self._left_out[:12])}."
        if not self._is_quiet:
            announce(self._arguments.notes() + [left_out] * bool(self._left_out))
        return tape

    def _written(self, recorder: Recorder, path: PathLike, uncompressed: bool) -> Tape:
        with replacing(path, around_model=True) as file:
            recorder._draft = draft = Draft.begun(file, path, compress=not uncompressed)
            recorder.reset()
            tape = self._recorded(recorder, decoded=False)
            tape.require_whole("A file")
            with writing(path):
                write_tape(tape, file, compress=draft.compress, draft=draft.file)
        return tape

    def _recorded(self, recorder: Recorder, *, decoded: bool) -> Tape:
        at = self._arguments.inputs
        is_nested = is_live(list(at.values()))
        plain = {name: plain_values(value) for name, value in at.items()} if is_nested else at
        point = assemble(plain, self._arguments.whole)
        self.origin = Origin(plain, self._arguments.constants)
        outer = overlaid(point, at) if is_nested else {}
        tape = recorder._finished(self._snapshot(recorder, point, outer))
        tape = tape.decoded_if_short() if decoded else tape
        if self._verifies:
            verify_against(
                tape, self.origin, bind_by_name(self._model, point, self.origin.constants)
            )
        return tape

    def _snapshot(self, recorder: Recorder, point: Mapping[str, Floats], outer: Named) -> Tape:
        constants = dict(self.origin.constants)  # rebinding may swap the functions among them
        kept = portable(constants) if recorder._source else {}
        remembered: Any = {
            "constants": json.dumps(kept),
            "omitted_constants": tuple(name for name in constants if name not in kept),
        }
        model = stand_in_for(self._model) if recorder._rebind else self._model
        call = bind_by_name(model, point, constants, self._left_out)
        given = self.origin.inputs(point)
        inputs = {name: recorder.register_input(name, value) for name, value in given.items()}
        recorder._session.outer_inputs |= outer
        recorder._session.may_have_counts = bool(self._arguments.possible_counts)
        recorder._start(filter(None, [inspect.currentframe()]), (self._model, constants))
        try:
            for name, value in call(inputs).items():
                recorder.register_output(name, value)
            return dataclasses.replace(recorder._session.snapshot(), **remembered)
        except Exception as error:
            self._model_has_failed = isinstance(error, WRONG_TYPE)
            if not isinstance(error, AdtoolError):
                recorder._session.raise_failure()  # the true cause, where NumPy has reworded it
                raise_if_library_refused(error)
            raise
        finally:
            recorder._discard()
