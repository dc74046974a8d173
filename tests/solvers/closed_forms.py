"""Holds a model with a solver in it to a closed form, which mpmath differentiates."""

import mpmath as mp
import numpy as np

import adtool
from tests.support import assert_jacobian


def derivatives(exact, x, order):
    """By output, and then by one input or two."""
    count, units = len(np.ravel(exact(*map(mp.mpf, x)))), np.eye(len(x), dtype=int)
    orders = units if order == 1 else (units[:, None] + units).reshape(-1, len(x))
    rows = [
        [mp.diff(lambda *x, k=k: np.ravel(exact(*x))[k], list(x), own.tolist()) for own in orders]
        for k in range(count)
    ]
    return np.array(rows, float).reshape(count, *[len(x)] * order)


def agrees(model, exact, x, tolerance=1e-7, *, hessian=True, folder=None, calls=1):
    """At the point and at another, and from a file if there is a folder."""
    x = np.array(x, float)
    tape = adtool.record(lambda x: model(*x), {"x": x})
    assert len(tape.calls) == calls
    np.testing.assert_array_equal(tape.flat_outputs.values, np.ravel(model(*x)))
    if folder:
        adtool.save(tape, folder / "solver.tape")
        tape = adtool.load(folder / "solver.tape")
    for point in (x, x * (1 + 0.02 * np.cos(np.arange(len(x))))):
        values = np.array(exact(*map(mp.mpf, point)), float).ravel()
        replayed = np.ravel([*adtool.primal(tape, {"x": point}).outputs.values()])
        np.testing.assert_allclose(replayed, values, tolerance, tolerance)
        assert_jacobian(tape, derivatives(exact, point, 1), {"x": point}, tolerance, tolerance)
    if hessian:
        weights = np.linspace(1, 2, tape.flat_outputs.size)
        seed = dict(zip(tape.output_labels, weights, strict=True))
        expected = np.tensordot(weights, derivatives(exact, point, 2), 1)
        found = adtool.hessian(tape, {"x": point}, seed).hessian
        np.testing.assert_allclose(found, expected, 10 * tolerance, 10 * tolerance)
    return tape
