"""Where the plain run would raise into a `try`, a tape is right or loud."""

import contextlib
import math
import warnings

import numpy as np
import pytest

import adtool

ARITHMETIC = (OverflowError, ZeroDivisionError)


def under(state, function):
    def model(x):
        with np.errstate(**state):
            return function(x)

    return model


# A function, the error that it raises, a point where it does not, and one where it does.
RISKS = {
    "division": (lambda x: math.sin(x) / x, ZeroDivisionError, 1.0, 0.0),
    "floor division": (lambda x: 7 // x + 7 % x, ZeroDivisionError, 2.0, 0.0),
    "whole division": (lambda x: x + 7 // round(x) + 7 / round(x), ZeroDivisionError, 2.0, 0.2),
    "negative power": (lambda x: x**-2, ZeroDivisionError, 1.0, 0.0),
    "large power": (lambda x: 10.0**x, OverflowError, 1.0, 400.0),
    "exp": (lambda x: math.exp(x), OverflowError, 1.0, 800.0),
    "sqrt": (lambda x: math.sqrt(x), ValueError, 1.0, -1.0),
    "log with a base": (lambda x: math.log(x, 2), ValueError, 1.0, -1.0),
    "floor": (lambda x: math.floor(x * 1e300) / 1e300, OverflowError, 1.0, 1e10),
    "ufunc": (under({"all": "raise"}, lambda x: np.log(x)), FloatingPointError, 1.0, 0.0),
    "NumPy scalar": (
        under({"all": "raise"}, lambda x: 1 / np.abs(x)),
        FloatingPointError,
        1.0,
        0.0,
    ),
    "array": (under({"divide": "raise"}, lambda x: (GRID / x).sum()), FloatingPointError, 1.0, 0.0),
    "in place": (
        under({"over": "raise"}, lambda x: np.prod(GRID * x)),
        FloatingPointError,
        1.0,
        1e200,
    ),
    "underflow": (under({"under": "raise"}, lambda x: np.exp(x)), FloatingPointError, 1.0, -800.0),
    "cholesky": (lambda x: np.linalg.cholesky([[x]])[0, 0], np.linalg.LinAlgError, 4.0, -1.0),
    "inv": (lambda x: np.linalg.inv([[x]])[0, 0], np.linalg.LinAlgError, 4.0, 0.0),
}
GRID = np.array([1.0, 2.0])


def by_class(risky, error):
    def model(x):
        try:
            return risky(x)
        except error:
            return 3 * x

    return model


def by_anything(risky, error):
    def model(x):
        try:
            try:
                return risky(x)
            except KeyError:
                return 0.0
            finally:
                x = x + 0
        except Exception:
            return 3 * x

    return model


def by_suppress(risky, error):
    def model(x):
        with contextlib.suppress(error):
            return risky(x)
        return 3 * x

    return model


@pytest.mark.parametrize("catching", [by_class, by_anything, by_suppress])
@pytest.mark.parametrize("name", RISKS)
def test_both_ways_are_recorded_and_neither_replays_as_the_other(name, catching):
    risky, error, *points = RISKS[name]
    model = catching(risky, error)
    with pytest.raises(error):
        risky(points[1])
    for here, there in (points, points[::-1]):
        tape = adtool.record(model, {"x": here})
        assert adtool.primal(tape).outputs["y"] == pytest.approx(model(here))
        with pytest.raises((adtool.AdtoolError, adtool.AdtoolWarning)):
            adtool.primal(tape, {"x": there})
    moved = points[0] * 1.001
    tape = adtool.record(model, {"x": points[0]})
    assert adtool.primal(tape, {"x": moved}).outputs["y"] == pytest.approx(model(moved))


def test_a_clause_for_other_errors_changes_nothing():
    def f(x):
        try:
            with contextlib.nullcontext():
                return 1 / x + np.log(x)
        except (KeyError, np.linalg.LinAlgError):
            return 0.0
        finally:
            x = None

    def g(x):
        try:
            return 1 / x
        except ARITHMETIC:
            return 0.0

    assert adtool.stats(adtool.record(f, {"x": 1.0})).guards == 0
    assert np.isnan(adtool.record(f, {"x": 0.0}).outputs["y"].values)
    assert adtool.record(g, {"x": 0.0}).outputs["y"].values == 0


def test_warnings_that_the_model_turns_into_errors():
    def f(x):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                return np.sqrt(x).sum()
            except RuntimeWarning:
                return x.sum()

    assert adtool.record(f, {"x": [-1.0]}).outputs["y"].values == -1
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(adtool.record(f, {"x": [1.0]}), {"x": -1})


def test_a_power_that_python_makes_complex_warns():
    with pytest.warns(adtool.AdtoolWarning, match="complex"):
        adtool.record(lambda x: abs(x**0.5), {"x": -4.0})
