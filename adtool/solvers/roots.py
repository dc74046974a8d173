"""Roots, fixed points and minima: each is an x at which a condition c(x, p) is zero.

For a minimum, the callback's tapes compute that condition as the gradient. Their other outputs,
such as the least value, go along by the chain rule.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import BranchChangedError
from ..tape import Floats
from .callback import Callback
from .layout import Arrays
from .newton import NewtonSystem, condition_of
from .problem import Problem
from .results import ESTIMATES, as_list, reports_success, slots_of

TAKE_FULL_OUTPUT = (
    "bisect",
    "brenth",
    "brentq",
    "ridder",
    "toms748",
    "newton",
    "fsolve",
    "leastsq",
    "curve_fit",
)
STARTS = ("x0", "p0", "a", "b", "bracket")
OTHER_SOLUTION, SMALL_STEP, NOISE = 1e-2, 1e-6, 1e-9  # relative to x or its start
STEADY_JACOBIAN = 0.01
MOST_POLISHING_STEPS = 5
SINGULAR = (
    "has no derivative here: the Jacobian of its condition is singular at the result, as at a"
    " multiple root or a flat minimum, or the result is no smooth solution. Reformulate the"
    " problem, tighten the tolerance, or move the point."
)


class Root(Problem):
    _system: NewtonSystem | None = None

    @property
    def callback(self) -> Callback:
        return self.callbacks["function"]

    def _output(self, name: str) -> Callable[[Any], Any]:
        callback = self.callback
        return lambda x: callback.outputs.part(callback(x), name)[()]

    @cached_property
    def _solved_for(self) -> str:
        return "residual" if "residual" in self.callback.outputs.shapes else "value"

    def _derivative(self, argument: str) -> Callable[..., Any]:
        """In place of a function that the model gave for it."""
        callback, rows = self.callback, self.callback.outputs.places[self._solved_for]
        is_elementwise = self.solver in ("newton", "root_scalar")
        if self.solver == "minimize":
            if argument == "jac":
                return self._output("condition")
            rows = condition_of(callback)

        def derivative(x: Any, direction: Any = 1) -> Any:
            callback.linearize(x)
            if not is_elementwise and argument != "hessp":
                return callback.columns(0, callback.variables)[rows]
            along = callback.direction(direction)
            if argument == "fprime2":
                vector = callback.bend(np.ones(callback.size), along)[: callback.variables]
            else:
                vector = callback.push(along)[0, rows]
            return vector.reshape(np.shape(x))[()]

        return derivative

    def _call_scipy(self) -> Any:
        from scipy import optimize

        function, arguments = self._output(self._solved_for), self.arguments()
        arguments |= {name: self._derivative(name) for name in self.options["derivatives"]}
        if self.solver in TAKE_FULL_OUTPUT:
            arguments["full_output"] = True
        if "bounds" in self.given:
            bounds = self.given["bounds"].copy()
            arguments["bounds"] = (
                tuple(bounds[:, 0])
                if self.solver == "minimize_scalar"
                else optimize.Bounds(*bounds)
            )
        if self.solver != "curve_fit":
            return getattr(optimize, self.solver)(function, **arguments)
        if slopes := arguments.get("jac") if callable(arguments.get("jac")) else None:
            arguments["jac"] = lambda _, *x: slopes(x)
        zeros = np.zeros(self.callback.outputs.shapes["residual"])
        return optimize.curve_fit(lambda _, *x: function(x), zeros, zeros, **arguments)

    def solve(self) -> tuple[Arrays, bool]:
        items = as_list(self._call_scipy())
        outputs = {
            s.name: s.value for s in slots_of(self.solver, items, self.callback.outputs.shapes)
        }
        outputs = dict.fromkeys(self.outputs.shapes, np.nan) | outputs
        if reports_success(self.solver, items):
            return outputs, True
        # SciPy also reports failure where rounding keeps it from a tolerance that is too tight.
        system = NewtonSystem(
            self.callback, x := np.ravel(outputs["x"]) * 1.0, self.given.get("bounds")
        )
        return outputs, system.is_regular and self._is_small(
            system.solve(system.residual), x, SMALL_STEP
        )

    def agrees(self, outputs: Arrays, recorded: Arrays) -> bool:
        x = recorded["x"].ravel()
        return self._is_small(np.nan_to_num(np.ravel(outputs["x"]) - x), x, OTHER_SOLUTION)

    def rehearsal_weights(self) -> Arrays:
        return self.outputs.split(self.outputs.join({"x": 1}))

    def _is_small(self, step: Floats, x: Floats, share: float) -> bool:
        starts = (np.abs(self.given[name]).max() for name in STARTS if name in self.given)
        return bool(np.abs(step).max() <= share * (max([np.abs(x).max(), *starts]) or 1))

    def _polished(self, x: Floats) -> NewtonSystem:
        """Newton's steps from the solver's result, until they leave the Jacobian as it is.

        At a multiple root they never do, however near it the solver has come.
        """
        bounds = self.given.get("bounds")
        system = NewtonSystem(self.callback, x, bounds)
        for _ in range(MOST_POLISHING_STEPS):
            if not system.is_regular:
                break
            if not (step := system.solve(system.residual)).any():
                return system
            try:
                moved = NewtonSystem(self.callback, system.x - step, bounds, system.sides)
            except BranchChangedError:
                if not self._is_small(step, x, SMALL_STEP):
                    raise
                return system
            size = np.abs(step).max()
            is_steady = (
                np.abs(system.solve(moved.times(step)) - step).max() <= STEADY_JACOBIAN * size
            )
            has_closed_in = np.abs(system.solve(moved.residual)).max() <= size / 2
            if moved.is_regular and is_steady and (has_closed_in or self._is_small(step, x, NOISE)):
                return moved
            system = moved
        raise self.failure(SINGULAR)

    def _linearized(self, outputs: Arrays) -> NewtonSystem:
        self._system = self._system or self._polished(outputs["x"].flatten())
        self.callback.linearize(self._system.x)
        return self._system

    def forward(self, outputs: Arrays, tangents: Arrays) -> Arrays:
        callback, system = self.callback, self._linearized(outputs)
        change = callback.push(callback.direction(0, tangents["parameters"]))[
            0, condition_of(callback)
        ]
        if "bounds" in tangents:
            lower, upper = tangents["bounds"]
            change = np.where(system.sides, -np.where(system.sides < 0, lower, upper), change)
        dx = -system.solve(change)
        others = callback.push(callback.direction(dx, tangents["parameters"]))[0]
        return callback.outputs.split(others) | dict.fromkeys(ESTIMATES, np.nan) | {"x": dx}

    def _balanced(self, system: NewtonSystem, in_x: Floats) -> tuple[Floats, Floats]:
        """The weights on the condition that cancel a gradient in x, and the bounds' adjoints."""
        multipliers, weights = -system.solve(in_x, transposed=True), np.zeros(self.callback.size)
        weights[condition_of(self.callback)] = np.where(system.sides, 0, multipliers)
        return weights, np.where([system.sides < 0, system.sides > 0], -multipliers, 0)

    def _weights(self, system: NewtonSystem, adjoints: Arrays) -> tuple[Floats, Floats]:
        """On the callback's outputs, such that x no longer matters."""
        for name in ESTIMATES:
            if name in adjoints and adjoints[name].any():
                raise self.failure(f"gives no derivative of its {name}. Use the .value of that.")
        weights = self.callback.outputs.join(adjoints)
        in_x = adjoints["x"].ravel() + self.callback.pull(weights)[: len(system.x)]
        on_condition, of_bounds = self._balanced(system, in_x)
        return weights + on_condition, of_bounds

    def reverse(self, outputs: Arrays, adjoints: Arrays) -> Arrays:
        weights, of_bounds = self._weights(system := self._linearized(outputs), adjoints)
        return {"parameters": self.callback.pull(weights)[len(system.x) :], "bounds": of_bounds}

    def second_order(
        self, outputs: Arrays, adjoints: Arrays, tangents: Arrays, output_tangents: Arrays
    ) -> Arrays:
        callback, system = self.callback, self._linearized(outputs)
        direction = callback.direction(output_tangents["x"].ravel(), tangents["parameters"])
        bent = callback.bend(self._weights(system, adjoints)[0], direction)
        weights, of_bounds = self._balanced(system, bent[: len(system.x)])
        return {"parameters": (bent + callback.pull(weights))[len(system.x) :], "bounds": of_bounds}
