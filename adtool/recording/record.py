"""Records one function."""

import dataclasses
import inspect
import json
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import AdtoolError
from ..formats.atomic import PathLike, replacing, writing
from ..formats.files import load
from ..formats.native.writing import write_tape
from ..replay.points import Named, assemble
from ..tape import IdentifierScheme, Strategy, Tape
from ..tape.budget import Memory
from .arrays.exports import raise_if_library_refused
from .intake import Draft
from .nested.enclosing import is_live, overlaid, plain_values
from .origin import Origin, portable
from .outputs import name_outputs
from .rebinding import stand_in_for
from .recorder import Recorder
from .target import Model, bind_by_name, opened
from .verification import verify_against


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
    verify: bool = False,
    memory: Memory = None,
    uncompressed: bool = False,
) -> Tape:
    """Run `function` on active copies of the values in `at`, passed by name, and return its tape.

    `function` may also be a target such as "model.py:f". `constants` are passed as they are.
    `source=False` leaves the text of the source lines out of the tape, and `rebind=False` leaves
    `math` and NumPy alone. `progress` is called now and then with the number of statements so far.
    With `output`, the tape streams to that file as it grows, `uncompressed` if asked.
    `verify` also runs the function on plain values, and fails if the tape disagrees with that.
    A tape that needs more than `memory` stays encoded, and is replayed with checkpoints.
    """
    options: Any = {"strategy": strategy, "identifiers": identifiers, "source": source}
    recorder = Recorder(**options, rebind=rebind, progress=progress, memory=memory)
    with opened(function) as model:
        job = Job(model, at, constants or {})
        if output is None:
            tape = recorder._finished(job.run(recorder)).decoded_if_short()
            if verify:
                job.verify(tape)
        else:
            job.run_to_file(recorder, output, verify=verify, uncompressed=uncompressed)
            tape = load(output, memory=memory)
    object.__setattr__(tape, "origin", job.origin)
    return tape


class Job:
    """A model and what to call it with."""

    def __init__(self, model: Model, at: Named, constants: Mapping[str, Any]) -> None:
        is_nested = isinstance(at, Mapping) and is_live(list(at.values()))
        plain = {name: plain_values(value) for name, value in at.items()} if is_nested else at
        self._model, self._point = model, assemble(plain)
        self._outer = overlaid(self._point, at) if is_nested else {}
        self.origin = Origin(plain, constants)

    def run(self, recorder: Recorder) -> Tape:
        """Record the model, and return the recorder's snapshot."""
        constants = dict(self.origin.constants)  # rebinding may swap the functions among them
        kept = portable(constants) if recorder._source else {}
        remembered: Any = {
            "constants": json.dumps(kept),
            "omitted_constants": tuple(name for name in constants if name not in kept),
        }
        model = stand_in_for(self._model) if recorder._rebind else self._model
        call = bind_by_name(model, self._point, constants)
        given = self.origin.inputs(self._point)
        inputs = {name: recorder.register_input(name, value) for name, value in given.items()}
        recorder._session.outer_inputs |= self._outer
        recorder._start(filter(None, [inspect.currentframe()]), (self._model, constants))
        try:
            for name, value in name_outputs(call(inputs)).items():
                recorder.register_output(name, value)
            return dataclasses.replace(recorder._session.snapshot(), **remembered)
        except Exception as error:
            if not isinstance(error, AdtoolError):
                recorder._session.raise_failure()  # the true cause, where NumPy has reworded it
                raise_if_library_refused(error)
            raise
        finally:
            recorder._discard()

    def run_to_file(
        self, recorder: Recorder, path: PathLike, *, verify: bool, uncompressed: bool
    ) -> Tape:
        """Of the tape that it returns, only the tables can be read."""
        with replacing(path, around_model=True) as file:
            recorder._draft = draft = Draft.begun(file, path, compress=not uncompressed)
            recorder.reset()
            tape = recorder._finished(self.run(recorder))
            tape.require_whole("A file")
            if verify:
                self.verify(tape)
            with writing(path):
                write_tape(tape, file, compress=draft.compress, draft=draft.file)
        return tape

    def verify(self, tape: Tape) -> None:
        call = bind_by_name(self._model, self._point, self.origin.constants)
        verify_against(tape, self.origin, call)
