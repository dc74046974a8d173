"""The sample tapes, as committed and as made again, give results known from elsewhere."""

from statistics import NormalDist

import numpy as np
import pytest

import adtool
from sample_tapes import epidemic, fit, fixed_point, lorenz, remake
from tests.support import assert_jacobian


@pytest.fixture(params=["committed", "made again"])
def folder(request, tmp_path):
    if request.param == "committed":
        return remake.FOLDER
    remake.remake(tmp_path)
    return tmp_path


def test_area(folder):
    # Each corner's gradient is half the opposite side, turned by a right angle.
    assert_jacobian(adtool.load(folder / "area.tape"), [0.5, -0.25, -0.125, 0.5, -0.375, -0.25])


def test_call_option(folder):
    result = adtool.reverse(adtool.load(folder / "call_option.tape"))
    d1 = (np.log(42 / 40) + 0.06) / (0.2 * 0.5**0.5)
    assert result.gradient["spot"] == pytest.approx(NormalDist().cdf(d1), rel=1e-13)
    assert result.gradient["volatility"] == pytest.approx(
        42 * NormalDist().pdf(d1) * 0.5**0.5, rel=1e-13
    )


def test_lorenz(folder):
    stepped = lorenz.lorenz([1.0, 0.5, 2.0], 10.0, 14.0 + 1e-30j, 2.5, steps=200)
    result = adtool.reverse(adtool.load(folder / "lorenz.tape"))
    assert result.outputs["y"] == pytest.approx(stepped.real, rel=1e-12)
    assert result.gradient["rho"] == pytest.approx(stepped.imag * 1e30, rel=1e-11)


def test_no_tape_holds_a_folder(folder):
    for path in folder.glob("*.tape"):
        assert not any("/" in location.file for location in adtool.load(path).sites.locations)


def test_the_fixed_point_adjoint_matches_differences_of_the_converged_solution():
    design, direction = np.linspace(1, 2, 6), np.cos(np.arange(6))
    up, down = (
        fixed_point.objective(fixed_point.solve(design + h * direction)) for h in (1e-5, -1e-5)
    )
    assert fixed_point.gradient(design) @ direction == pytest.approx((up - down) / 2e-5, rel=1e-7)


def test_the_fit_finds_the_parameters_behind_its_data():
    np.testing.assert_allclose(fit.fit(), fit.TRUTH, 1e-8)


@pytest.mark.slow
def test_the_epidemic_is_fitted_with_one_recording(monkeypatch):
    counts, record, tapes = epidemic.infected(epidemic.TRUE_RATES), adtool.record, []
    monkeypatch.setattr(adtool, "record", lambda *x: tapes.append(record(*x)) or tapes[-1])
    np.testing.assert_allclose(
        epidemic.fit(counts, [0.5, 0.3, 0.1, 0.02]).x, epidemic.TRUE_RATES, 1e-4
    )
    assert len(tapes) == 1
