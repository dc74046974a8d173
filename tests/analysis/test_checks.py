"""Each fault is planted on the line that says `# here`."""

import math

import numpy as np
import pytest

import adtool
from benchmarks.workloads import burgers, euler
from sample_tapes import area, lorenz
from tests.programs import compile_program, program_text, random_point
from tests.support import every_kind, line_of


def nan_value(x):
    np.sqrt(-x)
    a = x - 3
    b = np.log(a)  # here
    c = b * 2
    return c + x


def idle_nan(x):
    root = np.sqrt(-x)  # here
    return np.where(x < 0, root, x)


def infinite_partial(x):
    a = x - 1
    b = math.sqrt(a)  # here
    return b + x


def overflowing_adjoint(x):
    a = 1e-300 * x
    b = 1e200 * a  # here
    return 1e200 * b


def unused_input(x):  # here
    return x[0] * 2


def constant_output(x):  # here
    return x * x, 2.0


def zero_derivative(x):
    a = x[0] * 2
    b = np.maximum(a, 5.0) + x[1]  # here
    return b * b


def detached(x):
    return x * x.value  # here


def kink(x):
    a = x - 1
    return abs(a) + x  # here


def zero_times_infinity(x):
    a = x - 1
    return a**0.3 * a**0.7 + x  # here


def zero_after_infinity(x):
    a = math.sqrt(x - 1)  # here
    return a * (x - 1) + x


def near_guard(x):
    is_far = x > -50
    is_near = x * x < 1.000001
    if is_far:
        x = x + 1
    return x if is_near else -x  # here


def guard_at_edge(x):
    return x * x if x >= 1 else x  # here


def dead_statements(x):
    for _ in range(10):
        unused = x * x  # here
    del unused
    return x * 2


def doubling(forward=2.0, reverse=2.0):
    return adtool.low_level_function(
        f"test.double.{forward}.{reverse}",
        lambda x: 2 * x,
        lambda x, y, dx: forward * dx[0],
        lambda x, y, w: reverse * w[0],
    )


def wrong_reverse_rule(x, double=doubling(reverse=2.002)):  # noqa: B008
    return 1e6 * x + double(x)  # here


def wrong_rules(x, double=doubling(2.002, 2.002)):  # noqa: B008
    return double(x * x)  # here


ON_ANY_TAPE = [
    (infinite_partial, "non-finite-partial", "error", "is inf"),
    (overflowing_adjoint, "non-finite-adjoint", "error", "becomes inf"),
    (unused_input, "unused-input", "warning", "x[1]"),
    (constant_output, "constant-output", "warning", "y1"),
    (zero_derivative, "zero-derivative", "warning", "maximum("),
    (detached, "detached", "warning", ".value"),
    (kink, "kink", "warning", "once"),
    (zero_times_infinity, "zero-times-infinity", "warning", "taken as 0"),
    (zero_after_infinity, "zero-times-infinity", "warning", "taken as 0"),
    (dead_statements, "dead-statements", "note", "10 statements serve no output: 290 bytes"),
    (wrong_reverse_rule, "dot-product", "error", "test.double"),
]
ON_PRIMAL_TAPES = [
    (nan_value, "non-finite-value", "error", "b = log(a), where a = -2. It reaches y through"),
    (idle_nan, "non-finite-value", "note", "spoils no output"),
    (near_guard, "guard", "note", "1e-06 from flipping"),
    (guard_at_edge, "guard", "warning", "x >= 1 is True"),
    (wrong_rules, "finite-differences", "error", "finite differences give"),
]


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
@pytest.mark.parametrize(
    ("strategy", "model", "kind", "severity", "words"),
    [("primal", *case) for case in ON_ANY_TAPE + ON_PRIMAL_TAPES]
    + [("jacobian", *case) for case in ON_ANY_TAPE],
)
def test_a_planted_fault_is_found_at_its_line(strategy, identifiers, model, kind, severity, words):
    point = {"x": [1, 1] if model in (unused_input, zero_derivative) else 1}
    tape = adtool.record(model, point, strategy=strategy, identifiers=identifiers)
    result = adtool.check(tape)
    assert adtool.check(tape, memory=1) == result
    finding = next(finding for finding in result.findings if finding.kind == kind)
    assert (finding.severity, finding.line) == (severity, line_of(model, "# here"))
    assert words in finding.message
    assert result.ok == (severity != "error")


@every_kind
@pytest.mark.parametrize(
    ("model", "point", "constants"),
    [
        (area.area, {"edge": [1, 0.2], "element": [0.3, 1], "point": [0, 0]}, {}),
        (burgers.burgers, burgers.point(8), {"steps": 5}),
        (burgers.burgers_numpy, burgers.point(8), {"steps": 5}),
        (euler.residual, euler.point(4), {}),
        (lorenz.lorenz, lorenz.point(), {"steps": 500}),
        (lambda A: np.linalg.solve(A @ A, A[0]), {"A": np.eye(6) + 0.1}, {}),
    ],
)
def test_healthy_models_pass(model, point, constants, kind):
    result = adtool.check(adtool.record(model, point, constants, **kind), against=model)
    assert [finding for finding in result.findings if finding.severity != "note"] == []
    assert all(finding.kind == "dead-statements" for finding in result.findings)


def test_random_programs_raise_no_false_alarm():
    for seed in range(40):
        model = compile_program(program_text(seed))
        assert adtool.check(adtool.record(model, {"x": random_point(seed)}), against=model).ok, seed


def lost_quietly(x, z):
    return z * x * getattr(x, "value", x)  # here


@pytest.mark.parametrize("model", [lost_quietly, lambda x, z: z * detached(x)])
def test_the_original_function_reveals_a_lost_derivative(model):
    tape = adtool.record(model, {"x": 2, "z": 3})
    assert adtool.check(tape).ok
    error, _ = adtool.check(tape, against=model).findings
    assert (error.kind, error.severity) == ("against", "error")
    assert "Along x" in error.message
    assert "# here" in error.source


def test_a_changed_function_is_noticed():
    assert not adtool.check(adtool.record(lambda x: x * 2, {"x": 1}), against=lambda x: x * 3).ok
