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
