"""Sweeps against the C baseline and against CasADi."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import adtool
from adtool.replay.ways.in_order import InOrder
from sample_tapes import lorenz

from .measure import (
    Figure,
    against_baseline,
    best_times,
    burgers_tape,
    moved,
    run_baseline,
    warmed,
    without_compiling,
)
from .peers import casadi_gradient
from .workloads import burgers, euler


def checked_casadi(model: partial, point: dict) -> tuple[adtool.Tape, partial]:
    """Our tape and CasADi's function, once they agree at a new point."""
    tape, peer = adtool.record(model, point), casadi_gradient(model, moved(point))
    ours = adtool.reverse(tape, moved(point))
    value, gradient = peer()
    np.testing.assert_allclose(value, ours.outputs["y"], 1e-12)
    np.testing.assert_allclose(gradient, np.hstack(list(ours.gradient.values())), 1e-9, 1e-15)
    return tape, peer


def on_burgers() -> Iterator[Figure]:
    jacobian, primal = burgers_tape("jacobian"), burgers_tape()
    per_statement, slope = 1e9 / primal.statements, run_baseline()["dy_du101"]

    def against_sweep(work: Callable[[], Any]) -> Any:
        return np.array(against_baseline(warmed(work))) * per_statement

    sweep, point = warmed(partial(adtool.reverse, jacobian)), moved(burgers.point())
    np.testing.assert_allclose(sweep().gradient["u"][101], slope, 1e-13)
    name = "warm reverse sweep of the Jacobian tape / C baseline"
    yield Figure(name, *against_sweep(sweep), "ns", at_most=0.9)
    times = against_sweep(lambda: pull_back_in_order(jacobian))
    yield Figure("the same in order, as at first", *times, "ns", at_most=1.2)

    replay = partial(adtool.reverse, primal, point)
    name = "warm value and gradient at a new point / C baseline"
    yield Figure(name, *against_sweep(replay), "ns", at_most=3.5)
    with without_compiling():
        yield Figure("the same without a compiler", *against_sweep(replay), "ns", at_most=3.5)
    small, peer = checked_casadi(partial(burgers.burgers, steps=10), burgers.point(30))
    ours, theirs = best_times(replay, peer, rounds=9)
    times = ours * per_statement, theirs * 1e9 / small.statements
    yield Figure("warm value and gradient / CasADi (n = 30, 10 steps)", *times, "ns", at_most=1)

    weights = np.arange(1.0, 9.0)
    eight = warmed(partial(adtool.reverse, jacobian, seeds={"y": weights}, threads=1))
    np.testing.assert_allclose(eight().gradient["u"][:, 101], weights * slope, 1e-13)
    times = np.array(best_times(eight, lambda: pull_back_in_order(jacobian), rounds=9))
    yield Figure("8 directions, warm / one in order", *times * per_statement, "ns", at_most=3)


def pull_back_in_order(tape: adtool.Tape) -> None:
    InOrder().sweep(tape, None, np.ones(1), forwards=False)


def by_length() -> Iterator[Figure]:
    times = []
    for steps in (520, 2):
        tape = adtool.record(burgers.burgers_numpy, burgers.point(), {"steps": steps})
        replay = partial(adtool.reverse, tape, moved(burgers.point()))
        times += [1e9 / tape.statements * time for time in best_times(warmed(replay), rounds=9)]
    yield Figure("warm gradient, 30 million statements / 125,000", *times, "ns", at_most=2)


def figures() -> Iterator[Figure]:
    yield from on_burgers()
    yield from by_length()
    chain = adtool.record(lorenz.lorenz, moved(lorenz.point()), {"steps": 100_000})
    replay = warmed(partial(adtool.reverse, chain, lorenz.point()))
    np.testing.assert_allclose(replay().gradient["rho"], run_baseline("chain")["dy_drho"], 1e-11)
    times = np.array(against_baseline(replay, "chain")) * 1e9 / chain.statements
    yield Figure("warm value and gradient of Lorenz / its own C baseline", *times, "ns", at_most=2)

    narrow, peer = checked_casadi(partial(lorenz.lorenz, steps=10_000), lorenz.point())
    replay = warmed(partial(adtool.reverse, narrow, moved(lorenz.point())))
    times = np.array(best_times(replay, peer, rounds=50)) * 1e9 / narrow.statements
    yield Figure("the same / CasADi (10,000 steps)", *times, "ns", at_most=0.7)

    rhos = np.linspace(13, 15, 1000)
    batch = partial(adtool.reverse, narrow, points={"rho": rhos})

    def one_by_one() -> list:
        return [adtool.reverse(narrow, {"rho": rho}).gradient["rho"] for rho in rhos]

    np.testing.assert_allclose(batch().gradient["rho"], one_by_one(), 1e-11)
    [singly] = best_times(one_by_one, rounds=1)
    one, two = best_times(partial(batch, threads=1), partial(batch, threads=2))
    yield Figure("1,000 gradients of Lorenz one by one / as a batch", singly, one, "s", at_least=1)
    yield Figure("that batch on one thread / on two", one, two, "s", at_least=1.6)

    flux = adtool.record(euler.residual, euler.point(100), strategy="jacobian")
    sparse, sweep = (
        partial(adtool.jacobian, flux, sparse=True),
        partial(adtool.reverse, flux, seed={"y": 1}),
    )
    np.testing.assert_allclose(
        sparse().jacobian.sum(0), sweep().gradient["state"].ravel(), 0, 1e-12
    )
    times = np.array(best_times(warmed(sparse), warmed(sweep), rounds=9)) * 1e3
    yield Figure("sparse Jacobian of Euler, n = 100 / one reverse sweep", *times, "ms", at_most=30)
