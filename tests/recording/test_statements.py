"""One assignment is one statement, on every version of Python."""

import math

import numpy as np
import pytest

import adtool
from tests.support import assert_jacobian, counts, every_kind, line_of


def double(a):
    return 2 * a


def test_an_expression_is_one_statement():
    assert counts(lambda a, b: math.cos(a) * b, a=1, b=2) == (1, 2)


def test_statements_on_one_line_stay_apart_even_if_unused():
    namespace = {"sin": math.sin, "cos": math.cos}
    exec("def f(a): b = a + a; c = a * a; d = sin(a); e = cos(a); return d", namespace)
    stats = adtool.stats(adtool.record(namespace["f"], {"a": 1.0}))
    assert (stats.statements, stats.arguments.active) == (4, 6)
    assert (stats.strategies.jacobian.reuse.bytes, stats.strategies.primal.reuse.bytes) == (92, 108)


def test_a_statement_may_span_lines():
    def f(a, b):
        return (
            a * b  # a comment keeps the lines apart
            + math.sin(a)
            - b
        )

    assert counts(f, a=1, b=2) == (1, 4)


def test_a_stored_value_is_a_statement_though_it_dies():
    def f(a):
        t = a * a
        t = t + 1
        t += a
        return t

    assert counts(f, a=1) == (3, 5)


@pytest.mark.parametrize(
    "step", ["x * 1.01", "math.sin(x)", "abs(x)", "-x", "x + 1 if k % 2 else x * 2", "double(x)"]
)
def test_each_pass_of_a_loop_is_a_statement(step):
    namespace = {"math": math, "double": double}
    exec(f"def f(x):\n for k in range(100):\n  x = {step}\n return x", namespace)
    assert counts(namespace["f"], x=0.5) == (100, 100)


def test_copies_and_outputs_record_nothing():
    def f(a):
        b = +a
        return b, a

    assert counts(f, a=1) == (0, 0)


def test_a_value_used_twice_is_a_statement():
    assert counts(lambda a: (t := a + 1) * t, a=1) == (2, 3)
    assert counts(lambda a, b: max(a * 3, b, key=lambda v: v) + 1, a=1, b=2) == (2, 2)


def test_arguments_and_results_of_python_functions_are_statements():
    assert counts(lambda a: double(a * a) + 1, a=1) == (3, 4)


def test_a_temporary_waits_for_a_call():
    assert counts(lambda a, b: a * b + double(b), a=1, b=2) == (2, 4)
    assert counts(lambda a, b: math.sin(a * b) * (b - double(a) * double(b)), a=1, b=2) == (3, 7)


def test_sums_are_one_statement():
    assert counts(lambda x: sum(x), x=np.ones(50)) == (1, 50)
    assert counts(lambda x: math.fsum(x), x=np.ones(50)) == (1, 50)
    assert counts(lambda x: sum(v * v for v in x), x=np.ones(50)) == (51, 150)


def test_a_comparison_is_no_statement():
    def f(a, b):
        return a if a * b > 1 and 0 < a < 5 else b

    assert counts(f, a=1, b=2) == (0, 0)
    assert adtool.stats(adtool.record(f, {"a": 1, "b": 2})).guards == 3


def test_a_zero_partial_is_kept():
    assert counts(lambda a, b: 0.0 * a + b, a=1, b=2) == (1, 2)


def test_passive_values_and_constants_are_told_apart():
    stats = adtool.stats(adtool.record(lambda a: a * (adtool.Real(2) + 1) + 3, {"a": 1}))
    assert (stats.statements, stats.arguments) == (1, {"active": 1, "passive": 1, "constant": 1})


@every_kind
def test_a_statement_is_split_before_254_arguments(kind):
    tape = adtool.record(lambda x: sum(x), {"x": np.arange(600.0)}, **kind)
    assert adtool.stats(tape).argument_distribution == {600 + 2 - 2 * 253: 1, 253: 2}
    assert adtool.reverse(tape).gradient["x"].tolist() == [1] * 600


@every_kind
def test_very_long_statements(kind):
    tape = adtool.record(lambda x: sum([0.5] * 200_000, x) * x, {"x": 2.0}, **kind)
    assert_jacobian(tape, 100_004)


def test_sites_hold_the_call_stack_and_tell_calls_apart():
    def f(a):
        for _ in range(3):
            a = double(double(a))
        return a + 1

    tape = adtool.record(f, {"a": 1})
    heads = tape.chunks[0].heads[1:]
    assert tape.heads.new_calls[heads].tolist() == [2, 1, 1, 1, 1, 1, 0]
    outer, inner = tape.sites.stack(tape.heads.site[heads[0]])
    assert (outer.line, inner.line) == (line_of(f, "double("), line_of(double, "return"))
    assert (inner.function, inner.text) == ("double", "    return 2 * a")
    assert inner.file.endswith("test_statements.py")
    assert not inner.file.startswith("/")


@every_kind
def test_recursion_generators_and_caught_exceptions(kind):
    def power(x, n):
        return x if n == 1 else x * power(x, n - 1)

    def terms(x):
        for n in range(1, 4):
            yield power(x, n) / n

    def failing(x):
        x * x
        raise KeyError

    def f(x):
        try:
            return x * 3 + failing(x * 2)
        except KeyError:
            return sum(terms(x)) + power(x / 2, 300)

    assert_jacobian(adtool.record(f, {"x": 2.0}, **kind), 1 + 2 + 4 + 150)
