"""Gradients through an ODE solver, and gradients of gradients."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

import adtool
from sample_tapes import epidemic

from .measure import Figure, best_times, seconds
from .workloads import nested

COUNTS = epidemic.infected(epidemic.TRUE_RATES)
MATRIX = np.random.default_rng(0).normal(size=(32, 32)) / 6


def checked(model: Callable[[Any], Any], x: Any) -> adtool.Tape:
    tape = adtool.record(model, {"x": 0.9 * x})
    direction = x * np.random.default_rng(1).uniform(size=x.shape)
    slope = (model(x + 1e-4 * direction) - model(x - 1e-4 * direction)) / 2e-4
    np.testing.assert_allclose(
        np.sum(adtool.reverse(tape, {"x": x}).gradient["x"] * direction), slope, 1e-4
    )
    return tape


def misfit(x: Any) -> Any:
    return np.sum((epidemic.infected(x) - COUNTS) ** 2)


def misfit_by_odeint(x: Any) -> Any:
    states = odeint(epidemic.slopes, [0.99, 0, 0.01, 0], [0, *epidemic.DAYS], tuple(x), tfirst=True)
    return np.sum((states[1:, 2] - COUNTS) ** 2)


def end_of(slope: Callable[[Any, Any], Any], size: int, x: Any) -> Any:
    solution = solve_ivp(lambda t, y: slope(x, y), (0, 5), np.ones(size), rtol=1e-8, atol=1e-10)
    return np.sum(solution.y[:, -1] ** 2)


LARGE = {
    "a matrix": (partial(end_of, lambda A, y: A @ np.tanh(y), 32), MATRIX),
    "a rate for each state": (
        partial(end_of, lambda k, y: np.roll(y, 1) - k * y * y, 1000),
        np.linspace(1, 2, 1000),
    ),
}


def figures() -> Iterator[Figure]:
    x = np.array([0.5, 0.3, 0.1, 0.02])
    for name, model in (("solve_ivp", misfit), ("odeint", misfit_by_odeint)):
        gradient = partial(adtool.reverse, checked(model, x), {"x": x})
        times = np.array(best_times(gradient, partial(model, x), rounds=30)) * 1e3
        yield Figure(f"value and gradient of a fit / one plain `{name}`", *times, "ms", at_most=3)
    for name, (model, x) in LARGE.items():
        tape = checked(model, x)
        replays = (partial(mode, tape, {"x": x}) for mode in (adtool.reverse, adtool.primal))
        times = np.array(best_times(*replays)) * 1e3
        yield Figure(f"gradient / value, 1,000 parameters as {name}", *times, "ms", at_most=10)

    by_hand = partial(nested.particle_miss, 0.1)
    times = best_times(partial(by_hand, adtool.grad), by_hand, rounds=3)
    yield Figure("a particle whose force comes from `adtool.grad` / by hand", *times, "s")
    found = []
    time = seconds(lambda: found.append(nested.particle(0.0, adtool.grad, adtool.grad)))
    np.testing.assert_allclose(found, 0.2071918744, 1e-8)
    other = seconds(lambda: found.append(nested.saddle([1.0, 1.0], adtool.grad, adtool.grad)))
    np.testing.assert_allclose(found[1], 0, atol=1e-5)
    yield Figure("`saddle` / `particle`, with `adtool.grad` at both levels", other, time, "s")
