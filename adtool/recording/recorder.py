"""Step-by-step recording."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from types import FrameType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import PointError, RecordingError, announce, check_option
from ..replay.doubts import users_line
from ..replay.points import as_floats
from ..tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    IdentifierScheme,
    Strategy,
    Tape,
    Variable,
)
from ..tape.budget import Memory, budget_of
from ..tape.identifiers import with_identifiers
from ..tape.variables import MOST_EMPTY_ROWS, empty_rows
from .arrays.kernels.operands import holds_complex, holds_ours, plain_within, recordings_within
from .arrays.kernels.storage import new_array
from .arrays.operands import Parts, parts_of
from .direct_access import DirectAccess
from .intake import Draft
from .kernels.real import peek, real_of
from .nested.enclosing import Enclosing, is_live, owners_of, snapshot_of, with_borrowed_inputs
from .rebinding import rebound
from .session import Position, Session
from .source import HIDDEN_PACKAGES, package_of


def frames_above_caller() -> list[FrameType]:
    frames, frame = list[FrameType](), inspect.currentframe()
    while frame is not None:
        if frames or package_of(frame) not in HIDDEN_PACKAGES:
            frames.append(frame)
        frame = frame.f_back
    return frames[1:]


class Recorder(DirectAccess):
    """Records code that is not one function. `with recorder:` starts and stops it."""

    _draft: Draft | None = None

    def __init__(
        self,
        *,
        strategy: Strategy = "primal",
        identifiers: IdentifierScheme = "linear",
        source: bool = True,
        rebind: bool = True,
        progress: Callable[[int], None] | None = None,
        memory: Memory = None,
    ) -> None:
        check_option("strategy", strategy, STRATEGIES)
        check_option("identifiers", identifiers, IDENTIFIER_SCHEMES)
        self._strategy, self._scheme, self._budget = strategy, identifiers, budget_of(memory)
        self._source, self._rebind, self._progress = source, rebind, progress
        self._running: ExitStack | None = None
        self.reset()

    def reset(self, position: Position | None = None) -> None:
        """Forget all that was recorded, or what came after `position`.

        A recorder that is running goes on running.
        """
        if position is not None:
            self._session.reset_to(position)
            self._seeds = {n: s for n, s in self._seeds.items() if n in self._session.outputs}
            return
        was_running = self._running is not None
        self.stop()
        self._session = Session(
            self._strategy, self._source, self._progress, self._budget, self._draft
        )
        self._recording = self._session.recording
        self._forget_vectors()
        if was_running:
            self.start()

    def position(self) -> Position:
        """The present end of the tape."""
        return self._session.position()

    def start(self) -> None:
        """Start or resume recording in this thread."""
        self._start(frames_above_caller(), ())

    def _start(self, outer_frames: Iterable[FrameType], roots: tuple[object, ...]) -> None:
        if self._running:
            return
        with ExitStack() as running:
            if self._rebind:
                running.enter_context(rebound(*roots))
            self._recording.stack.begin_below(outer_frames)
            self._recording.start()
            running.callback(self._recording.stop)
            self._running = running.pop_all()

    def stop(self) -> None:
        """Stop recording. Work done while stopped is passive."""
        running, self._running = self._running, None
        if running:
            running.close()

    def _discard(self) -> None:
        try:
            self.stop()
        finally:
            # Its traceback holds reals, which hold the recording: a cycle that nothing collects.
            self._recording.failure = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def register_input(self, name: str, value: ArrayLike) -> Any:
        """Returns an active copy of `value`, a scalar or an array, to compute with.

        It has the memory order of an array, and stands for a Python or a NumPy scalar as given.
        """
        check_name(name, self._session.inputs, "input")
        if is_live(value) and self._recording not in owners_of(value):
            self._session.outer_inputs[name] = snapshot_of(value)
        value = plain_within(value)
        values = as_floats(
            name, np.vectorize(peek, "O")(value) if holds_ours(value) else value, order="K"
        )
        identifiers = self._session.add_input(name, values)
        if values.ndim:
            return new_array(values, identifiers, self._recording)
        is_numpy = isinstance(value, np.generic | np.ndarray)
        return real_of(
            values[()] if is_numpy else values.item(), identifiers.item(), self._recording
        )

    def register_output(self, name: str, value: Any) -> None:
        """Make the present value of a scalar or an array an output."""
        check_name(name, self._session.outputs, "output")
        if not self._recording.has_started and not recordings_within(value):
            raise RecordingError(
                f"The output {name} was computed before the recorder had started, so it has no"
                " derivatives. Compute it within `with recorder:`, or after `recorder.start()`."
            )
        self._recording.settle()
        try:
            parts = (
                parts_of(value) if holds_ours(value) else Parts(as_floats(name, value), None, None)
            )
        except (ValueError, TypeError):
            raise RecordingError(
                f"The output {name} is not a real number or a rectangular array of them."
                " Return a number, an array, or a tuple or dict of those."
                + " Of a complex number, return the parts."
                * holds_complex(value)
            ) from None
        if empty_rows(parts.values.shape) > MOST_EMPTY_ROWS:
            raise RecordingError(
                f"The output {name} has no elements and too many rows. Leave it out."
            )
        identifiers = np.array(parts.all_identifiers, order="C")
        if identifiers.any() and parts.recording is not self._recording:
            raise RecordingError(f"The output {name} belongs to another recording.")
        if self._recording.watch:
            self._recording.watch.check_reads(identifiers.ravel(), 0)
        self._session.outputs[name] = Variable(identifiers, np.array(parts.values, order="C"))

    def tape(self) -> Tape:
        """The tape so far. Recording may go on afterwards."""
        return self._finished(self._session.snapshot()).decoded_if_short()

    def _finished(self, snapshot: Tape) -> Tape:
        session = self._session
        warn_of_recorded_steps(snapshot)
        snapshot, borrowed = with_borrowed_inputs(snapshot, self._recording)
        tape = with_identifiers(session.finished(session.probed(snapshot)), self._scheme)
        outer = session.outer_inputs | borrowed
        return replace(tape, enclosing=Enclosing(outer)) if outer else tape


def warn_of_recorded_steps(tape: Tape) -> None:
    """An ODE solver chooses its steps for the values, and those may ruin the derivatives."""
    for site in np.unique(tape.heads.site).tolist():
        if tape.sites.innermost(site).file.startswith("scipy/integrate/_ivp/"):
            announce(
                [
                    f"{users_line(tape.sites, site)} has recorded the steps of an ODE solver, whose"
                    " derivatives may be far off. Call solve_ivp or odeint, with rebinding on."
                ]
            )
            return


def check_name(name: object, taken: dict[str, Variable], kind: str) -> None:
    if not isinstance(name, str) or not name:
        raise PointError(f"An {kind}'s name must be text, not {name!r}.")
    if name in taken:
        raise PointError(f"There is an {kind} {name!r} already. Choose another name.")
