"""Small inputs that AD tools get wrong."""

import math

import numpy as np
import pytest

import adtool
from tests.support import assert_jacobian, every_kind


def beside_an_unused_nan(c, a):
    np.arccos(c)
    return 2 * c * c * a


def square_first(x):
    x[0] = x[0] ** 2


def after_a_helper_in_place(x):
    square_first(x)
    return x[0] * x[1]


def twice(x):
    y = x * x
    return x, 2.5, y, y


CASES = {
    **{
        f"x**{p} at 0": (lambda x, p=p: x**p, {"x": 0}, slope)
        for p, slope in [(2, 0), (1.875, 0), (1, 1), (0.5, np.inf), (0, 0)]
    },
    "0**b": (lambda b: 0.0**b, {"b": 1}, 0),
    "negative base": (lambda x: [x**2, x**2.0, x**3], {"x": -3}, [-6, -6, 27]),
    "x sqrt x": (lambda x: x * math.sqrt(x), {"x": 0}, 0),
    "zero rule": (lambda x, y: x**0.3 * y**0.7, {"x": 0, "y": 0}, [0, 0]),
    "unused NaN": (beside_an_unused_nan, {"c": 5, "a": 3}, [60, 50]),
    "tie": (lambda x: np.maximum(x, x), {"x": 2}, 1),
    "tie of two": (lambda x, y: np.minimum(x, y), {"x": 2, "y": 2}, [0.5, 0.5]),
    "abs at 0": (lambda x: abs(x), {"x": 0}, 0),
    "tiny quotient": (lambda x, y: x / y, {"x": 1e-200, "y": 1e-200}, [1e200, -1e200]),
    "division by 0": (lambda x: x / 0, {"x": 1}, np.inf),
    "in place": (after_a_helper_in_place, {"x": [3, 4]}, [24, 9]),
    "plain outputs": (twice, {"x": 3}, [1, 0, 6, 6]),
    "zero meets infinity across statements": (
        lambda x: (t := x**0.5, u := 0 * x, t * 0 + u**0.5)[2],
        {"x": 0},
        0,
    ),
}


@every_kind
@pytest.mark.parametrize("name", CASES)
def test_edge_case(name, kind):
    model, at, expected = CASES[name]
    assert_jacobian(adtool.record(model, at, **kind), expected)


@every_kind
def test_the_callers_array_is_copied(kind):
    x = np.array([3.0])
    tape = adtool.record(lambda x: x[0] ** 2, {"x": x}, **kind)
    x[0] = 5
    assert_jacobian(tape, 6)


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
def test_a_replay_leaves_no_trace_even_if_it_fails(identifiers):
    tape = adtool.record(lambda x: x**3 if x > 0 else 0.0 * x, {"x": 2}, identifiers=identifiers)
    assert_jacobian(tape, 27, {"x": 3})
    with pytest.raises(adtool.BranchChangedError):
        adtool.reverse(tape, {"x": -1})
    adtool.reverse(tape, seed={"y": np.nan}).outputs["y"][()] = 0
    assert_jacobian(tape, 12)
    assert adtool.primal(tape).outputs["y"] == 8
