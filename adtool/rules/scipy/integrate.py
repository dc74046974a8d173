"""The integrals and ODE solvers of `scipy.integrate`."""

from functools import cache
from typing import Any

import numpy as np

from ...recording.arrays.kernels.operands import identifiers_within, plain_within
from ...recording.arrays.operands import as_floats, is_active
from ...recording.kernels.recording import running_recording, suspended
from ...recording.nested.callbacks import Watched
from ...recording.nested.enclosing import plain_values
from ...recording.nested.loans import has_ended
from ...recording.nested.solver_call import SolverCall
from ...recording.nested.solver_entry import Entry, activated
from ...recording.registry import LATE_RULES
from ...solvers.integrators import METHODS
from .solvers import TOLERANCES, solver_rule

STEP_LIMITS = ("first_step", "max_step", "min_step", "h0", "hmax", "hmin", "tcrit")


def active_places(*items: Any) -> list[int]:
    return np.flatnonzero(np.concatenate(identifiers_within(items), axis=None)).tolist()


def follow_quadrature(call: SolverCall) -> Any:
    watched = Watched(call.named[call.main])
    result, named = call.run(**{call.main: call.watch("function", watched)}), call.named
    if not call.is_active:
        return result
    limits = call.floats("limit", [named.pop("a"), named.pop("b")])
    if named.pop("complex_func", False):
        raise call.unsupported("complex_func", "Integrate each part")
    if named.get("weight") and active_places(limits):
        raise call.unsupported("a weight and active limits", "Multiply the weight in")
    if not watched.log:  # SciPy has not looked at an empty interval
        arguments = named.get("args", ())
        watched.expect(
            (
                plain_within(limits)[0].item(),
                *(arguments if isinstance(arguments, tuple) else [arguments]),
            )
        )
    named.pop("full_output", None)
    entry = call.entry({"limits": limits}, ("points", *TOLERANCES), varied=active_places(limits))
    return activated(result[0], entry.record({"value": result[0]})["value"]), *result[1:]


def right_hand_side(x: Any, call: Any) -> dict[str, Any]:
    """A solver broadcasts it."""
    return {"value": np.broadcast_to(np.ravel(as_floats(call(x))), len(x) - 1)}


def ode_entry(call: SolverCall, span: Any, times: Any, **options: Any) -> Entry:
    named = call.named
    span, start = call.floats("span", span), np.ravel(call.floats("y0", named.pop("y0")))
    given = {"span": span, "y0": start, "times": np.ravel(call.floats("times", times))}
    jacobians = [
        name for name in ("jac", "jac_sparsity", "Dfun") if named.pop(name, None) is not None
    ]
    for name in ("dense_output", "vectorized", "full_output", "tfirst", "col_deriv"):
        named.pop(name, None)
    options = {
        "events": [],
        "occurrences": [],
        "moving": bool(active_places(given["times"])),
    } | options
    varied = active_places(span[:1], start)
    return call.entry(
        given, STEP_LIMITS + TOLERANCES, derivatives=jacobians, varied=varied, **options
    )


def follow_odeint(call: SolverCall) -> Any:
    watched = Watched(call.named["func"], (0, 1) if call.named.get("tfirst") else (1, 0))
    result = call.run(func=call.watch("function", watched, right_hand_side))
    if not call.is_active:
        return result
    if not watched.log:
        raise call.unsupported("no time to go", "Test for that first")
    times, states = (
        call.floats("t", call.named.pop("t")),
        result[0] if type(result) is tuple else result,
    )
    entry = ode_entry(call, [times[0], times[-1]], times, sampling="given")
    states = activated(states, entry.record({"t": plain_within(times), "y": states})["y"])
    return (states, *result[1:]) if type(result) is tuple else states


class DenseOutput:
    """Each call is an entry, which also has the events: they tell where the solution ends."""

    def __init__(self, entry: Entry, event_times: Any, event_states: Any) -> None:
        self._entry, self._event_times, self._event_states = entry, event_times, event_states
        self._recording = running_recording()

    def activated(self, t: Any, states: Any) -> Any:
        if self._recording is None or running_recording() is None:
            return states
        if has_ended(self._recording):
            self._recording.accepts()  # raises
        times, rows = np.ravel(as_floats(t)), np.reshape(states, (len(states), -1)).T
        entry = self._entry.but({"times": times}, sampling="dense", moving=is_active(times))
        all_times = np.append(plain_within(times), self._event_times)
        found = entry.record({"t": all_times, "y": np.concatenate([rows, self._event_states])})
        return activated(states, found["y"][: len(rows)].T)


@cache
def dense_solution_type() -> type:
    from scipy.integrate import OdeSolution

    class ActiveOdeSolution(OdeSolution):  # type: ignore[misc]
        def __call__(self, t: Any) -> Any:
            with suspended():
                states = super().__call__(plain_values(t))
            return self.dense_output.activated(t, states)

    return ActiveOdeSolution


def event_attributes(event: Any) -> dict[str, Any]:
    return {name: plain_values(getattr(event, name, 0)) for name in ("terminal", "direction")}


def watch_event(call: SolverCall, number: int, event: Any) -> Any:
    watched = call.watch(f"event {number}", Watched(event, (0, 1)))
    vars(watched).update(event_attributes(event))
    return watched


def ivp_entry(call: SolverCall, span: list[Any], events: list[Any], result: Any) -> Entry:
    named = call.named
    if isinstance(method := named.get("method", "RK45"), type):
        if method.__name__ not in METHODS or not method.__module__.startswith("scipy."):
            raise call.unsupported("a method of your own", "Choose one of SciPy's")
        named["method"] = method.__name__
    attributes = [{k: float(v or 0) for k, v in event_attributes(e).items()} for e in events]
    options = {"events": attributes, "occurrences": [len(own) for own in result.t_events or ()]}
    if (t_eval := named.pop("t_eval", None)) is not None:
        return ode_entry(call, span, t_eval, sampling="t_eval", **options)
    fractions = np.append((result.t[:-1] - result.t[0]) / (result.t[-1] - result.t[0] or 1), 1)
    is_moving = is_active(span) or any(own["terminal"] for own in attributes)
    return ode_entry(call, span, fractions, sampling="fractions", moving=is_moving, **options)


def activate_dense_output(result: Any, dense: DenseOutput, span: list[Any]) -> None:
    result.sol.__class__, result.sol.dense_output = dense_solution_type(), dense
    if result.status == 1:
        latest = (times[-1] for times in result.t_events if len(times))
        span = [span[0], next(t for t in latest if plain_within(t) == result.sol.ts[-1])]
    if is_active(span):
        result.sol.t_min, result.sol.t_max = span if result.sol.ascending else span[::-1]


def follow_solve_ivp(call: SolverCall) -> Any:
    named, events = call.named, call.named.pop("events", None)
    replaced: dict[str, Any] = {
        "fun": call.watch("function", Watched(named["fun"], (0, 1)), right_hand_side)
    }
    if events is not None:
        events = [events] if callable(events) else list(events)
        replaced["events"] = [watch_event(call, *pair) for pair in enumerate(events)]
    result = call.run(**replaced)
    if not call.is_active:
        return result
    span, count = list(named.pop("t_span")), len(result.t)
    states = np.reshape(result.y, (np.size(named["y0"]), count)).T
    entry = ivp_entry(call, span, events or [], result)
    event_times = np.concatenate([np.empty(0), *(result.t_events or ())])
    event_states = np.concatenate([states[:0], *(own for own in result.y_events or () if len(own))])
    found = entry.record(
        {"t": np.append(result.t, event_times), "y": np.concatenate([states, event_states])}
    )
    ends = np.cumsum([count, *entry.options["occurrences"]])[:-1]
    of_times, of_states = np.split(found["t"], ends), np.split(found["y"], ends)
    if count:
        result.t = activated(result.t, of_times[0] * entry.options["moving"])
        result.y = activated(result.y, of_states[0].T)
    if events:
        result.t_events = list(map(activated, result.t_events, of_times[1:]))
        result.y_events = list(map(activated, result.y_events, of_states[1:]))
    if result.sol is not None:
        activate_dense_output(result, DenseOutput(entry, event_times, event_states), span)
    return result


LATE_RULES["scipy.integrate"] = {
    **dict.fromkeys(("quad", "quad_vec"), solver_rule(follow_quadrature)),
    "odeint": solver_rule(follow_odeint),
    "solve_ivp": solver_rule(follow_solve_ivp),
}
