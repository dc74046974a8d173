import inspect
import math
import sys
from math import log, sqrt

import fluids.friction
import mpmath
import pytest

import adtool
from adtool.rules.math import MATH_STAND_INS
from tests.support import assert_jacobian

PLAIN = dict(vars(math))
TABLE = {"exp": math.exp}
# These take whole numbers, or work through the methods of a real.
WITHOUT_STAND_IN = {
    "ceil",
    "floor",
    "trunc",
    "prod",
    "sumprod",
    "comb",
    "perm",
    "factorial",
    "gcd",
    "lcm",
    "isqrt",
}


class Material:
    law = math.tanh

    def stress(self, x, root=sqrt, *, logarithm=log):
        return self.law(x) + root(x) + logarithm(x)


def assert_restored():
    assert all(vars(math)[name] is value for name, value in PLAIN.items())
    held = [log, TABLE["exp"], Material.law, *Material.stress.__defaults__, fluids.friction.log]
    assert all(inspect.isbuiltin(function) for function in held)


def test_every_function_of_math_is_accounted_for():
    functions = {name for name, value in PLAIN.items() if inspect.isbuiltin(value)}
    assert functions - {stand_in.__name__ for stand_in in MATH_STAND_INS} <= WITHOUT_STAND_IN


def test_functions_are_found_wherever_code_keeps_them():
    cosine = math.cos
    tape = adtool.record(lambda x: Material().stress(x) + TABLE["exp"](x) + cosine(x), {"x": 2.0})
    slope = 1 / math.cosh(2) ** 2 + 0.5 / sqrt(2) + 0.5 + math.exp(2) - math.sin(2)
    assert_jacobian(tape, slope)
    assert cosine is PLAIN["cos"]
    assert_restored()


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (lambda x: math.log(x, 3) + math.log(5, x), lambda x: mpmath.log(x, 3) + mpmath.log(5, x)),
        (
            lambda x: math.hypot(x, 2, x * x) + math.hypot(-x),
            lambda x: mpmath.norm([x, 2, x * x]) + x,
        ),
        (lambda x: math.dist((x, 1), (0, x)), lambda x: mpmath.hypot(x, 1 - x)),
        (lambda x: math.prod([x, 2, x]) + math.pow(x, x), lambda x: 2 * x * x + x**x),
        (lambda x: math.frexp(x)[0] + math.ldexp(x, 3), lambda x: x / 2 + 8 * x),
        (lambda x: math.modf(x)[0] * math.modf(x + 2)[1], lambda x: (x - 1) * 3),
        (lambda x: math.lgamma(x) + math.fabs(-x), lambda x: mpmath.loggamma(x) + x),
        (lambda x: math.remainder(5, x) + math.fmod(5, x), lambda x: 10 - 5 * x),
        (lambda x: math.copysign(x, -1) * math.isfinite(x), lambda x: -x),
        (
            lambda x: math.asin(x / 2) + math.acosh(x),
            lambda x: mpmath.asin(x / 2) + mpmath.acosh(x),
        ),
    ],
)
def test_composite_functions(function, reference):
    tape = adtool.record(function, {"x": 1.7})
    assert adtool.primal(tape, {"x": 1.8}).outputs["y"] == pytest.approx(function(1.8), rel=1e-14)
    assert_jacobian(tape, float(mpmath.diff(reference, 1.8)), {"x": 1.8})


@pytest.mark.parametrize(
    "call",
    [
        lambda x: math.log(x - 1),
        lambda x: math.sqrt(-x),
        lambda x: math.exp(1000 * x),
        lambda x: math.pow(-x, 0.5),
        lambda x: math.log(2, x),
        lambda x: math.gamma(x - 1),
        lambda x: math.floor(x * math.inf),
        lambda x: math.fsum([x * math.inf, -math.inf]),
        lambda x: math.ldexp(x, 1.5),
        lambda x: math.sin(x, x),
        lambda x: math.dist([x], [x, x]),
        lambda x: math.factorial(x),
    ],
)
def test_math_raises_where_it_does_on_floats(call):
    with pytest.raises((ValueError, ArithmeticError, TypeError)) as plain:
        call(1.0)
    with pytest.raises(plain.type):
        adtool.record(call, {"x": 1.0})
    assert_restored()


def test_plain_numbers_get_plain_results():
    def results():
        return [
            log(10**400),
            math.floor(2.5),
            math.fsum(iter([0.1] * 10)),
            math.hypot(),
            math.frexp(8.0),
        ]

    seen = []
    adtool.record(lambda x: seen.extend(results()) or x, {"x": 1.0})
    assert list(map(repr, seen)) == list(map(repr, results()))


def test_a_module_imported_while_recording_is_restored(tmp_path, monkeypatch):
    (tmp_path / "late_module.py").write_text(
        "from math import exp\ndef f(x, g=exp): return g(exp(x))"
    )
    monkeypatch.syspath_prepend(tmp_path)

    def f(x):
        __import__("late_module").f(x)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        adtool.record(f, {"x": 0.0})
    late = sys.modules.pop("late_module")
    assert late.exp is late.f.__defaults__[0] is PLAIN["exp"]
    assert_restored()


def test_the_switch_turns_it_off():
    with pytest.raises(adtool.DerivativeLostError):
        adtool.record(lambda x: math.sin(x), {"x": 1.0}, rebind=False)


def test_an_unmodified_library():
    result = adtool.reverse(adtool.record("fluids.friction:Clamond", {"Re": 1e5, "eD": 1e-4}))
    assert result.outputs["y"] == fluids.friction.Clamond(1e5, 1e-4)
    assert result.gradient["Re"] == pytest.approx(-3.460217939715e-08, rel=1e-12)
    assert result.gradient["eD"] == pytest.approx(5.069633533677, rel=1e-12)
