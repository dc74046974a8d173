"""The solution of an ODE at one point, and the switches along it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import UndefinedDerivativeError
from ..tape import Floats
from .callback import Callback
from .integrators import as_solve_ivp, jacobian_arguments, run_odeint, run_solve_ivp
from .layout import Arrays
from .switches import can_switch, find_switches

INSIDE = 1e-10  # of the span: a switch at either end is not passed
NEGLIGIBLE_JUMP = 1e-6
SLIDES = (
    "the solution slides along a switch of its right-hand side, where it has no derivative."
    " Smooth that switch."
)


class Jump(NamedTuple):
    """Where the slope jumps. If the place moves, the sensitivities jump by `size` times that."""

    before: float
    after: float
    size: Floats
    motion: Floats
    """The gradient of its time, in the state and then in the parameters."""


def as_event(callback: Callback, attributes: Arrays) -> Callable[[float, Floats], Any]:
    def event(t: float, y: Floats) -> Any:
        return callback(t, y)[0]

    vars(event).update({name: attributes[name] for name in ("terminal", "direction")})
    return event


class Trajectory:
    """`arguments` are those of `odeint` if there are `odeint_times`, or else of `solve_ivp`."""

    def __init__(
        self,
        slope: Callback,
        span: Floats,
        start: Floats,
        arguments: Arrays,
        events: Sequence[tuple[Callback, Arrays]],
        *,
        has_jacobian: bool,
        odeint_times: Floats | None,
    ) -> None:
        self.slope, self.start, self.events = slope, start, events
        self.t0, self.t1 = span.tolist()
        self.odeint_times, self.odeint_arguments = odeint_times, arguments
        self.arguments = arguments if odeint_times is None else as_solve_ivp(arguments)
        self._jacobian = (
            jacobian_arguments(self.arguments, self.jacobian_at, len(start)) if has_jacobian else {}
        )
        self.can_switch = can_switch(slope, with_kinks=False)

    def jacobian_at(self, t: float, state: Floats) -> Floats:
        self.slope.linearize(t, state[: len(self.start)])
        return self.slope.columns(1, len(self.start))

    @cached_property
    def solution(self) -> Any:
        events = [as_event(*event) for event in self.events] or None
        arguments = self.arguments | self._jacobian | {"dense_output": True, "events": events}
        return run_solve_ivp(self.slope, (self.t0, self.t1), self.start, **arguments)

    @cached_property
    def end(self) -> float:
        return float(self.solution.t[-1]) if self.events else self.t1

    def states(self, times: Floats) -> Any:
        """A row for each time."""
        if self.odeint_times is not None:
            return run_odeint(
                self.slope, self.start, times, **self.odeint_arguments | self._jacobian
            )
        return self.solution.sol(times).T if len(times) else np.empty((0, len(self.start)))

    def _inside(self, t: float) -> float:
        low, high = sorted((self.t0, self.end))
        return min(max(t, low + INSIDE * (high - low)), high - INSIDE * (high - low))

    def slope_at(self, t: float, state: Floats) -> Floats:
        if self.can_switch and self._inside(t) != t:
            t = self._inside(t)
            state = self.solution.sol(t)
        return self.slope(t, state)

    @cached_property
    def jumps(self) -> list[Jump]:
        if not self.can_switch or self.t0 == self.end:
            return []
        solution, size, jumps = self.solution, len(self.start), []
        steps = [self._inside(t) for t in solution.t.tolist()]
        typical = np.nanmax(np.abs(np.diff(solution.y) / np.diff(solution.t)), 1)
        for switch in find_switches(
            self.slope, steps, lambda t: (t, solution.sol(t)), with_kinks=False
        ):
            if (np.abs(switch.jump) <= NEGLIGIBLE_JUMP * typical).all():
                continue
            in_time, in_state = switch.margin[0], switch.margin[1 : size + 1]
            rate = in_time + in_state @ self.slope(switch.before, solution.sol(switch.before))
            if rate * (rate - in_state @ switch.jump) < -NEGLIGIBLE_JUMP * rate**2 or not rate:
                raise UndefinedDerivativeError(SLIDES)
            jumps.append(Jump(switch.before, switch.after, switch.jump, -switch.margin[1:] / rate))
        return jumps
