"""Records a function that is called again and again: a callback, or one under `adtool.grad`."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import AdtoolError
from ...tape import Floats, Tape, Variable
from ...tape.budget import Budget
from ..arrays.exports import raise_if_library_refused
from ..arrays.kernels.storage import new_array
from ..arrays.operands import parts_of
from ..kernels.recording import Recording, running_recording
from ..rebinding import Search, rebound
from ..session import Scribe, Session

MOST_HEADS = 10_000  # a function that keeps finding new ones starts afresh


class Trace(NamedTuple):
    tape: Tape
    """It has one input, `x`. What the recording has borrowed is not yet among its inputs."""
    recording: Recording


@lru_cache(maxsize=64)
def memory_of(key: object) -> tuple[list[Scribe], Search]:
    """The scribes that are idle, and where the function's names were found."""
    return [], Search()


def code_of(function: Any) -> object:
    """Closures of one definition have the same."""
    while isinstance(function, partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return (code, code.co_filename) if code else type(function)


@contextmanager
def inner_session(key: object) -> Iterator[Session]:
    """Its recording is yet to be started. An error of ours in it ends those around it too."""
    idle, outer = memory_of(key)[0], running_recording()
    try:
        scribe = idle.pop()
    except IndexError:
        scribe = Scribe()
    session = Session("primal", True, None, Budget(), None, scribe)
    try:
        yield session
    finally:
        failure, session.recording.failure = session.recording.failure, None
        if outer is not None:
            outer.failure = outer.failure or failure
    if len(scribe.heads.build()) < MOST_HEADS:
        idle.append(scribe)


def traced(
    call: Callable[[Any], Mapping[str, Any]], x: Floats, key: object, *roots: object
) -> Trace:
    """`call` gets the vector as an active one, and returns named outputs. `key` tells its code from
    others. With `roots`, names are rebound as for a recording that begins with those."""
    with (
        inner_session(key) as session,
        rebound(*roots, last=memory_of(key)[1]) if roots else nullcontext(),
    ):
        recording = session.recording
        active = new_array(x.copy(), session.add_input("x", x), recording)
        recording.stack.begin_below(filter(None, [inspect.currentframe()]))
        recording.start()
        try:
            for name, value in call(active).items():
                parts = parts_of(value)
                if parts.recording is not None:
                    parts.recording.accepts()  # raises for a value of another recording
                columns = (
                    np.array(column, order="C") for column in (parts.all_identifiers, parts.values)
                )
                session.outputs[name] = Variable(*columns)
            return Trace(session.snapshot(), recording)
        except Exception as error:
            if not isinstance(error, AdtoolError):
                session.raise_failure()
                raise_if_library_refused(error)
            raise
        finally:
            recording.stop()
