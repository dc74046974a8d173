"""A solver's callback: watched while SciPy runs it, and then traced where SciPy has been."""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import BranchChangedError
from ...formats.native.inner import TAPE
from ...replay.validity import NOTE_WARNINGS
from ...solvers.callback import Callback
from ...tape import Chunk, Floats, Regions, Tape, Variable
from ...tape.identifiers import count_identifiers_up
from ..arrays.kernels.operands import holds_ours, recordings_within
from ..arrays.kernels.storage import as_buffer
from ..arrays.operands import refusal
from ..kernels.recording import resumed, running_recording, suspended
from ..leaves import shaped_as
from .enclosing import OUTER, plain_values
from .loans import Loans, Origin
from .tracing import code_of, traced

Outputs = Callable[[Any, Callable[[Any], Any]], Mapping[str, Any]]
"""Makes a tape's outputs of the variables and of the callback, which takes those as a vector. Among
them is the callback's own `value`."""

MOST_LOGGED = 1 << 23  # numbers
ROUNDING = 1e-10
IMPURE = (
    "the solver's function does not depend on its arguments and on active values alone: it keeps"
    " state, draws random numbers, or detaches an argument. So it cannot be replayed. Make it pure."
)


def for_scipy(function: Callable[..., Any]) -> Callable[..., Any]:
    """It runs in the recording that was suspended for SciPy, and returns plain numbers."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        with resumed():
            # What the function makes of an array may come to hold active values.
            given = (as_buffer(a.view()) if type(a) is np.ndarray else a for a in arguments)
            result = function(*given, **options)
            if not holds_ours(result):
                return result
            for recording in recordings_within(result):
                recording.accepts()
            return plain_values(result)

    return call


def flat(pieces: Sequence[Any]) -> Any:
    return np.concatenate(pieces, axis=None)


class Watched:
    """`variables` are the positions of the arguments that the solver varies, and `fixed` has the
    model's own values for others. With `has_extras`, only the first of its results counts."""

    def __init__(
        self,
        function: Callable[..., Any],
        variables: Sequence[int] | slice = (0,),
        *,
        has_extras: bool = False,
        fixed: Mapping[int, Any] | None = None,
    ) -> None:
        self._function, self._variables = function, variables
        self._has_extras, self._fixed = has_extras, fixed or {}
        self.log: list[tuple[Any, Any]] = []
        """Variables and values. A long one is thinned out."""
        self.has_written = False
        self._size, self._calls, self._stride = np.inf, 0, 1
        plain = for_scipy(function)

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            x = flat(pieces := [arguments[k] for k in self._places(arguments)])
            result = plain(*arguments, **options)
            self.has_written |= flat(pieces).tobytes() != x.tobytes()
            if len(x) <= self._size:  # a vectorised function may get many states at once
                self._size, self._example = len(x), (arguments, options)
                with suppress(ValueError, TypeError):  # for SciPy to report
                    self._note(x, np.array(result[0] if has_extras else result))
            return result

        self.for_scipy = call

    def _places(self, arguments: Sequence[Any]) -> Sequence[int]:
        is_slice = isinstance(self._variables, slice)
        return range(len(arguments))[self._variables] if is_slice else self._variables  # type: ignore[index, return-value]

    def _note(self, x: Any, value: Any) -> None:
        if self._calls % self._stride == 0:
            self.log.append((x, value))
            if len(self.log) * (x.size + value.size + 30) > MOST_LOGGED:
                self.log, self._stride = self.log[::2], 2 * self._stride
        self._calls += 1

    def expect(self, arguments: tuple[Any, ...]) -> None:
        """For a call that SciPy has not made."""
        x = flat([arguments[k] for k in self._places(arguments)])
        self._size, self._example = len(x), (arguments, {})
        self.log.append((x, np.nan))

    def visited(self) -> list[tuple[Floats, Floats]]:
        """The latest first."""
        return [
            (x * 1.0, np.ravel(value)) for x, value in reversed(self.log) if len(x) == self._size
        ]

    def trace(self, x: Floats, outputs: Outputs) -> tuple[Tape, Loans | None]:
        def call(vector: Any) -> Any:
            arguments, options = self._example
            places = self._places(arguments)
            like = [
                np.asarray(arguments[k]) if np.ndim(arguments[k]) else arguments[k] for k in places
            ]
            given = dict(enumerate(arguments)) | dict(self._fixed)
            given |= dict(zip(places, shaped_as(like, vector), strict=True))
            result = self._function(*given.values(), **options)
            return result[0] if self._has_extras else result

        key = code_of(self._function), "callback"
        with traced(lambda vector: outputs(vector, call), x, key, is_in_solver=True) as session:
            return session.snapshot(), session.recording.loans


class Parameters:
    """The active values that the callbacks of one solver read."""

    def __init__(self) -> None:
        self.values: list[float] = []
        self.indices: dict[Origin, int] = {}

    def index(self, origin: Origin, value: float) -> int:
        if origin not in self.indices:
            self.indices[origin] = len(self.values)
            self.values.append(value)
        return self.indices[origin]


def without_inputs(tape: Tape, unused: Any) -> Tape:
    """For inputs that the tape has entries for, and does not list."""
    is_kept = np.ones(tape.identifier_count + 1, bool)
    is_kept[unused] = False

    def thinned(chunk: Chunk) -> Chunk:
        results, stays = chunk.result_array, np.ones(len(chunk.heads), bool)
        stays[tape.heads.assigns[chunk.heads]] = is_kept[results]
        return replace(chunk, heads=chunk.heads[stays], results=results[is_kept[results]])

    return count_identifiers_up(replace(tape, chunks=tuple(map(thinned, tape.chunks))))


def as_path(tape: Tape, loans: Loans | None, parameters: Parameters) -> tuple[Tape, list[int]]:
    """Nothing of its point is left in it, so that a loop's solvers have equal tapes."""
    inputs, indices, unused = dict(tape.inputs), [], np.empty(0)
    if loans is not None:
        identifiers, values, origins = loans.parameters(tape)
        is_read = np.array([origin is not None for origin in origins], bool)
        indices = [
            parameters.index(at, x) for at, x in zip(origins, values.tolist(), strict=True) if at
        ]
        inputs[OUTER], unused = (
            Variable(identifiers[is_read], values[is_read]),
            identifiers[~is_read],
        )

    def blank(variables: Mapping[str, Variable]) -> dict[str, Variable]:
        return {
            n: replace(v, values=np.where(v.identifiers, 0, v.values)) for n, v in variables.items()
        }

    tape = replace(
        tape, inputs=blank(inputs), outputs=blank(tape.outputs), notes=(), regions=Regions()
    )
    tape = without_inputs(tape, unused) if len(unused) else tape
    return TAPE.build(TAPE.layout(tape), None), indices


class TracedPaths:
    """The paths of one callback. They grow as points turn up at which none holds."""

    def __init__(self, watched: Watched, outputs: Outputs, parameters: Parameters) -> None:
        self._watched, self._outputs, self._parameters = watched, outputs, parameters
        self.paths: list[tuple[Tape, list[int]]] = []

    def _path_at(self, x: Floats) -> tuple[tuple[Tape, list[int]], Floats]:
        (tape, loans), recording = self._watched.trace(x, self._outputs), running_recording()
        assert recording is not None
        for kind in {note.kind for note in tape.notes} & NOTE_WARNINGS.keys():
            recording.note(kind)
        path, first = as_path(tape, loans, self._parameters), self.paths[:1]
        if first and first[0][0].flat_outputs.size != path[0].flat_outputs.size:
            raise refusal("the solver's function returns results of several shapes. Give it one.")
        return path, tape.outputs["value"].values.ravel()

    def add(self, x: Floats) -> bool:
        """Returns whether the path is new."""
        path, _ = self._path_at(x)
        is_new = not is_same_path(path, self.paths)
        self.paths += [path] * is_new
        return is_new

    def follow_log(self) -> None:
        """Find a path for each point that SciPy has visited, and hold it to the value there."""
        callback, noise = None, 0.0
        for x, value in self._watched.visited():
            if (replayed := self._replayed(callback, x)) is None:
                self.add(x)
                callback = Callback(self.paths[::-1], np.array(self._parameters.values))
                if (replayed := self._replayed(callback, x)) is None:
                    continue  # rounding has flipped a guard
            gap = np.abs(replayed - value).max(initial=0)
            if gap > noise and gap > ROUNDING * np.abs(value).max():
                path, again = self._path_at(x)
                if not is_same_path(path, self.paths) or np.abs(again - value).max() > gap / 2:
                    raise refusal(IMPURE)
                noise = 10 * gap  # terms have cancelled

    @staticmethod
    def _replayed(callback: Callback | None, x: Floats) -> Floats | None:
        with suspended(), suppress(BranchChangedError):
            return None if callback is None else callback(x)[callback.outputs.places["value"]]
        return None


def is_same_path(path: tuple[Tape, list[int]], others: list[tuple[Tape, list[int]]]) -> bool:
    """By the entries alone, as the tables of heads grow from trace to trace."""

    def entries(tape: Tape) -> list[bytes]:
        columns = (column for c in tape.chunks for column in (c.heads, c.arguments, c.numbers))
        payloads = (chunk.call.payload for chunk in tape.chunks if chunk.call)
        return [part.tobytes() for part in (*columns, *payloads, tape.flat_outputs.values)]

    return any(own == path[1] and entries(tape) == entries(path[0]) for tape, own in others)
