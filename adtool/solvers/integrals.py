"""Definite integrals, differentiated by Leibniz's rule."""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..tape import Floats
from .callback import Callback
from .layout import Arrays
from .problem import Problem
from .switches import Switch, can_switch, find_switches

LOOSEST, TIGHTEST = 1.49e-8, 1e-13
ACCEPTED_ERROR = 1e-6  # where SciPy reports trouble
NEGLIGIBLE_JUMP = 1e-6
FEWEST_TOGETHER = 16
DIVERGES = (
    "has no derivative here: the integral of its integrand's derivative does not converge. Where a"
    " singularity moves with the inputs, substitute so that it stays put."
)


def is_settled(result: tuple[Any, ...], allowed: float) -> bool:
    """For what `quad` returns with `full_output`."""
    is_doubtful = len(result) > 3 and ("divergent" in result[3] or not result[1] <= allowed)
    return bool(np.isfinite(result[0])) and not is_doubtful


class Integral(Problem):
    @property
    def callback(self) -> Callback:
        return self.callbacks["function"]

    @cached_property
    def _limits(self) -> tuple[float, float]:
        return self.given["limits"][0].item(), self.given["limits"][1].item()

    @cached_property
    def _solution(self) -> tuple[Any, bool, Floats]:
        """The integral, whether it has converged, and the nodes in order."""
        from scipy import integrate

        callback, nodes, arguments = self.callback, [], self.arguments()

        def integrand(x: float) -> Any:
            nodes.append(x)
            return callback.outputs.part(callback(x), "value")[()]

        arguments["full_output"] = True
        result = getattr(integrate, self.solver)(integrand, *self._limits, **arguments)
        allowed = ACCEPTED_ERROR * np.abs(result[0]).max() + arguments.get("epsabs", 0)
        if self.solver == "quad":
            has_converged = is_settled(result, allowed)
        else:
            has_converged = bool(result[2].success or result[1] <= allowed)
        return result[0], has_converged, np.unique(nodes)

    def solve(self) -> tuple[Arrays, bool]:
        return {"value": self._solution[0]}, self._solution[1]

    @cached_property
    def _switches(self) -> list[Switch]:
        if not can_switch(self.callback, with_kinks=True):
            return []
        nodes = self._solution[2].tolist()
        return list(find_switches(self.callback, nodes, lambda x: (x,), with_kinks=True))

    @cached_property
    def _moving_switches(self) -> list[tuple[Switch, Floats]]:
        """Each with the gradient of its place, signed by the direction of the integral."""
        sign = -1 if self._limits[0] <= self._limits[1] else 1
        moving = [switch for switch in self._switches if switch.margin[1:].any()]
        if moving and self.options["arguments"].get("weight"):
            raise self.failure(
                "with a weight has no derivative where its integrand switches at a place that"
                " moves. Split the integral there, or multiply the weight in."
            )
        return [(switch, sign * switch.margin[1:] / switch.margin[0]) for switch in moving]

    def _integrated(self, row_at: Callable[[float], Floats], size: int) -> Floats:
        """Each element is held to its own scale, whatever its units."""
        nodes, row_at = self._solution[2], cache(row_at)
        if len(nodes) < 2 or not size:
            return np.zeros(size)
        rows = np.abs([row_at(x) for x in nodes.tolist()])
        scales = np.diff(nodes) @ np.fmin(rows[1:], rows[:-1])
        scales = np.where(scales > 0, scales, np.diff(nodes) @ np.fmax(rows[1:], rows[:-1]))
        if not np.isfinite(scales).all():
            raise self.failure(DIVERGES)
        (a, b), arguments = self._limits, self.arguments()
        cuts = {switch.after for switch in self._switches} | {
            *np.ravel(arguments.get("points", ()))
        }
        if str(arguments.get("weight")).startswith("alg"):  # the limits are part of that weight
            cuts = set()
        inside = sorted((cut for cut in cuts if min(a, b) < cut < max(a, b)), reverse=a > b)
        total, present = np.zeros(size), np.flatnonzero(scales)
        for piece in pairwise([a, *inside, b]) if len(present) else ():
            total[present] += self._piece(
                cache(lambda x: row_at(x)[present] / scales[present]), piece, len(present)
            )
        return total * scales

    def _piece(
        self, row_at: Callable[[float], Floats], limits: tuple[float, float], size: int
    ) -> Any:
        """The integrands have a scale of 1. `quad` is slower, but takes singularities better."""
        from scipy.integrate import quad, quad_vec

        arguments = self.arguments()
        tolerance = float(np.clip(arguments.get("epsrel", LOOSEST), TIGHTEST, LOOSEST))
        options = {"epsabs": tolerance / 10, "epsrel": tolerance, "full_output": True}
        if size >= FEWEST_TOGETHER and not arguments.get("weight"):
            together = quad_vec(row_at, *limits, norm="max", limit=50, **options)
            if together[2].success:
                return together[0]
        options |= {
            key: arguments[key] for key in ("weight", "wvar", "maxp1", "limlst") if key in arguments
        }
        options["limit"] = max(arguments.get("limit", 0), 200)
        results = [
            quad(lambda x, k: row_at(x)[k], *limits, args=(k,), **options) for k in range(size)
        ]
        if not all(
            is_settled(result, ACCEPTED_ERROR * max(abs(result[0]), 1)) for result in results
        ):
            raise self.failure(DIVERGES)
        return [result[0] for result in results]

    def _ends(self) -> list[tuple[int, int, float]]:
        """The index, the sign and the place of each limit that may move."""
        ends = ((k, 2 * k - 1, self._limits[k]) for k in self.options["varied"])
        return [end for end in ends if np.isfinite(end[2])]

    def _at_end(self, place: float) -> Floats:
        values = self.callback.linearize(place)
        if not np.isfinite(values).all():
            raise self.failure(DIVERGES)
        return values

    def _gradient_at(self, weights: Floats, x: float) -> Floats:
        self.callback.linearize(x)
        return self.callback.pull(weights)

    def forward(self, outputs: Arrays, tangents: Arrays) -> Arrays:
        callback, change = self.callback, tangents["parameters"]
        direction = callback.direction(0, change)

        def row_at(x: float) -> Floats:
            callback.linearize(x)
            return callback.push(direction)[0]  # type: ignore[no-any-return]

        total = self._integrated(row_at, callback.size) if change.any() else np.zeros(callback.size)
        for switch, motion in self._moving_switches:
            total += switch.jump * (motion @ change)
        for k, sign, place in self._ends():
            total += sign * self._at_end(place) * tangents["limits"][k]
        return {"value": total}

    def reverse(self, outputs: Arrays, adjoints: Arrays) -> Arrays:
        weights, limits = adjoints["value"].ravel(), np.zeros(2)
        total = self._integrated(
            lambda x: self._gradient_at(weights, x)[1:], len(self.given["parameters"])
        )
        for switch, motion in self._moving_switches:
            total += (weights @ switch.jump) * motion
        for k, sign, place in self._ends():
            limits[k] = sign * (weights @ self._at_end(place))
        return {"parameters": total, "limits": limits}

    def second_order(
        self, outputs: Arrays, adjoints: Arrays, tangents: Arrays, output_tangents: Arrays
    ) -> Arrays:
        callback, weights, change = self.callback, adjoints["value"].ravel(), tangents["parameters"]
        direction, limits = callback.direction(0, change), np.zeros(2)

        def row_at(x: float) -> Floats:
            callback(x)
            return callback.bend(weights, direction)[1:]

        total = self._integrated(row_at, len(change)) if change.any() else np.zeros(len(change))
        for switch, motion in self._moving_switches:
            largest = max(abs(weights @ callback(x)) for x in self._solution[2].tolist())
            if abs(weights @ switch.jump) > NEGLIGIBLE_JUMP * largest:
                raise self.failure(
                    "has no second derivative where its integrand jumps at a place that moves."
                    " Split the integral there."
                )
            before, after = (self._gradient_at(weights, x)[1:] for x in switch[:2])
            total += (before - after) * (motion @ change)
        for k, sign, place in self._ends():
            gradient = sign * self._gradient_at(weights, place)
            total += gradient[1:] * tangents["limits"][k]
            limits[k] = gradient[0] * tangents["limits"][k] + gradient[1:] @ change
        return {"parameters": total, "limits": limits}
