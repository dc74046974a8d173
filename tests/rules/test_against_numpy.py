"""Drawn programs, recorded and plain. They must agree in all that a model could see.

`make fuzz` runs the long form, with ADTOOL_FUZZ_ROUNDS programs for each subject.
"""

import itertools
import os
import random
import re
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

import adtool
from adtool.recording.arrays.kernels.operands import plain_within
from adtool.recording.kernels.real import Real
from tests.rules.drawn_programs import INPUTS, SUBJECTS, draw_program, model_of

ROUNDS = int(os.environ.get("ADTOOL_FUZZ_ROUNDS", 0))
# The limits that the manual states. Any other refusal of finite numbers is a fault.
LIMITS = re.compile(
    r"stored in a plain array | turned into a (plain one|float) | single precision | complex"
    r" | with (the type|dtype=|ord=|an array of|lists for its|optimize and)"
    r" | with whole numbers this large"
    r" | active values with \w+\. | Cannot cast ufunc"
    r" | single row | not sorted | as one element | NumPy fills | on this type "
    r"| for `initial` | pad is not | (nanm(in|ax)|poly(add|sub)) .* this form\."
    r" | is not supported on active values\.".replace(" | ", "|")
)
PRODUCTS = re.compile(
    r"@|dot|matmul|inner|einsum|convolve|correlate|matrix_power|matvec|vecmat|lstsq|polyfit"
)
NO_DERIVATIVE = ".*(Singular|lost rank|repeated|are unsteady)"
# A TypeError comes of a power or an eigenvalue that has turned complex.
MODELS_OWN_ERRORS = (ValueError, ArithmeticError, IndexError, AttributeError, TypeError)


def items_of(variables):
    for name, value in variables.items():
        if isinstance(value, tuple | list):
            yield from items_of({f"{name}_{k}": item for k, item in enumerate(value)})
        elif name not in ("look", "C"):
            yield name, value


def facts_of(variables):
    facts, arrays = {}, {}
    for name, item in items_of(variables):
        plain = plain_within(item)
        if isinstance(plain, np.ndarray):
            arrays[name] = plain
            strides = [s for s, n in zip(plain.strides, plain.shape, strict=True) if n > 1]
            elements = [str(plain_within(element)) for element in plain.ravel().tolist()]
            is_writeable = plain.flags.num & 0x400
            layout = (strides, is_writeable) if plain.size else None
            facts[name] = (plain.dtype, plain.shape, layout, elements)
        else:
            facts[name] = (item.__class__ if type(item) is Real else type(item), str(plain))
    pairs = itertools.combinations(arrays, 2)
    return facts, [(a, b) for a, b in pairs if np.shares_memory(arrays[a], arrays[b])]


def rounded(facts):
    return re.sub(r"\d+\.\d{13,}", lambda number: f"{float(number[0]):.12g}", str(facts))


def outputs_of(variables):
    kinds = {name: np.asarray(plain_within(item)).dtype.kind for name, item in items_of(variables)}
    return {name: item for name, item in items_of(variables) if kinds[name] in "biuf"}


def plain_outputs(model, x):
    variables = model(x.copy(), lambda variables: None)
    if any(np.iscomplexobj(item) for _, item in items_of(variables)):
        raise ArithmeticError("Roots, or a power of a negative number: outputs are real")
    outputs = outputs_of(variables)
    return np.concatenate([np.ravel(item).astype(float) for item in outputs.values()])


def flat(arrays):
    return np.concatenate([np.ravel(array) for array in arrays.values()])


def run(work):
    seen = []
    try:
        return seen, work(lambda variables: seen.append(facts_of(variables))), None
    except Exception as error:
        return seen, None, error


def assert_replays(tape, model, x, rng, text):
    for scale in (0, 1e-4, 0.5, 3):
        point = x + scale * rng.normal(size=INPUTS) * (x != 0)
        try:
            found = flat(adtool.primal(tape, {"x": point}).outputs)
        except (adtool.BranchChangedError, adtool.LowLevelFunctionError):
            assert scale
            continue
        try:
            expected, beside = (plain_outputs(model, point * k) for k in (1, 1 + 1e-13))
        except MODELS_OWN_ERRORS:
            continue  # nothing catches it, so the replay need not raise
        is_steady = np.isclose(beside, expected, 1e-8, 1e-9, True)
        if scale and PRODUCTS.search(text):  # the manual's limits on zero times NaN
            is_steady &= ~np.isnan(expected)
            if re.search("dot|inner", text) and not np.isfinite(x).all():
                is_steady &= ~(np.isnan(found) & (expected == 0))
        if np.isinf(x).any():  # the manual's limit: a NaN in place of an infinity
            is_steady &= np.isfinite(found) | np.isfinite(expected)
        if "gammaln" in text:  # the manual's limit: its sign at -inf
            is_steady &= ~(np.isinf(found) & (found == -expected))
        np.testing.assert_allclose(found[is_steady], expected[is_steady], 1e-6, 1e-7)


def assert_derivatives(tapes, model, x, rng, may_be_nan):
    direction = rng.normal(size=INPUTS) * (x != 0) * np.isfinite(x)
    try:
        centre = plain_outputs(model, x)
        slopes = [
            (plain_outputs(model, x + h * direction) - centre) / h for h in (1e-7, -1e-7, 1e-6)
        ]
        is_smooth = np.isclose(slopes[0], slopes[1], 1e-5, 1e-7) & np.isclose(
            slopes[0], slopes[2], 1e-4, 1e-7
        )
    except MODELS_OWN_ERRORS:
        return
    is_smooth &= np.abs(centre) < 1e4
    may_be_nan = may_be_nan or not np.isfinite(centre).all()
    for tape in tapes:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", NO_DERIVATIVE, adtool.AdtoolWarning)
                tangents = flat(adtool.forward(tape, seed={"x": direction}).tangents)
        except (adtool.LowLevelFunctionError, adtool.AdtoolWarning) as error:
            assert may_be_nan or re.match(NO_DERIVATIVE, str(error))  # noqa: PT017
            continue
        # Beside a NaN or an infinity, a derivative may be NaN too.
        is_known = is_smooth & (np.isfinite(tangents) | (not may_be_nan))
        np.testing.assert_allclose(tangents[is_known], slopes[0][is_known], 1e-4, 1e-4)


def assert_faithful(lines, x, rng):
    """Returns whether the program was recorded."""
    model = model_of(lines)

    def recorded(look, strategy="primal"):
        return adtool.record(lambda x: outputs_of(model(x, look)), {"x": x}, strategy=strategy)

    expected, _, plain_error = run(lambda look: model(x.copy(), look))
    found, tape, error = run(recorded)
    for line, mine, theirs in zip(lines, found, expected, strict=False):
        if ".dot(" in line and "dtype('O')" in str(mine):
            return False  # the manual's limit: a plain array's own method
        has_out = re.search(r"out=|\*\*=|@=", line)
        if has_out and mine != theirs and rounded(mine) == rounded(theirs):
            return False  # the manual's limit: where `out` lies decides which loop NumPy takes
        assert mine == theirs, line
        if any(
            facts[0] in (np.float32, np.float16) and len(facts) == 2 for facts in theirs[0].values()
        ):
            return (
                False  # the manual's limit: beside such a scalar, a float stays in double precision
            )
    if isinstance(error, adtool.AdtoolError | adtool.AdtoolWarning):
        is_special = not np.isfinite(x).all() or re.search("nan|inf", str(expected))
        assert plain_error or is_special or LIMITS.search(str(error)), error
        return False
    if plain_error:
        # A Python float is lent NumPy's attributes, and its operators give infinity.
        is_lenient = isinstance(plain_error, AttributeError | ZeroDivisionError | OverflowError)
        is_lenient |= bool(re.search("'list'|sequence|to list|list to", str(plain_error)))
        assert is_lenient or (type(error), len(found)) == (type(plain_error), len(expected)), error
        return False
    if "read-only" in str(error) and re.search(r"(concatenate|stack)\(.*out=", lines[len(found)]):
        return False  # NumPy 2.4 forgets to ask whether it may write there
    if error:
        raise error
    warnings.simplefilter("ignore", adtool.AdtoolWarning)  # a zero among the inputs is on an edge
    if re.search("copysign|signbit", str(lines)) and "nan" in str(expected):
        return True  # IEEE 754 leaves the sign of a NaN open
    assert_replays(tape, model, x, rng, str(lines))
    # The manual's limits: columns that only complete a basis, and a hypergeometric pole.
    may_be_nan = re.search(r"nan'|inf'|l\.hyp\d|\bsvd\(|\bqr\(.*complete", f"{expected} {lines}")
    tapes = [tape, recorded(lambda variables: None, "jacobian")]
    assert_derivatives(tapes, model, x, rng, bool(may_be_nan))
    return True


def check_program(subject, rng):
    lines, x = draw_program(rng, subject)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", adtool.AdtoolWarning)
        try:
            return assert_faithful(lines, x, np.random.default_rng(rng.getrandbits(32)))
        except Exception as error:
            error.add_note("\n".join([f"x = {x.tolist()}", *lines]))
            raise


@pytest.mark.parametrize("subject", SUBJECTS)
def test_programs(subject):
    if "r.flat[KEY] =" in subject and np.__version__.startswith("2.0."):
        pytest.skip("NumPy 2.0 itself crashes on some of these")
    outcomes = []

    # The seed derandomises it, and gives each subject programs of its own.
    @seed(f"{subject} {os.environ.get('ADTOOL_FUZZ_SEED', 0)}")
    @settings(
        max_examples=ROUNDS or 2,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.randoms(use_true_random=True))
    def check(rng):
        outcomes.append(check_program(subject, rng))

    check()
    further = (check_program(subject, random.Random(k)) for k in range(50))
    assert any(outcomes) or any(further), "None was recorded. Say in BY_NAME what it takes."
