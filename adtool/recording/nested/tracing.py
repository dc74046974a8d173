"""Records a function that is called again and again: a callback, or one under `adtool.grad`."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from ...errors import AdtoolError
from ...tape import Floats, Tape, Variable
from ...tape.budget import Budget
from ..arrays.exports import raise_if_library_refused
from ..arrays.kernels.storage import new_array
from ..arrays.operands import parts_of
from ..kernels.recording import running_recording
from ..rebinding import rebound
from ..references import Search
from ..session import Scribe, Session, running_session

MOST_HEADS = 10_000  # a function that keeps finding new ones starts afresh


@dataclass
class Memory:
    """What one function's recordings leave for the next."""

    idle: list[Scribe] = field(default_factory=list)
    search: Search = field(default_factory=Search)
    last: tuple[object, Tape] | None = None
    """A short tape, and what tells its entries from others."""


@lru_cache(maxsize=64)
def memory_of(key: object) -> Memory:
    return Memory()


def code_of(function: Any) -> object:
    """Closures of one definition have the same."""
    while isinstance(function, partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return (code, code.co_filename) if code else type(function)


@contextmanager
def inner_session(key: object, *, is_in_solver: bool = False) -> Iterator[Session]:
    """Its recording is yet to be started. An error of ours in it ends those around it too."""
    idle, outer = memory_of(key).idle, running_recording()
    try:
        scribe = idle.pop()
    except IndexError:
        scribe = Scribe()
    around = running_session()
    session = Session("primal", not around or around.has_source, None, Budget(), None, scribe)
    session.is_in_solver = is_in_solver or (around is not None and around.is_in_solver)
    try:
        yield session
    finally:
        failure, session.recording.failure = session.recording.failure, None
        if outer is not None:
            outer.failure = outer.failure or failure
    if len(scribe.heads.build()) < MOST_HEADS:
        idle.append(scribe)


@contextmanager
def traced(
    call: Callable[[Any], Mapping[str, Any]],
    x: Floats,
    key: object,
    *roots: object,
    is_in_solver: bool = False,
) -> Iterator[Session]:
    """The session of a recording that has ended. Its inputs are `x`, and what it has borrowed.

    `call` gets that vector, and returns named outputs. `key` tells its code from others. With
    `roots`, names are rebound as for a recording that begins with those.
    """
    with (
        inner_session(key, is_in_solver=is_in_solver) as session,
        rebound(*roots, last=memory_of(key).search) if roots else nullcontext(),
    ):
        recording = session.recording
        active = new_array(x.copy(), session.add_input("x", x), recording)
        recording.stack.begin_below(frame for frame, _ in traceback.walk_stack(sys._getframe()))
        recording.start()
        try:
            for name, value in call(active).items():
                parts = parts_of(value)
                if parts.recording is not None:
                    parts.recording.accepts()  # raises for a value of another recording
                session.outputs[name] = Variable(parts.all_identifiers.copy(), parts.values.copy())
            session.raise_failure()
        except Exception as error:
            if not isinstance(error, AdtoolError):
                session.raise_failure()
                raise_if_library_refused(error)
            raise
        finally:
            recording.stop()
        yield session
