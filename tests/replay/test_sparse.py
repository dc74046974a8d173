"""Sparse matrices equal the dense ones, and take few sweeps."""

import numpy as np
import pytest
import scipy.io
from scipy.optimize import rosen, rosen_der, rosen_hess

import adtool
from adtool.replay.sparse import hessian, jacobian
from benchmarks.workloads import arrays
from tests.programs import compile_program, program_text, random_point


def running_sum(x):
    total = 0.0
    for k in range(len(x) - 1):
        total = total + 100 * (x[k + 1] - x[k] ** 2) ** 2 + (1 - x[k]) ** 2
    return total


def sweeps_of(tape):
    return sum(map(len, hessian.coloured(tape, np.ones(1)).compressions))


@pytest.mark.parametrize("model", [rosen, running_sum])
def test_rosenbrock(model):
    tape = adtool.record(model, {"x": np.zeros(300)})  # where the entries beside the diagonal are 0
    for x in np.random.default_rng(0).normal(size=(2, 300)):
        result = adtool.hessian(tape, {"x": x}, sparse=True)
        np.testing.assert_allclose(result.hessian.toarray(), rosen_hess(x), 1e-12, 1e-11)
        np.testing.assert_allclose(result.gradient["x"], rosen_der(x), 1e-11)
    assert (result.hessian.nnz, sweeps_of(tape)) == (3 * 300 - 2, 3)


def test_a_shared_parameter_takes_one_more_sweep():
    tape = adtool.record(
        lambda x, k: np.sum(np.exp(k * x)) + np.sum(x), {"x": np.arange(50) / 9, "k": 0.5}
    )
    sparse = adtool.hessian(tape, sparse=True).hessian
    np.testing.assert_allclose(sparse.toarray(), adtool.hessian(tape).hessian, 1e-13)
    assert sparse.nnz == 3 * 50 + 1
    assert sweeps_of(tape) <= 3


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::adtool.AdtoolWarning")
def test_random_programs(seed):
    model, x = compile_program(program_text(seed)), random_point(seed) + np.zeros((3, 1))
    tape = adtool.record(
        lambda x: [model(row) for row in x], {"x": x}, identifiers=("linear", "reuse")[seed % 2]
    )
    rng, at = np.random.default_rng(seed), {"x": x * (1 + 1e-6)}
    for _ in range(3):
        seed = {"y": rng.normal(size=(3, 7)) * (rng.random((3, 7)) < 0.3)}
        sparse = adtool.hessian(tape, at, seed, sparse=True).hessian
        np.testing.assert_allclose(
            sparse.toarray(), adtool.hessian(tape, at, seed).hessian, 1e-10, 1e-13
        )
        assert sparse.nnz <= 3 * 16
        sparse = adtool.jacobian(tape, at, sparse=True).jacobian
        np.testing.assert_allclose(
            sparse.toarray(), adtool.jacobian(tape, at).jacobian, 1e-10, 1e-13
        )
        sparse.indices[:] = 0  # it is the caller's own


@pytest.mark.parametrize("model", [lambda x: np.sum(3 * x), lambda x: np.linalg.det(np.diag(x))])
def test_no_entries_and_a_low_level_function(model):
    tape = adtool.record(model, {"x": [1.0, 2.0, 3.0]})
    dense = adtool.hessian(tape)
    sparse = adtool.hessian(tape, sparse=True)
    np.testing.assert_allclose(sparse.hessian.toarray(), dense.hessian, 0, 1e-14)
    np.testing.assert_allclose(sparse.gradient["x"], adtool.reverse(tape).gradient["x"], 1e-14)


def residuals(cams, X, w):
    return np.append(arrays.ba(cams, X, w, **BUNDLE[1]), [w[0], 2.0, np.sum(w**3)])


def diffusion(u, k):
    for _ in range(3):
        u = u + k * np.sin(np.roll(u, 1) - np.roll(u, -1))
    return np.append(u, u @ u)


BUNDLE = arrays.make_ba(3, 20, 100)


@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
@pytest.mark.parametrize(
    ("model", "point", "sweeps"),
    [
        (residuals, BUNDLE[0], [(2, False)]),
        (diffusion, {"u": np.cos(np.arange(70)), "k": 0.1}, [(8, True), (1, False)]),
    ],
)
def test_a_jacobian_keeps_its_pattern_and_colours(model, point, sweeps, strategy):
    tape = adtool.record(model, point, strategy=strategy, identifiers="reuse")
    first = adtool.jacobian(tape, sparse=True).jacobian
    at = (
        {name: 1.1 * x * (name != "w") for name, x in point.items()}
        if strategy == "primal"
        else None
    )
    later, dense = adtool.jacobian(tape, at, sparse=True), adtool.jacobian(tape, at)
    np.testing.assert_allclose(later.jacobian.toarray(), dense.jacobian, 1e-11, 1e-12)
    np.testing.assert_array_equal(later.outputs["y"], dense.outputs["y"])
    assert later.jacobian.indices.tolist() == first.indices.tolist()
    assert [
        (len(own.compression), own.forwards) for own in jacobian._patterns[tape].sweeps
    ] == sweeps


def test_the_command(run):
    adtool.record(rosen, {"x": [1.0, 2.0, 3.0]}, output="r.tape")
    result = run("hessian r.tape --sparse -o h.mtx --json")
    assert (len(result["hessian"]["value"]), result["gradient"]) == (
        7,
        {"x": rosen_der([1.0, 2, 3]).tolist()},
    )
    np.testing.assert_allclose(
        scipy.io.mmread("h.mtx", spmatrix=False).toarray(), rosen_hess(np.array([1.0, 2, 3]))
    )
    assert "dense" in run("hessian r.tape --sparse --times x=1", 2)
