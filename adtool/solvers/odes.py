"""Initial value problems. The outputs are times `t`, and a row of `y` for each.

First come the samples, and then each event's occurrences. A sample's time is given, or else it is a
fixed fraction of the way from the start to the end: where the solver stepped when recorded.
"""

import json
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import BranchChangedError
from ..tape import Floats
from .layout import Arrays
from .problem import Problem, remembered
from .sensitivities import Sensitivities
from .trajectory import Trajectory

OUTSIDE = 1e-6  # of the span


class InitialValueProblem(Problem):
    no_second_order = (
        "second derivatives through {} are not supported. Take differences of its gradient."
    )

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        """Each call of a dense solution is an entry, and all of those share one trajectory."""
        shared = [
            self.options[key] for key in ("arguments", "paths", "events", "derivatives", "varied")
        ]
        causes = [
            x.tobytes()
            for name, x in self.given.items()
            if name != "times" or self.solver == "odeint"
        ]
        key = self.solver, json.dumps(shared), *causes, *self.tapes
        return remembered(key, self._prepared, anew=self.options["sampling"] != "dense")

    def _prepared(self) -> Sensitivities:
        events = enumerate(self.options["events"])
        trajectory = Trajectory(
            self.callbacks["function"],
            self.given["span"],
            self.given["y0"],
            self.arguments(),
            [(self.callbacks[f"event {k}"], attributes) for k, attributes in events],
            has_jacobian=bool(self.options["derivatives"]),
            odeint_times=self.given["times"] if self.solver == "odeint" else None,
        )
        first = 1 + len(self.given["y0"])
        parameters = range(first, first + len(self.given["parameters"]))
        return Sensitivities(trajectory, [*self.options["varied"], *parameters])

    @property
    def _trajectory(self) -> Trajectory:
        return self._sensitivities.trajectory

    def used_callbacks(self) -> Arrays:
        events = {f"event {k}": event for k, (event, _) in enumerate(self._trajectory.events)}
        return {"function": self._trajectory.slope, **events}

    def rehearsal_weights(self) -> Arrays:
        """The adjoint stops at each time that has a weight, so only the ends of the samples do."""
        weights = super().rehearsal_weights()
        weights["y"][1 : max(self._sample_count - 1, 1)] = 0
        return weights

    @property
    def _sample_count(self) -> int:
        return int(self.outputs.shapes["t"][0] - sum(self.options["occurrences"]))

    def _sample_times(self) -> Floats:
        trajectory, times = self._trajectory, self.given["times"]
        if self.options["sampling"] == "fractions":
            return np.where(
                times == 1, trajectory.end, trajectory.t0 + times * (trajectory.end - trajectory.t0)
            )
        if self.options["sampling"] == "t_eval":
            times = times[(times - trajectory.t0) * (trajectory.end - times) >= 0]
            if len(times) != self._sample_count:
                raise BranchChangedError(
                    f"the solution reaches {len(times)} of its times at this point, and reached"
                    f" {self._sample_count} when recorded. Record again at this point."
                )
        return times  # type: ignore[no-any-return]

    def solve(self) -> tuple[Arrays, bool]:
        trajectory, event_times, event_states = self._trajectory, [], []
        if trajectory.events:
            event_times, event_states = trajectory.solution.t_events, trajectory.solution.y_events
            if (counts := list(map(len, event_times))) != self.options["occurrences"]:
                raise BranchChangedError(
                    f"the events occur {counts} times at this point, and occurred"
                    f" {self.options['occurrences']} times when recorded. Record again here."
                )
        times = self._sample_times()
        states = trajectory.states(times)
        if self.options["sampling"] == "fractions":
            states[[0, -1]] = trajectory.solution.y.T[[0, -1]]
        rows = [states, *(own for own in event_states if len(own))]
        return {"t": np.concatenate([times, *event_times]), "y": np.concatenate(rows)}, True

    def _check_within_span(self, times: Floats) -> None:
        low, high = sorted((self._trajectory.t0, self._trajectory.end))
        if (np.abs(times - np.clip(times, low, high)) > OUTSIDE * (high - low)).any():
            raise self.failure("has no derivative outside its span. Extend the span.")

    def _event_motions(self, outputs: Arrays) -> list[tuple[int, Floats]]:
        """Each occurrence's row, and the gradient of its time in its state and the parameters."""
        owners = np.repeat(np.arange(len(self._trajectory.events)), self.options["occurrences"])
        motions = []
        for row, owner in enumerate(owners.tolist(), self._sample_count):
            event, t, state = (
                self._trajectory.events[owner][0],
                outputs["t"][row],
                outputs["y"][row],
            )
            event.linearize(t, state)
            gradient = event.pull(np.ones(1))
            rate = gradient[0] + gradient[1 : len(state) + 1] @ self._trajectory.slope_at(t, state)
            if gradient[1:].any() and not abs(rate) > 0:
                raise self.failure(
                    "has an event whose function only touches zero or jumps there, so its time"
                    " has no derivative. Give it a function that crosses zero smoothly."
                )
            motions.append((row, -gradient[1:] / (rate or 1)))
        return motions

    def _last_row(self, outputs: Arrays) -> int | None:
        """That of the event that ends the solution."""
        if not self._trajectory.events or self._trajectory.solution.status != 1:
            return None
        gaps = np.abs(outputs["t"][self._sample_count :] - self._trajectory.end)
        return self._sample_count + int(gaps.argmin())

    def _slopes(self, outputs: Arrays, is_needed: Any) -> Floats:
        slopes = np.zeros(outputs["y"].shape)
        for row in np.flatnonzero(is_needed).tolist():
            slopes[row] = self._trajectory.slope_at(outputs["t"][row], outputs["y"][row])
        return slopes

    def forward(self, outputs: Arrays, tangents: Arrays) -> Arrays:
        self._check_within_span(outputs["t"])
        (start, end), count = tangents["span"], self._sample_count
        direction = np.concatenate([[start], tangents["y0"], tangents["parameters"]])
        dy, dt = (
            self._sensitivities.push(outputs["t"], outputs["y"], direction),
            np.zeros(len(outputs["t"])),
        )
        for row, motion in self._event_motions(outputs):
            dt[row] = motion @ np.append(dy[row], tangents["parameters"])
        if self.options["sampling"] == "fractions":
            end = end if (last := self._last_row(outputs)) is None else dt[last]
            dt[:count] = start + self.given["times"] * (end - start)
        else:
            dt[:count] = tangents["times"][:count]
        return {"t": dt, "y": dy + self._slopes(outputs, dt != 0) * dt[:, np.newaxis]}

    def reverse(self, outputs: Arrays, adjoints: Arrays) -> Arrays:
        self._check_within_span(outputs["t"])
        weights, count, size = adjoints["y"].copy(), self._sample_count, len(self.given["y0"])
        may_move = (np.arange(len(weights)) >= count) | self.options["moving"]
        of_t = adjoints["t"] + (weights * self._slopes(outputs, weights.any(1) & may_move)).sum(1)
        span, times = np.zeros(2), np.zeros(len(self.given["times"]))
        if self.options["sampling"] == "fractions":
            span = of_t[:count] @ np.column_stack([1 - self.given["times"], self.given["times"]])
            if (last := self._last_row(outputs)) is not None:
                of_t[last], span[1] = of_t[last] + span[1], 0
        else:
            times[:count] = of_t[:count]
        parameters = np.zeros(len(self.given["parameters"]))
        for row, motion in self._event_motions(outputs) if of_t[count:].any() else ():
            weights[row] += of_t[row] * motion[:size]
            parameters += of_t[row] * motion[size:]
        gradient = self._sensitivities.pull(outputs["t"], outputs["y"], weights)
        span[0] += gradient[0]
        return {
            "span": span,
            "times": times,
            "y0": gradient[1 : size + 1],
            "parameters": parameters + gradient[size + 1 :],
        }
