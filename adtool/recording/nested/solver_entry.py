"""Puts a solver's call on the tape, once its callbacks' tapes have proved enough to replay it."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import AdtoolError, BranchChangedError, UndefinedDerivativeError
from ...replay.probe import has_guards
from ...solvers.entries import NOT_CONVERGED, PROBLEMS, RULES
from ...solvers.layout import Arrays, Layout
from ...solvers.problem import LOCK, Problem
from ..arrays.kernels.operands import identifiers_within, plain_within
from ..arrays.operands import as_floats, is_active, refusal, with_identifiers
from ..calls import record_call
from ..kernels.recording import Recording, quietly, running_recording, suspended
from .callbacks import Parameters, TracedPaths
from .loans import Loans, outer_values

MOST_REHEARSALS = 200


class Entry:
    def __init__(
        self,
        solver: str,
        callbacks: Mapping[str, TracedPaths],
        parameters: Parameters,
        given: Arrays,
        options: Arrays,
    ) -> None:
        self._solver, self._callbacks, self._parameters = solver, callbacks, parameters
        self.given = given
        self.options: Arrays = options | {"converged": True}
        self._is_traced = False

    def but(self, given: Arrays, **options: Any) -> "Entry":
        """Another question about the same solution."""
        other = copy.copy(self)
        other.given, other.options = self.given | given, self.options | options
        return other

    def _call(self, outputs: Layout) -> tuple[Any, list[Any], Arrays]:
        """The entry's vector, tapes and options, with the paths so far."""
        parameters = outer_values(np.array(self._parameters.values), list(self._parameters.indices))
        given = self.given | {"parameters": as_floats(parameters)}
        paths = {name: own.paths for name, own in self._callbacks.items()}
        options = self.options | {
            "inputs": {name: np.shape(value) for name, value in given.items()},
            "outputs": outputs.shapes,
            "paths": {name: [indices for _, indices in own] for name, own in paths.items()},
        }
        vector = np.concatenate([np.ravel(value) for value in given.values()])
        return vector, [tape for own in paths.values() for tape, _ in own], options

    def _rehearse(self, problem: Problem, recorded: Arrays) -> None:
        """A replay and its derivatives may visit points that SciPy has not."""
        outputs, self.options["converged"] = problem.solve()
        if self.options["converged"] and not problem.agrees(outputs, recorded):
            raise problem.failure("finds another solution when it is replayed. Start it nearer.")
        if self.options["converged"] and any(has_guards(tape.heads) for tape in problem.tapes):
            try:
                problem.reverse(recorded, problem.rehearsal_weights())
            except BranchChangedError:
                if any(own.missed is not None for own in problem.used_callbacks().values()):
                    raise
            except AdtoolError:
                pass  # for those who ask for that derivative

    def _complete_paths(self, layout: Layout, recorded: Arrays) -> None:
        for _ in range(MOST_REHEARSALS):
            vector, tapes, options = self._call(layout)
            if not is_active(vector):
                return
            problem = PROBLEMS[self._solver](self._solver, plain_within(vector), tapes, options)
            try:
                with LOCK, suspended():
                    return quietly(self._rehearse, problem, recorded)  # type: ignore[no-any-return]
            except BranchChangedError as error:
                missed = {
                    n: c.missed for n, c in problem.used_callbacks().items() if c.missed is not None
                }
                if not [name for name, x in missed.items() if self._callbacks[name].add(x)]:
                    raise refusal(
                        f"{self._solver} cannot be replayed, as it hangs on rounding: {error}"
                    ) from None
            except UndefinedDerivativeError as error:
                raise refusal(str(error)) from None

    def record(self, outputs: Arrays) -> Arrays:
        """The identifiers of those outputs, which are SciPy's."""
        recording = running_recording()
        assert recording is not None
        layout = Layout({name: np.shape(value) for name, value in outputs.items()})
        if recording.session().is_dry_run:  # only the touch counts
            recording.loans = recording.loans or Loans()
            return layout.split(recording.add_inputs(layout.size) + np.arange(layout.size))
        values = layout.join(outputs)
        if not self._is_traced:
            for paths in self._callbacks.values():
                paths.follow_log()
            self._complete_paths(layout, layout.split(values))
            self._is_traced = True
        vector, tapes, options = self._call(layout)
        if not options["converged"]:
            recording.warn(f"{self._solver} {NOT_CONVERGED}")
        result = record_call(
            RULES[self._solver], [vector, *tapes], options, lambda *_, **__: values
        )
        return layout.split(identifiers_within(result))


def activated(value: Any, identifiers: Any) -> Any:
    """A number or an array of SciPy's result, in its own type and layout."""
    value = value.copy("K") if isinstance(value, np.ndarray) else value
    recording: Recording | None = running_recording()
    return with_identifiers(value, np.reshape(identifiers, np.shape(value)), recording)
