"""A matrix product as one entry, against the BLAS calls that it needs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import adtool

from .measure import Figure, best_times, on_one_core, warmed


def figures() -> Iterator[Figure]:
    A, B, W = np.random.default_rng(0).normal(size=(3, 500, 500))
    for strategy, name in (("jacobian", "Jacobian"), ("primal", "primal value")):
        tape = adtool.record(lambda A, B: A @ B, {"A": A, "B": B}, strategy=strategy)
        sweep = warmed(partial(adtool.reverse, tape, seed={"y": W}))
        np.testing.assert_allclose(sweep().gradient["A"], W @ B.T, 1e-9)
        with on_one_core():
            ours, numpy = best_times(sweep, lambda: (W @ B.T, A.T @ W), rounds=30)
        title = f"reverse of a 500 x 500 product, {name} tape / NumPy's two products"
        yield Figure(title, ours * 1e3, numpy * 1e3, "ms", at_most=1.5)
