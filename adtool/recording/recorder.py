"""Step-by-step recording."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from types import FrameType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import shortcuts
from ..core.callstack import CallStack
from ..core.real import Real, make_reals, peek, set_numpy_support
from ..core.recording import Recording
from ..core.writer import TapeWriter
from ..errors import PointError, RecordingError, check_option
from ..replay.points import as_floats
from ..rewrite.identifiers import with_identifiers
from ..tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    Chunk,
    Heads,
    IdentifierScheme,
    Note,
    Shape,
    Strategy,
    Tape,
    Variable,
)
from . import ufuncs
from .rebinding import rebound
from .source import HIDDEN_PACKAGES, build_sites, describe, package_of

set_numpy_support(ufuncs)
shortcuts.install()


def frames_above_caller() -> list[FrameType]:
    frames, frame = list[FrameType](), inspect.currentframe()
    while frame is not None:
        if frames or package_of(frame) not in HIDDEN_PACKAGES:
            frames.append(frame)
        frame = frame.f_back
    return frames[1:]


class Recorder:
    """Records code that is not one function. `with recorder:` starts and stops it."""

    def __init__(
        self,
        *,
        strategy: Strategy = "primal",
        identifiers: IdentifierScheme = "linear",
        source: bool = True,
        rebind: bool = True,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        check_option("strategy", strategy, STRATEGIES)
        check_option("identifiers", identifiers, IDENTIFIER_SCHEMES)
        self._strategy, self._identifiers = strategy, identifiers
        self._source, self._rebind, self._progress = source, rebind, progress
        self._running: ExitStack | None = None
        self.reset()

    def reset(self) -> None:
        """Stop, and forget everything for a new recording."""
        self.stop()
        chunks, progress = list[Chunk](), self._progress

        def keep(*columns: Any) -> None:
            chunks.append(Chunk(*columns))
            if progress:
                progress(chunks[-1].results.stop - 1)  # type: ignore[union-attr]

        self._chunks = chunks
        self._recording = Recording(
            TapeWriter(keep), CallStack(describe), self._strategy == "jacobian"
        )
        self._inputs: dict[str, Variable] = {}
        self._outputs: dict[str, Variable] = {}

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

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def register_input(self, name: str, value: ArrayLike) -> Any:
        """Returns an active copy of `value`, a scalar or an array, to compute with."""
        check_name(name, self._inputs, "input")
        values = as_floats(name, peek(value))
        first = self._recording.add_inputs(values.size)
        identifiers = np.arange(first, first + values.size, dtype=np.uint32)
        self._inputs[name] = Variable(identifiers.reshape(values.shape), values)
        reals = make_reals(self._recording, values.ravel(), identifiers)
        return np.fromiter(reals, object).reshape(values.shape) if values.ndim else reals[0]

    def register_output(self, name: str, value: Any) -> None:
        """Make the present value of a scalar or an array an output."""
        check_name(name, self._outputs, "output")
        self._recording.settle()
        elements = np.array(value, object)
        reals = [element for element in elements.flat if type(element) is Real]
        if any(real.recording not in (None, self._recording) for real in reals):
            raise RecordingError(f"The output {name} belongs to another recording.")
        try:
            values = as_floats(name, [peek(element) for element in elements.flat])
            values = values.reshape(elements.shape)
        except ValueError:
            raise RecordingError(
                f"The output {name} is not a real number or a rectangular array of them."
                " Return a number, an array, or a tuple or dict of those."
            ) from None
        identifiers = [getattr(element, "identifier", 0) for element in elements.flat]
        self._outputs[name] = Variable(
            np.array(identifiers, np.uint32).reshape(elements.shape), values
        )

    def tape(self) -> Tape:
        """The tape so far. Recording may go on afterwards."""
        recording = self._recording
        self._raise_failure()
        recording.settle()
        recording.writer.close_chunk()
        shapes = tuple(Shape.decode(*shape) for shape in recording.writer.shapes)
        rows = np.array(recording.writer.head_rows, np.uint32).reshape(-1, 3)
        tape = Tape(
            strategy=self._strategy,
            identifiers="linear",
            identifier_count=recording.writer.identifier_count,
            inputs=self._inputs,
            outputs=self._outputs,
            chunks=tuple(self._chunks),
            heads=Heads(shapes, *rows.T.copy()),
            sites=build_sites(recording.stack.sites, self._source),
            notes=tuple(Note("detached", *item) for item in recording.detached.items()),
        )
        return with_identifiers(tape, self._identifiers)

    def _raise_failure(self) -> None:
        """A model that catches one of adtool's errors goes a way that plain floats would not."""
        if failure := self._recording.failure:
            raise failure


def check_name(name: object, taken: dict[str, Variable], kind: str) -> None:
    if not isinstance(name, str) or not name:
        raise PointError(f"An {kind}'s name must be text, not {name!r}.")
    if name in taken:
        raise PointError(f"There is an {kind} {name!r} already. Choose another name.")
