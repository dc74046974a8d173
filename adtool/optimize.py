"""A tape as callables for SciPy's optimisers."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import PointError
from .formats.files import takes_path
from .recording.again import recording_again
from .recording.arguments.binding import bind_by_name
from .recording.origin import origin_of
from .replay.branches import Branches
from .replay.directions import for_unit_sweeps
from .replay.doubts import warn_of_doubts, warn_of_kinks
from .replay.jacobians import dense_jacobian
from .replay.points import Named, as_floats, overlay, seed_vector, wholes_of
from .replay.validity import require_primal, warn_of_notes
from .replay.ways import compute_outputs, pull_back, second_order
from .replay.ways.way import SecondOrder
from .tape import Floats, Tape
from .tape.variables import by_name

Result = TypeVar("Result")


class Objective:
    """All callables take one flat vector `x`. See `adtool.objective`."""

    def __init__(
        self,
        tape: Tape,
        function: Callable[..., Any] | str | None,
        constants: Mapping[str, Any],
        variables: Iterable[str] | None,
        seed: Named | None,
    ) -> None:
        require_primal(tape, "An objective")
        warn_of_notes(tape)
        again = None if function is None else recording_again(tape, function, dict(constants))

        def record(point: Floats) -> Tape:
            assert again is not None
            warn_of_notes(fresh := again(point))
            return fresh

        self._branches: Branches = tape.branches or Branches([tape], again and record)
        wholes = wholes_of(tape.inputs) - tape.inputs.keys()
        chosen = {
            name: 1
            for given in (tape.inputs if variables is None else variables)
            for name in (
                [given]
                if given not in wholes
                else [n for n in tape.inputs if given in wholes_of([n])]
            )
        }
        self._free = overlay(tape.inputs, np.zeros(tape.flat_inputs.size), chosen, "input") != 0
        self._base = tape.flat_inputs.values
        is_scalar = seed is not None or [v.shape for v in tape.outputs.values()] == [()]
        self._weights = seed_vector(tape.outputs, seed, "output") if is_scalar else None
        self._second: tuple[bytes, SecondOrder] | None = None
        self.x0: Floats = self._base[self._free]
        """The recorded point."""

    @property
    def recordings(self) -> int:
        """How often a flipped guard has made it record again."""
        return self._branches.recordings

    @property
    def tape(self) -> Tape:
        """The one that held at the last point."""
        return self._branches.tapes[0]

    def point(self, x: ArrayLike) -> dict[str, Floats]:
        """A flat vector as the model's named inputs."""
        return by_name(self.tape.inputs, self._spread(x, self._base))

    def _spread(self, x: ArrayLike, rest: Floats) -> Floats:
        given, vector = as_floats("x", x), rest.copy()
        if given.size != len(self.x0):
            raise PointError(
                f"x has {given.size} elements, and the objective takes {len(self.x0)}."
            )
        vector[self._free] = given.ravel()
        return vector

    def _at(
        self, x: ArrayLike, replay: Callable[[Tape, Floats | None], Result]
    ) -> tuple[Result, Floats | None]:
        """Also returns the point, which is None if it has been recorded just now."""
        return self._branches.replay(
            self._spread(x, self._base), lambda tape, point: (replay(tape, point), point)
        )

    def _derivatives_at(self, x: ArrayLike, replay: Callable[[Tape, Floats | None], Any]) -> Any:
        result, point = self._at(x, replay)
        is_recorded = point is None or np.array_equal(point, self.tape.flat_inputs.values)
        warn_of_doubts(self.tape, None if is_recorded else point, result.edges)
        return result

    def fun(self, x: ArrayLike) -> Any:
        """The objective, or the vector of residuals."""
        outputs = self._at(x, compute_outputs)[0]
        return outputs if self._weights is None else self._weighted(outputs, self._weights)

    @staticmethod
    def _weighted(outputs: Floats, weights: Floats) -> float:
        return float(outputs[weights != 0] @ weights[weights != 0])

    def _scalar_weights(self) -> Floats:
        return (
            seed_vector(self.tape.outputs, None, "output")
            if self._weights is None
            else self._weights
        )

    def fun_and_jac(self, x: ArrayLike) -> tuple[float, Floats]:
        """Both from one replay, for `minimize(..., jac=True)`."""
        weights = self._scalar_weights()
        outputs, gradient, _ = self._derivatives_at(
            x, lambda tape, point: pull_back(tape, point, weights)
        )
        return self._weighted(outputs, weights), gradient[self._free]

    def jac(self, x: ArrayLike) -> Floats:
        """The gradient, or the residuals' Jacobian."""
        if self._weights is not None:
            return self.fun_and_jac(x)[1]
        return dense_jacobian(self._derivatives_at(x, for_unit_sweeps), None).compress(
            self._free, axis=1
        )

    def hessp(self, x: ArrayLike, p: ArrayLike) -> Floats:
        key, weights = as_floats("x", x).tobytes(), self._scalar_weights()
        if self._second is None or self._second[0] != key:
            second = self._derivatives_at(x, lambda tape, point: second_order(tape, point, weights))
            warn_of_kinks(self.tape, second.kinks())
            self._second = key, second
        return (
            self._second[1].times(self._spread(p, np.zeros(len(self._base)))).compress(self._free)
        )

    def hess(self, x: ArrayLike) -> Floats:
        return np.array([self.hessp(x, unit) for unit in np.eye(len(self.x0))])


@takes_path
def objective(
    tape: Tape,
    function: Callable[..., Any] | str | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
    variables: Iterable[str] | None = None,
    seed: Named | None = None,
) -> Objective:
    """`fun`, `jac`, `hessp` and `x0` for `scipy.optimize.minimize`, if the tape has one scalar
    output or `seed` weighs several. Otherwise `fun` and `jac` for `least_squares`.

    Only the inputs in `variables` move, all by default. Given the `function` that was recorded,
    it records again when a guard flips. A tape from a file needs the `constants` that it lacks.
    """
    if function is not None and not isinstance(function, str):
        bind_by_name(function, tape.inputs, origin_of(tape).constants | dict(constants or {}))
    return Objective(tape, function, constants or {}, variables, seed)
