"""Helpers that the tests share."""

import inspect

import numpy as np
import pytest

import adtool
from adtool.tape.variables import labels

KINDS = [
    (strategy, scheme) for strategy in ("primal", "jacobian") for scheme in ("linear", "reuse")
]
every_kind = pytest.mark.parametrize(
    "kind", [{"strategy": s, "identifiers": i} for s, i in KINDS], ids=["-".join(k) for k in KINDS]
)


def slow(*cases):
    """Parameters that `make test` leaves to `make test-slow`."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


def seeds(count, quick):
    return [*range(quick), *slow(*range(quick, count))]


def flat(arrays):
    return np.concatenate([np.ravel(array) for array in arrays.values()])


def by_rows(tape, at=None):
    """The Jacobian from one reverse sweep per output."""
    seeds = ({name: 1} for name in labels(tape.outputs))
    return np.array([flat(adtool.reverse(tape, at, seed).gradient) for seed in seeds])


def by_columns(tape, at=None):
    seeds = ({name: 1} for name in labels(tape.inputs))
    return np.array([flat(adtool.forward(tape, at, seed).tangents) for seed in seeds]).T


def assert_jacobian(tape, expected, at=None, rtol=1e-13, atol=0):
    for jacobian in (by_rows(tape, at), by_columns(tape, at)):
        np.testing.assert_allclose(jacobian, np.reshape(expected, jacobian.shape), rtol, atol)


def counts(function, **at):
    """Statements and active arguments, on which the strategies must agree."""
    both = [adtool.stats(adtool.record(function, at, strategy=s)) for s in ("primal", "jacobian")]
    assert both[0].strategies == both[1].strategies
    return both[0].statements, both[0].arguments.active


def line_of(function, text):
    """The number of the function's first line that holds `text`."""
    lines, first = inspect.getsourcelines(function)
    return first + next(k for k, line in enumerate(lines) if text in line)
