"""Sweeps against the C baseline and against CasADi."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np

import adtool
from adtool.replay.ways.scheduled import HISTORIES
from sample_tapes import lorenz

from .measure import Figure, against_baseline, best_times, burgers_tape, run_baseline
from .peers import casadi_gradient
from .workloads import burgers, euler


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
    yield Figure("warm reverse sweep of the Jacobian tape / C baseline", *times, "ns", at_most=0.9)

    def unsorted() -> None:
        borrowed.replays = 0
        adtool.reverse(plain)

    plain = dataclasses.replace(jacobian)
    with HISTORIES.borrow(plain) as borrowed:
        pass
    times = np.array(against_baseline(unsorted)) * per_statement
    yield Figure("the same before the tape is sorted", *times, "ns", at_most=1.2)

    replay = partial(adtool.reverse, primal, moved(burgers.point()))
    times = np.array(against_baseline(replay)) * per_statement
    yield Figure("warm value and gradient at a new point / C baseline", *times, "ns", at_most=3.5)
    small, peer = checked_casadi(partial(burgers.burgers, steps=10), burgers.point(30))
    ours, theirs = best_times(replay, peer, rounds=9)
    times = ours * per_statement, theirs * 1e9 / small.statements
    yield Figure("the same / CasADi (n = 30, 10 steps)", *times, "ns", at_most=1)

    narrow, peer = checked_casadi(partial(lorenz.lorenz, steps=10_000), lorenz.point())
    times = best_times(partial(adtool.reverse, narrow, moved(lorenz.point())), peer, rounds=50)
    yield Figure(
        "the same on Lorenz / CasADi (10,000 steps)",
        *np.array(times) * 1e9 / narrow.statements,
        "ns",
        at_most=0.7,
    )

    weights = np.arange(1.0, 9.0)
    eight = partial(adtool.reverse, jacobian, seeds={"y": weights}, threads=1)
    np.testing.assert_allclose(
        eight().gradient["u"][:, 101], weights * run_baseline()["dy_du101"], 1e-13
    )
    many, *singles = (
        np.array(best_times(eight, partial(adtool.reverse, jacobian), unsorted, rounds=9))
        * per_statement
    )
    for single, state in zip(singles, ("warm", "before the sort"), strict=True):
        yield Figure(
            f"8 directions in one pass / one direction, {state}", many, single, "ns", at_most=3
        )

    rhos = np.linspace(13, 15, 1000)
    batch = partial(adtool.reverse, narrow, points={"rho": rhos})

    def one_by_one() -> list:
        return [adtool.reverse(narrow, {"rho": rho}).gradient["rho"] for rho in rhos]

    np.testing.assert_array_equal(batch().gradient["rho"], one_by_one())
    [singly] = best_times(one_by_one, rounds=1)
    one, two = best_times(partial(batch, threads=1), partial(batch, threads=2))
    yield Figure("1,000 gradients of Lorenz one by one / as a batch", singly, one, "s", at_least=4)
    yield Figure("that batch on one thread / on two", one, two, "s", at_least=1.6)

    flux = adtool.record(euler.residual, euler.point(100), strategy="jacobian")
    sparse, sweep = (
        partial(adtool.jacobian, flux, sparse=True),
        partial(adtool.reverse, flux, seed={"y": 1}),
    )
    np.testing.assert_allclose(
        sparse().jacobian.sum(0), sweep().gradient["state"].ravel(), 0, 1e-12
    )
    times = np.array(best_times(sparse, sweep, rounds=9)) * 1e3
    yield Figure("sparse Jacobian of Euler, n = 100 / one reverse sweep", *times, "ms", at_most=30)
