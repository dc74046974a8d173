"""Every row of the table of operations against mpmath. A new row needs only a reference here."""

import itertools
import math
import random

import mpmath as mp
import numpy as np
import pytest

import adtool
from adtool.core.operations import ARITIES, CODES, CONDITIONS
from adtool.recording.kernels.real import apply
from tests.support import by_columns, by_rows

MAGNITUDES = [
    1e-200,
    1e-9,
    0.3,
    0.9999999,
    1.0000001,
    1.4616321449683623,
    2.7,
    25.3,
    150.2,
    1e9 + 0.25,
    1.1e150,
]
OPERANDS = {
    1: [(sign * x,) for x in MAGNITUDES for sign in (1, -1)],
    2: list(itertools.product([-2.7, 1e-200, 0.3, 25.3, 1e150], [-1.9, 3e-200, 0.7, 19.4, 3e150])),
    3: [(1.5, -2.7, 0.3), (1e-100, 1e50, 3e-50)],
}


def trunc(a):
    return mp.floor(a) if a > 0 else mp.ceil(a)


# Where there is none here, it is mpmath's function of the same name.
REFERENCES = {
    "add": mp.fadd,
    "subtract": mp.fsub,
    "multiply": mp.fmul,
    "divide": mp.fdiv,
    "negative": mp.fneg,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: mp.sign(a) * mp.cbrt(abs(a)),
    "fma": lambda a, b, c: a * b + c,
    "exp2": lambda a: 2**a,
    "log2": lambda a: mp.log(a, 2),
    "log_base": lambda a, b: mp.log(a, b) if a > 0 < b else 1j,
    "logaddexp": lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
    "logaddexp2": lambda a, b: mp.log(2**a + 2**b, 2),
    "ldexp": lambda a, b: a * 2 ** trunc(b),
    "erfc": lambda a: mp.erfc(min(max(a, -40), 40)),
    "ndtr": lambda a: mp.ncdf(min(max(a, -50), 50)),
    "expit": lambda a: 1 / (1 + mp.exp(-a)),
    "gammaln": lambda a: mp.re(mp.loggamma(a)),
    "absolute": abs,
    "copysign": lambda a, b: abs(a) * mp.sign(b),
    "maximum": max,
    "minimum": min,
    "fmax": max,
    "fmin": min,
    "where": lambda a, b, c: b if a else c,
    "remainder": lambda a, b: a - b * mp.floor(a / b),
    "fmod": lambda a, b: a - b * trunc(a / b),
    "ieee_remainder": lambda a, b: a - b * mp.nint(a / b),
    "fraction": lambda a: a - trunc(a),
    "nextafter": lambda a, b: a,
    "heaviside": lambda a, b: mp.mpf(a > 0),
    "floor_divide": lambda a, b: mp.floor(a / b),
    "round_decimals": lambda a, b: mp.nint(a * 10 ** mp.nint(b)) / 10 ** mp.nint(b),
    "trunc": trunc,
    "rint": mp.nint,
    "exponent": lambda a: mp.floor(mp.log(abs(a), 2)) + 1,
    "ulp": lambda a: 2 ** (mp.floor(mp.log(abs(a), 2)) - 52),
    "fsum": lambda a: a,
    "plus_zero": lambda a: a,
    "xlogy": lambda a, b: a * mp.log(b),
    "xlog1py": lambda a, b: a * mp.log1p(b),
    **{"max": max, "min": min, "lower": min, "higher": max},
    "times": mp.fmul,
    "erfinv": lambda a: mp.erfinv(a) if abs(a) < 1 else 1j,
    "polygamma": lambda a, b: mp.psi(int(mp.nint(a)), b),
    "tied": lambda a, b: mp.mpf(a == b),
}
# A step relative to these operands would cross a jump, or they are no valid operands.
SKIPPED = {
    **dict.fromkeys(
        ["remainder", "fmod", "ieee_remainder", "floor_divide"], lambda a, b: abs(a / b) > 1e15
    ),
    **dict.fromkeys(["gamma", "gammaln"], lambda a: abs(a) > 1e15),
}
SKIPPED |= dict.fromkeys(["floor", "ceil", "trunc", "rint", "fraction"], lambda a: abs(a) > 1e15)
SKIPPED |= dict.fromkeys(["power", "ldexp"], lambda a, b: b > 1e100)
SKIPPED |= dict.fromkeys(["logaddexp", "logaddexp2"], lambda a, b: max(a, b) > 1e100)
SPECIAL_OPERANDS = {"round_decimals": [(2.675, 2), (-1234.5678, 1), (1251.0, -2), (0.3, 0)]}
SPECIAL_OPERANDS["polygamma"] = [(1, 0.3), (2, -2.6), (5, 40.5), (0, 2.7), (30, 1.5), (3, 1e9)]


# These have no meaning alone. test_special_points.py tries them where they are used.
FUNCTIONS = ARITIES.keys() - CONDITIONS - {"ties", "evenly", "level", "with_slopes"}


def reference_of(name):
    return REFERENCES.get(name) or getattr(mp, name.replace("arc", "a"))


def derivative(function, operands, k):
    step = min(abs(operands[k]) or 1, 1) * mp.mpf(10) ** -20
    up, down = ([x + s * (j == k) for j, x in enumerate(operands)] for s in (step, -step))
    return (function(*up) - function(*down)) / (2 * step)


def is_representable(number):
    return mp.im(number) == 0 and (number == 0 or 1e-300 < abs(number) < 1e300)


def cases(name):
    for operands in SPECIAL_OPERANDS.get(name, OPERANDS[ARITIES[name]]):
        if name not in SKIPPED or not SKIPPED[name](*operands):
            exact = [mp.mpf(x) for x in operands]
            if is_representable(value := reference_of(name)(*exact)):
                yield operands, exact, value


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_value_and_partials(name):
    checked = 0
    with mp.workdps(80 if "gamma" in name else 480):
        for operands, exact, value in cases(name):
            tapes = [
                adtool.record(
                    lambda x: apply(CODES[name], *x), {"x": operands}, strategy=s, rebind=False
                )
                for s in ("primal", "jacobian")
            ]
            assert adtool.primal(tapes[0]).outputs["y"] == pytest.approx(
                float(value), rel=1e-13, abs=0
            ), operands
            for k in range(len(operands)):
                if is_representable(slope := derivative(reference_of(name), exact, k)):
                    found = [sweep(tape)[0, k] for tape in tapes for sweep in (by_rows, by_columns)]
                    assert found == pytest.approx([float(slope)] * 4, rel=1e-13, abs=0), (
                        operands,
                        k,
                    )
                    checked += 1
    assert checked >= 3


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_second_partials(name):
    moderate = {
        1: [(0.3,), (-0.7,), (2.7,), (-3.4,)],
        2: [(0.3, 1.9), (2.7, -0.4)],
        3: [(1.5, -2.7, 0.3)],
    }
    checked = 0
    with mp.workdps(80):
        for operands in SPECIAL_OPERANDS.get(name, moderate[ARITIES[name]])[:3]:
            exact, function = [mp.mpf(x) for x in operands], reference_of(name)
            if mp.im(function(*exact)) == 0:
                tape = adtool.record(
                    lambda x: apply(CODES[name], *x), {"x": operands}, rebind=False
                )
                indices = range(len(exact))
                expected = [
                    [
                        float(derivative(lambda *x, j=j, f=function: derivative(f, x, j), exact, k))
                        for j in indices
                    ]
                    for k in indices
                ]
                np.testing.assert_allclose(adtool.hessian(tape).hessian, expected, 1e-13, 1e-30)
                checked += 1
    assert checked


@pytest.mark.parametrize("name", sorted(CONDITIONS))
def test_conditions_agree_with_numpy(name):
    numbers = [-np.inf, -1.5, -0.0, 0.0, 1.5, np.nan]
    for operands in itertools.product(numbers, repeat=ARITIES[name]):
        assert apply(CODES[name], *operands).value == getattr(np, name)(*operands), operands


def test_a_value_out_of_the_domain_has_no_finite_slope():
    for name in ("log", "log2", "log10", "log1p", "sqrt", "arctanh", "arcsin", "arccosh"):
        tape = adtool.record(lambda x, name=name: apply(CODES[name], x), {"x": -2.0})
        assert np.isnan(by_rows(tape)), name


@pytest.mark.parametrize("length", [2, 7, 253, 254, 900])
def test_fsum_is_exact_when_recorded_and_when_replayed(length):
    rng = random.Random(length)

    def terms():
        half = [rng.uniform(-1, 1) * 10 ** rng.randint(0, 14) for _ in range(length // 2)]
        values = half + [-x + rng.random() for x in half] + [1.0] * (length % 2)
        return rng.sample(values, length)

    first, second = terms(), terms()
    tape = adtool.record(lambda x: math.fsum(x), {"x": first})
    assert tape.outputs["y"].values == math.fsum(first)
    assert adtool.primal(tape, {"x": second}).outputs["y"] == math.fsum(second)
    assert by_rows(tape).tolist() == [[1.0] * length]


def test_fsum_keeps_what_its_constants_would_absorb():
    tape = adtool.record(lambda x: math.fsum([1e100, 1e50, x + 1, -1e100, -1e50]), {"x": 2.0})
    assert adtool.primal(tape, {"x": 4.0}).outputs["y"] == 5


def test_rounding_and_modulo_are_pythons():
    rng = random.Random(1)
    for _ in range(3000):
        x, y, digits = round(rng.uniform(-500, 500), 3), rng.uniform(-9, 9), rng.randint(-2, 3)
        assert round(adtool.Real(x), digits).value == round(x, digits)
        assert [part.value for part in divmod(adtool.Real(x), y)] == list(divmod(x, y))
