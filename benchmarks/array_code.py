"""Array code against JAX, and what is more than a gradient against a gradient."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import adtool

from .measure import Figure, best_times, moved, on_one_core, warmed
from .peers import jax_gradient
from .workloads import arrays


def medium(name: str) -> tuple[adtool.Tape, dict[str, Any], dict[str, Any]]:
    """The tape, a new point, and the constants."""
    point, constants = getattr(arrays, f"make_{name}")(*arrays.SIZES[name][1])
    return adtool.record(getattr(arrays, name), point, constants), moved(point), constants


def milliseconds(*works: Callable[[], Any]) -> list[float]:
    return [1e3 * time for time in best_times(*map(warmed, works), rounds=15)]


def against_jax() -> Iterator[Figure]:
    pairs = []
    for name in ("gmm", "lse", "llsq", "ode", "kmeans"):
        tape, point, constants = medium(name)
        ours, peer = (
            warmed(partial(adtool.reverse, tape, point)),
            jax_gradient(name, point, constants),
        )
        result, (value, gradient) = ours(), peer()
        np.testing.assert_allclose(result.outputs["y"], value, 1e-10)
        for key, own in result.gradient.items():
            np.testing.assert_allclose(own, gradient[key], 1e-7, 1e-10 * np.abs(own).max())
        pairs.append(milliseconds(ours, peer))
        yield Figure(f"value and gradient of `{name}` / JAX's `jit`", *pairs[-1], "ms", at_most=4)
    yield Figure("their geometric means", *np.exp(np.log(pairs).mean(0)), "ms", at_most=2)


def small_solves(x: Any) -> Any:
    for _ in range(1000):
        x = x + 1e-3 * np.linalg.solve(3 * np.eye(3) + np.outer(x, x), np.sin(x))
    return x @ x


def beyond_a_gradient() -> Iterator[Figure]:
    tape, x = adtool.record(small_solves, {"x": np.ones(3)}), np.array([1.0, 2.0, 3.0])
    gradient = warmed(partial(adtool.reverse, tape, {"x": x}))
    slope = small_solves(x + 1e-30j * x).imag * 1e30
    np.testing.assert_allclose(gradient().gradient["x"] @ x, slope, 1e-11)
    times = milliseconds(gradient, partial(small_solves, x))
    yield Figure(
        "gradient of 1,000 solves of 3 x 3 / the plain NumPy model", *times, "ms", at_most=1
    )

    tape, point, _ = medium("kmeans")
    product = warmed(partial(adtool.hessian, tape, point, times={"centroids": 1}))
    np.testing.assert_allclose(product().product["centroids"].sum(), 2 * 10_000 * 8)
    times = milliseconds(product, partial(adtool.reverse, tape, point))
    yield Figure("a Hessian product on `kmeans` / its gradient", *times, "ms", at_most=3)

    tape, point, _ = medium("ba")
    sparse = warmed(partial(adtool.jacobian, tape, point, sparse=True, threads=1))
    gradient = partial(adtool.reverse, tape, point, {"y": 1})
    np.testing.assert_allclose(
        sparse().jacobian.sum(0), np.hstack([g.ravel() for g in gradient().gradient.values()]), 1e-9
    )
    times = milliseconds(sparse, gradient)
    yield Figure("sparse Jacobian of `ba` at a new point / one gradient", *times, "ms", at_most=4)


def figures() -> Iterator[Figure]:
    with on_one_core():
        yield from against_jax()
        yield from beyond_a_gradient()
