"""How the states of a trajectory depend on its start time, its start and its parameters.

Those three, in that order, are its *causes*. Each derivative is the solution of another ODE, by the
trajectory's own method and under its tolerances.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import announce
from ..tape import Floats
from .integrators import jacobian_arguments, run_odeint, run_solve_ivp
from .layout import Arrays
from .trajectory import Trajectory

# Up to here, the sensitivities to all causes are found at once, and serve every direction.
FEW_CAUSES, MOST_SWEPT_ENTRIES, MOST_STATES = 4, 10_000, 1_000
FINEST = 1e-13
STRAY = 0.1
STRAYED = (
    "The ODE of {} takes another course when it is solved with its derivatives, so those may be"
    " far off. Tighten rtol and atol, or limit max_step."
)


class Sensitivities:
    """`varied` are the causes that are active."""

    def __init__(self, trajectory: Trajectory, varied: Sequence[int]) -> None:
        self.trajectory, self._slope, self._size = (
            trajectory,
            trajectory.slope,
            len(trajectory.start),
        )
        self._varied = np.array(varied, np.intp)
        parameters = self._slope.point[self._slope.variables :]
        self._scales = np.fmax(np.abs(np.concatenate([[0], trajectory.start, parameters])), 1)
        self._arguments = {k: v for k, v in trajectory.arguments.items() if k != "first_step"}
        self._rtol = float(np.min(self._arguments.get("rtol", 1e-3)))
        atol = np.broadcast_to(self._arguments.get("atol", 1e-6), self._size)
        self._atol = np.where(atol > 0, atol, 1e-6 * self._rtol)  # a derivative may start from 0
        count, entries = len(varied), self._slope.path.tape.entries
        is_cheap = count * entries <= MOST_SWEPT_ENTRIES and count * self._size <= MOST_STATES
        self._finds_all = count <= FEW_CAUSES or is_cheap
        self._at_times: tuple[bytes, Floats] | None = None

    @cached_property
    def _first_slope(self) -> Floats:
        return self.trajectory.slope_at(self.trajectory.t0, self.trajectory.start)

    def _integrated(self, directions: Floats) -> Callable[[Floats], Floats]:
        """The forward equations. For times, the result gives the state and then its tangents."""
        trajectory, size, count = self.trajectory, self._size, len(directions)
        starts, of_parameters = directions[:, 1 : size + 1], directions[:, size + 1 :].copy()
        if directions[:, 0].any():
            starts = starts - np.outer(directions[:, 0], self._first_slope)
        state, slope = (
            np.append(trajectory.start, starts),
            partial(self._slope.variational, of_parameters),
        )
        sizes = (np.abs(directions) / self._scales).max(1, initial=0)
        own: Arrays = {"rtol": self._rtol, "atol": np.outer([1, *sizes], self._atol).ravel()}
        own |= jacobian_arguments(self._arguments, trajectory.jacobian_at, size, count + 1)
        if trajectory.odeint_times is not None and not trajectory.jumps:
            steps = 10 * (trajectory.odeint_arguments.get("mxstep") or 500)
            kept = {k: v for k, v in trajectory.odeint_arguments.items() if k in ("tcrit", "hmax")}
            return partial(run_odeint, slope, state, mxstep=steps, **kept | own)
        pieces, begin = [], trajectory.t0
        for jump in [*trajectory.jumps, None]:
            span = begin, jump.before if jump else trajectory.end
            solution = run_solve_ivp(slope, span, state, dense_output=True, **self._arguments | own)
            pieces.append(solution.sol)
            if jump:
                begin, state = jump.after, solution.y[:, -1].copy()
                delays = np.hstack([state[size:].reshape(count, size), of_parameters]) @ jump.motion
                state[size:] += np.outer(delays, jump.size).ravel()
        sign = 1 if trajectory.t0 <= trajectory.end else -1
        borders = [sign * jump.before for jump in trajectory.jumps]

        def at(times: Floats) -> Floats:
            rows, owners = (
                np.empty((len(times), len(state))),
                np.searchsorted(borders, sign * times),
            )
            for k in np.unique(owners).tolist():
                rows[owners == k] = pieces[k](times[owners == k]).T
            return rows

        return at

    def _tangents(
        self, solved: Callable[[Floats], Floats], times: Floats, states: Floats
    ) -> Floats:
        """By time, direction and state."""
        rows = solved(times).reshape(len(times), -1, self._size)
        self._compare(rows[:, 0], states)
        return rows[:, 1:]

    def _compare(self, own: Floats, states: Floats) -> None:
        """Chaos, or a pulse that only one solve has noticed."""
        largest = np.fmax(np.abs(states).max(0), np.abs(self.trajectory.start))
        if (np.abs(own - states) > STRAY * largest + 1e3 * self._atol).any():
            announce([STRAYED.format(self._slope.line())])

    @cached_property
    def _for_all(self) -> Callable[[Floats], Floats]:
        units = np.zeros((len(self._varied), len(self._scales)))
        units[np.arange(len(units)), self._varied] = 1
        return self._integrated(units)

    def _all_at(self, times: Floats, states: Floats) -> Floats:
        if self._at_times is None or self._at_times[0] != times.tobytes():
            self._at_times = times.tobytes(), self._tangents(self._for_all, times, states)
        return self._at_times[1]

    def push(self, times: Floats, states: Floats, direction: Floats) -> Any:
        """The tangents of the states at those times."""
        if not direction.any() or not len(times):
            return np.zeros(states.shape)
        if self._finds_all:
            return direction[self._varied] @ self._all_at(times, states)
        return self._tangents(self._integrated(direction[np.newaxis]), times, states)[:, 0]

    def pull(self, times: Floats, states: Floats, weights: Floats) -> Floats:
        """The gradient in the causes."""
        gradient, size = np.zeros(len(self._scales)), self._size
        if not weights.any() or not len(self._varied):
            return gradient
        if self._finds_all:
            gradient[self._varied] = np.einsum("tcs,ts->c", self._all_at(times, states), weights)
            return gradient
        self._compare(self.trajectory.solution.sol(times).T, states)
        largest = np.abs(weights).max()
        gradient[1:] = largest * self._adjoint(times, weights / largest)
        gradient[0] = -gradient[1 : size + 1] @ self._first_slope if 0 in self._varied else 0
        return gradient

    def _adjoint(self, times: Floats, weights: Floats) -> Floats:
        """Backwards along the stored solution: the adjoint of the state, and of the parameters."""
        trajectory, size, callback = self.trajectory, self._size, self._slope
        state_at, adjoint = trajectory.solution.sol, np.zeros(len(self._scales) - 1)

        def slope(t: float, z: Floats) -> Floats:
            callback.linearize(t, state_at(t))
            return -callback.pull(z[:size])[1:]

        def block_at(t: float, z: Floats) -> Floats:
            return -trajectory.jacobian_at(t, state_at(t)).T

        # SciPy takes the mean square of the errors, which idle parameters would water down.
        rtol = max(self._rtol * (size / len(adjoint)) ** 0.5, min(self._rtol, FINEST))
        atol = np.append(
            np.full(size, min(1e-3 * rtol, self._atol.min())),
            self._atol.min() / self._scales[size + 1 :],
        )
        arguments = self._arguments | {"rtol": rtol, "atol": atol}
        arguments |= jacobian_arguments(self._arguments, block_at, size, zeros=len(adjoint) - size)
        stops: list[tuple[float, Any]] = [
            (t, w) for t, w in zip(times.tolist(), weights, strict=True) if w.any()
        ]
        stops += [(jump.after, jump) for jump in trajectory.jumps]
        stops.sort(key=lambda stop: abs(stop[0] - trajectory.t0), reverse=True)
        now = stops[0][0]
        for t, stop in [*stops, (trajectory.t0, np.zeros(size))]:
            if adjoint.any() and abs(t - trajectory.t0) < abs(now - trajectory.t0):
                adjoint = run_solve_ivp(slope, (now, t), adjoint, **arguments).y[:, -1].copy()
            if isinstance(stop, np.ndarray):
                now, adjoint[:size] = t, adjoint[:size] + stop
            else:
                now, adjoint = stop.before, adjoint + (adjoint[:size] @ stop.size) * stop.motion
        return adjoint
