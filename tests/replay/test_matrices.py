import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.io
import scipy.optimize
import scipy.sparse

import adtool
from benchmarks.workloads import euler
from tests.programs import INPUTS, compile_program, program_text, random_point, reference
from tests.support import by_rows, every_kind


@every_kind
@pytest.mark.parametrize("seed", range(8))
def test_jacobians_of_random_programs(seed, kind):
    text, x = program_text(seed), random_point(seed)
    model, expected = compile_program(text), reference(text, x)[1]
    for rows in (slice(None), slice(2)):  # forwards, then in reverse
        tape = adtool.record(lambda x, rows=rows: model(x)[rows], {"x": x}, **kind)
        for matrix in (
            adtool.jacobian(tape).jacobian,
            adtool.jacobian(tape, sparse=True).jacobian.toarray(),
        ):
            np.testing.assert_allclose(matrix, expected[rows], 1e-10, 1e-13)


@every_kind
def test_many_directions_on_threads(kind):
    tape = adtool.record(euler.residual, euler.point(3), **kind)
    at = {"state": euler.point(3)["state"] * 1.01} if kind["strategy"] == "primal" else None
    expected, seeds = by_rows(tape, at), np.random.default_rng(0).normal(size=(19, 9, 4))
    result = adtool.jacobian(tape, at, threads=2)
    np.testing.assert_allclose(result.jacobian, expected, 0, 1e-14)
    assert (result.rows[5], result.columns[-1]) == ("y[1,1]", "state[8,3]")
    tangents = adtool.forward(tape, at, seeds={"state": seeds}, threads=2).tangents["y"]
    np.testing.assert_allclose(
        tangents.reshape(19, 36), seeds.reshape(19, 36) @ expected.T, 0, 1e-13
    )
    gradient = adtool.reverse(tape, at, seeds=[{"y[0,0]": 1}, {"y[8,3]": 2}]).gradient["state"]
    np.testing.assert_allclose(gradient.reshape(2, 36), [expected[0], 2 * expected[-1]], 0, 1e-14)
    assert adtool.jacobian(tape, at, sparse=True).jacobian.nnz == 36 * 20


@every_kind
@pytest.mark.parametrize("sparse", [False, True])
def test_the_zero_rule_holds_in_vector_mode(kind, sparse):
    def f(x):
        root = math.sqrt(x[0])
        return [root, root * x[0] + x[1], x[1]]

    matrix = adtool.jacobian(adtool.record(f, {"x": [0, 1]}, **kind), sparse=sparse).jacobian
    assert (matrix.toarray() if sparse else matrix).tolist() == [[np.inf, 0], [0, 1], [0, 1]]


@pytest.mark.parametrize(
    "model", [lambda x: np.cumsum(x * x)[-1:], lambda x: np.linalg.solve(np.diag(x[:3]), x[3:6])]
)
def test_sparse_jacobians_with_full_rows_or_low_level_functions(model):
    tape = adtool.record(model, {"x": np.linspace(1, 2, 500)})
    np.testing.assert_allclose(adtool.jacobian(tape, sparse=True).jacobian.toarray(), by_rows(tape))


def test_a_dense_jacobian_that_cannot_fit_is_refused():
    tape = adtool.record(lambda x: 2 * x, {"x": np.ones(500_000)})
    with pytest.raises(adtool.OutputError, match="--sparse"):
        adtool.jacobian(tape)
    assert adtool.jacobian(tape, sparse=True).jacobian.sum() == 1e6


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
@pytest.mark.parametrize("seed", range(6))
def test_hessians_of_random_programs(seed, identifiers):
    text, x, weights = program_text(seed), random_point(seed), np.arange(7.0)
    exact = compile_program(text, mpmath)
    with mpmath.workdps(40):
        expected = [
            [
                float(
                    mpmath.diff(
                        lambda *z: weights @ np.array(exact(z), object), x, tuple(map(int, i + j))
                    )
                )
                for j in np.eye(INPUTS)
            ]
            for i in np.eye(INPUTS)
        ]
    tape = adtool.record(compile_program(text), {"x": x}, identifiers=identifiers)
    np.testing.assert_allclose(
        adtool.hessian(tape, seed={"y": weights}).hessian, expected, 1e-9, 1e-12
    )
    product = adtool.hessian(tape, seed={"y": weights}, times={"x": x}).product["x"]
    np.testing.assert_allclose(product, expected @ x, 1e-9, 1e-12)


CONSTANT = np.eye(6) + np.sin(np.arange(36)).reshape(6, 6) / 4


@pytest.mark.parametrize(
    "step",
    [
        lambda A: A @ A,
        lambda A: CONSTANT @ A,
        lambda A: np.linalg.solve(A, A[0] ** 2),
        lambda A: np.linalg.solve(A, CONSTANT),
        lambda A: np.linalg.solve(CONSTANT, A),
        lambda A: np.linalg.inv(A),
        lambda A: np.linalg.det(np.stack([A, A * A])),
        lambda A: np.linalg.slogdet(A)[1],
    ],
)
def test_hessians_through_low_level_functions(step):
    tape = adtool.record(lambda A: np.sum(np.sin(step(A))), {"A": CONSTANT})
    A, V, h = CONSTANT.T + 0.1, np.cos(np.arange(36)).reshape(6, 6), 1e-6
    up, down = (adtool.reverse(tape, {"A": A + s * V}).gradient["A"] for s in (h, -h))
    assert tape.calls
    product = adtool.hessian(tape, {"A": A}, times={"A": V}).product["A"]
    np.testing.assert_allclose(product, (up - down) / (2 * h), 1e-6, 1e-7)


def test_the_hessian_of_a_singular_determinant():
    hessian = adtool.hessian(adtool.record(np.linalg.det, {"a": [[1, 2], [2, 4]]})).hessian
    np.testing.assert_allclose(hessian, np.fliplr(np.diag([1, -1, -1, 1])), 0, 1e-14)


def test_what_a_hessian_needs():
    twice = adtool.low_level_function(
        "test.twice", lambda x: 2 * x, lambda x, y, d: 2 * d[0], lambda x, y, w: 2 * w[0]
    )
    with pytest.raises(adtool.LowLevelFunctionError, match="second_order"):
        adtool.hessian(adtool.record(twice, {"x": 1}))
    with pytest.raises(adtool.StrategyError):
        adtool.hessian(adtool.record(lambda x: x * x, {"x": 1}, strategy="jacobian"))


def test_commands(run):
    x = np.array([0.5, 1.5, -1.0])
    adtool.save(adtool.record("scipy.optimize:rosen", {"x": x}), "r.tape")
    np.testing.assert_allclose(
        run("hessian r.tape --json")["hessian"], scipy.optimize.rosen_hess(x)
    )
    product = run("hessian r.tape --times x[0]=1 --json")["product"]["x"]
    np.testing.assert_allclose(product, scipy.optimize.rosen_hess(x)[0])
    assert "x[2]" in run("hessian r.tape -o h.csv") + run("hessian r.tape --times x=1")
    assert Path("h.csv").read_text().startswith(",x[0],x[1],x[2]\nx[0],")

    adtool.save(adtool.record(lambda x: x[1:] * x[0], {"x": x}), "p.tape")
    expected = [[1.5, 0.5, 0], [-1, 0, 0.5]]
    assert run("jacobian p.tape --json")["jacobian"] == expected
    entries = run("jacobian p.tape --sparse -o j.mtx --json")["jacobian"]
    assert entries == {"row": [0, 0, 1, 1], "column": [0, 1, 0, 2], "value": [1.5, 0.5, -1, 0.5]}
    assert "4 stored" in run("jacobian p.tape --sparse -o j.npz")
    assert (
        scipy.io.mmread("j.mtx", spmatrix=False).toarray().tolist()
        == scipy.sparse.load_npz("j.npz").toarray().tolist()
        == expected
    )
