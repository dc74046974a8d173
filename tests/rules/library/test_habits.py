"""What people write without thinking of a recorder, and the way out for all else."""

import subprocess
import sys

import fluids.friction
import numpy as np
import pytest
from scipy import signal, sparse, special
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import splu

import adtool
from tests.rules.library.holding import slope
from tests.support import assert_jacobian, line_of

X = np.linspace(0.3, 2, 9)


def test_float_keeps_a_value_active_and_stays_a_type():
    def f(x):
        assert all(
            [type(X.item(0)) is float, isinstance(x, float), np.ones(1, float).dtype == float]
        )
        assert (float("2.5"), type(float(3)), complex("1j")) == (2.5, float, 1j)
        return float(x * x)

    assert_jacobian(adtool.record(f, {"x": 3.0}), 8, {"x": 4.0})


@pytest.mark.parametrize("share", [lambda a: a, lambda a: a[:2], lambda a: [a]])
def test_a_plain_array_that_is_shared_cannot_be_added_to(share):
    def f(x):
        total = 2 * X
        other = share(total)
        total += x
        return np.sum(other)

    with pytest.raises(adtool.RecordingError, match="plain array"):
        adtool.record(f, {"x": X})


@pytest.mark.parametrize("share", [np.asarray, np.real, lambda a: a.view(float)])
def test_nor_can_a_shared_complex_buffer(share):
    def f(x):
        buffer = np.zeros(2, complex)
        other = share(buffer)
        buffer[0] = x
        return other.real.sum()

    with pytest.raises(adtool.RecordingError, match="still shares"):
        adtool.record(f, {"x": 1.0})


@pytest.mark.parametrize("name", fluids.friction.fmethods)
def test_friction_factors(name):
    def f(x):
        return fluids.friction.friction_factor(Re=1e5 * x[0], eD=1e-4 * x[1], Method=name)

    x = np.array([1.1, 0.9])
    assert_jacobian(adtool.record(f, {"x": x}), [slope(f, x, e) for e in np.eye(2)], rtol=1e-6)


def test_scipy_is_not_imported_for_a_model_without_it():
    code = """import sys, adtool, numpy as np
adtool.grad(lambda x: np.linalg.eigvalsh(np.outer(x, x))[1] + abs(np.fft.fft(x)[1]))([1.0, 2])
assert "scipy" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_scipys_own_sparse_work_goes_on_as_ever():
    def decay():
        pattern = sparse.eye_array(2)
        return solve_ivp(lambda t, y: -y, (0, 1), [1, 2], "Radau", jac_sparsity=pattern).y[0, -1]

    def f(x):
        return x * decay() * splu(sparse.eye_array(2, format="csc")).L.sum()

    assert_jacobian(adtool.record(f, {"x": 1.0}), 2 * decay())


def test_finite_differences_of_anything(tmp_path):
    smooth, struve = adtool.numerical(signal.savgol_filter), adtool.numerical(special.struve)

    def f(x):
        return np.sum(struve(1, smooth(x * x, 5, polyorder=2, mode="mirror")))

    adtool.record(f, {"x": X}, output=tmp_path / "t.tape")
    tape, x = adtool.load(tmp_path / "t.tape"), X[::-1]
    assert_jacobian(tape, [slope(f, x, e) for e in np.eye(9)], {"x": x}, rtol=1e-7)
    notes = [found for found in adtool.check(tape).findings if found.kind == "numerical"]
    assert [found.line for found in notes] == [line_of(f, "struve(")] * 2
    assert "savgol_filter" in notes[0].message + notes[1].message
    with pytest.raises(adtool.AdtoolError, match="no Hessian"):
        adtool.hessian(tape)


def test_unsteady_differences_warn():
    with pytest.warns(adtool.AdtoolWarning, match="unsteady"):
        adtool.grad(adtool.numerical(lambda x: max(x, 1.0)))(1.0)


def test_the_same_numbers_in_another_shape_have_their_own_differences():
    first_row = adtool.numerical(lambda a: a[0].sum())
    gradient = adtool.grad(lambda x: first_row(x.reshape(2, 3)) + first_row(x.reshape(3, 2)))
    np.testing.assert_allclose(gradient(X[:6]), [2, 2, 1, 0, 0, 0], atol=1e-9)


def test_two_lambdas_keep_their_own_differences():
    square, cube = adtool.numerical(lambda x: x**2), adtool.numerical(lambda x: x**3)
    assert adtool.grad(lambda x: square(x) + cube(x))(2.0) == pytest.approx(16)


def test_an_active_value_in_the_closure_of_a_numerical_function_is_refused():
    with pytest.raises(adtool.AdtoolError):
        adtool.grad(lambda x: adtool.numerical(lambda v: v * x)(x))(2.0)
