"""Sweeps against the C baseline and against CasADi."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import adtool

from .measure import Figure, against_baseline, best_times, burgers_tape, run_baseline
from .peers import casadi_gradient
from .workloads import burgers


def moved(point: dict) -> dict:
    return {name: 1.01 * np.asarray(value) for name, value in point.items()}


def checked_casadi(model: partial, point: dict) -> tuple[adtool.Tape, partial]:
    """Our tape and CasADi's function, once they agree at a new point."""
    tape, peer = adtool.record(model, point), casadi_gradient(model, moved(point))
    ours = adtool.reverse(tape, moved(point))
    value, gradient = peer()
    np.testing.assert_allclose(value, ours.outputs["y"], 1e-12)
    np.testing.assert_allclose(gradient, np.hstack(list(ours.gradient.values())), 1e-9, 1e-15)
    return tape, peer


def figures() -> Iterator[Figure]:
    jacobian, primal = burgers_tape("jacobian"), burgers_tape()
    per_statement = 1e9 / primal.statements
    np.testing.assert_allclose(
        adtool.reverse(jacobian).gradient["u"][101], run_baseline()["dy_du101"], 1e-13
    )
    times = np.array(against_baseline(partial(adtool.reverse, jacobian))) * per_statement
    yield Figure("reverse sweep of the Jacobian tape / C baseline", *times, "ns", at_most=1.2)

    replay = partial(adtool.reverse, primal, moved(burgers.point()))
    small, peer = checked_casadi(partial(burgers.burgers, steps=10), burgers.point(30))
    ours, theirs = best_times(replay, peer, rounds=9)
    times = ours * per_statement, theirs * 1e9 / small.statements
    yield Figure(
        "value and gradient at a new point / CasADi (n = 30, 10 steps)", *times, "ns", at_most=1
    )
