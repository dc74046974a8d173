import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der, rosen_hess

import adtool


def test_the_callables_are_scipys_own():
    problem = adtool.objective(adtool.record(rosen, {"x": np.zeros(4)}))
    x = np.array([0.3, -1.2, 0.8, 2.0])
    assert problem.fun(x) == pytest.approx(rosen(x))
    np.testing.assert_allclose(problem.jac(x), rosen_der(x))
    np.testing.assert_allclose(problem.hess(x), rosen_hess(x))
    result = minimize(
        problem.fun, problem.x0, jac=problem.jac, hessp=problem.hessp, method="trust-ncg", tol=1e-10
    )
    np.testing.assert_allclose(result.x, 1, 1e-6)


def huber(x, target, width):
    gap = x - target
    return gap * gap if abs(gap) < width else width * (2 * abs(gap) - width)


def test_it_records_again_when_a_guard_flips():
    tape = adtool.record(huber, {"x": 9.0, "target": 2.0}, {"width": 1.0})
    with pytest.raises(adtool.BranchChangedError):
        adtool.objective(tape).fun([2.0, 2.0])
    problem = adtool.objective(tape, huber, variables=["x"])
    result = minimize(problem.fun_and_jac, problem.x0, jac=True)
    assert problem.point(result.x) == {"x": pytest.approx(2), "target": 2}
    assert (problem.fun([9.0]), problem.recordings) == (13, 1)


def weighted(x, weights=(1.0, 1.0)):
    return weights[0] * x * x if x > 0 else -weights[1] * x


@pytest.mark.parametrize("source", [True, False])
@pytest.mark.parametrize("weights", [(5.0, 7.0), np.array([5.0, 7.0]), [5.0, 7.0]])
def test_it_records_again_with_the_very_constants_or_refuses(weights, source, tmp_path):
    tape = adtool.record(weighted, {"x": 1.0}, {"weights": weights}, source=source)
    assert adtool.objective(tape, weighted).fun([-2.0]) == 14
    adtool.save(tape, tmp_path / "t.tape")
    loaded = adtool.load(tmp_path / "t.tape")
    assert adtool.objective(loaded, weighted, constants={"weights": weights}).fun([-2.0]) == 14
    if source and type(weights) is list:
        assert adtool.objective(loaded, weighted).fun([-2.0]) == 14
    else:
        with pytest.raises(adtool.TargetError, match="'weights', which it does not hold"):
            adtool.objective(loaded, weighted).fun([-2.0])


def test_it_refuses_a_constant_that_has_changed():
    weights = np.array([5.0, 7.0])
    tape = adtool.record(weighted, {"x": 1.0}, {"weights": weights})
    weights *= 2
    with pytest.raises(adtool.TargetError, match="not what it was"):
        adtool.objective(tape, weighted).fun([-2.0])


def test_a_new_tape_brings_its_own_warnings():
    def f(x):
        return x * x if x > 0 else x * x.value

    with pytest.warns(adtool.AdtoolWarning, match="detached"):
        adtool.objective(adtool.record(f, {"x": 1.0}), f).fun([-2.0])
