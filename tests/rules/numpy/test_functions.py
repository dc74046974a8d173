"""Each supported function against NumPy for values and shapes, and against differences."""

import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import adtool
from adtool.recording.arrays.signatures import positional_names
from adtool.recording.arrays.ufuncs import LOGICAL_NAMES, rule_for
from adtool.recording.rebinding import meet_modules
from adtool.recording.registry import LATE_RULES, RULES
from adtool.rules.numpy import methods, moves
from tests.support import assert_jacobian

CASES = Path(__file__).with_name("cases.txt").read_text().splitlines()[1:]
POINT = np.array([0.41, 0.87, 0.13, 0.66, 0.28, 0.74, 0.35, 0.92, 0.58, 0.17, 0.79, 0.47, 0.63])
NEARBY = POINT + 1e-3 * np.sin(np.arange(13))
UFUNCS = {
    f"{prefix}.{name}": ufunc
    for prefix, module in (("np", np), ("special", special))
    for name, ufunc in vars(module).items()
    if isinstance(ufunc, np.ufunc) and name == ufunc.__name__ and not ufunc.signature
    if rule_for(ufunc) and name not in LOGICAL_NAMES
}

# NumPy 2.5 deprecates two things that models still do.
pytestmark = pytest.mark.filterwarnings(
    "ignore:numpy.fix is deprecated", "ignore:Setting the shape on a NumPy array"
)


def model_of(body):
    namespace = {"np": np, "special": special, "stats": stats, "math": math, "__name__": "case"}
    exec(
        f"def f(x):\n v, A, s = x[:6], x[6:12].reshape(2, 3), x[12]\n {body}\n return [y]",
        namespace,
    )
    return namespace["f"]


def differences(model, x, h=1e-4):
    def at(step):
        return np.array(model(x + step), float).ravel()

    return np.array(
        [(8 * (at(e) - at(-e)) - at(2 * e) + at(-2 * e)) / (12 * h) for e in h * np.eye(len(x))]
    ).T


def check(body):
    model = model_of(body)
    tape = adtool.record(model, {"x": POINT})
    for x in (POINT, NEARBY):
        expected = np.array(model(x.copy()), float)
        np.testing.assert_allclose(
            adtool.primal(tape, {"x": x}).outputs["y"], expected, 1e-12, 1e-15, strict=True
        )
        assert_jacobian(tape, differences(model, x), {"x": x}, rtol=1e-7, atol=1e-8)
    np.testing.assert_array_equal(tape.outputs["y"].values, np.array(model(POINT.copy()), float))
    np.testing.assert_array_equal(tape.outputs["y"].values, adtool.primal(tape).outputs["y"])
    linearized = adtool.record(model, {"x": POINT}, strategy="jacobian", identifiers="reuse")
    assert_jacobian(linearized, differences(model, POINT), rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("body", CASES, ids=lambda body: body[:40])
def test_case(body):
    check(body)


@pytest.mark.parametrize("body", CASES, ids=lambda body: body[:40])
def test_a_distant_replay_is_right_or_fails(body):
    model, rng = model_of(body), np.random.default_rng(0)
    tape = adtool.record(model, {"x": POINT})
    for scale in (0.02, 0.05, 0.1) * 5:
        x = POINT + scale * rng.uniform(-1, 1, len(POINT))
        try:
            outputs = adtool.primal(tape, {"x": x}).outputs["y"]
        except adtool.BranchChangedError:
            assert adtool.stats(tape).guards
        else:
            np.testing.assert_allclose(outputs, np.array(model(x), float), 1e-11, 1e-14)


@pytest.mark.parametrize("name", UFUNCS)
def test_ufunc_on_arrays_and_scalars(name):
    shift = " + 1" if name == "np.arccosh" else ""
    others = ["2" if name == "np.ldexp" else "A.ravel()[{0}]", "v[::-1][{0}]", "s"]
    second = "".join(f", {other}" for other in others[: UFUNCS[name].nin - 1])
    check(
        f"y = np.append({name}(v{shift}{second.format(':')}), {name}(s{shift}{second.format(1)}))"
    )


def supported_functions():
    meet_modules()
    names = {
        f"{f.__module__}.{f.__name__}"
        for f in RULES
        if getattr(f, "__module__", "").startswith("numpy") and not isinstance(f, np.ufunc)
    }
    names |= {f"special.{name}" for name in LATE_RULES["scipy.special"]}
    return {re.sub(r"numpy\.(lib\.stride_tricks\.)?", "", name) for name in names}


def test_every_function_has_a_case():
    text = " ".join(path.read_text() for path in Path(__file__).parents[1].glob("*/*.txt"))
    untried = {
        name
        for name in supported_functions()
        if not re.search(rf"\.{name.removeprefix('special.')}\b", text)
    }
    assert untried <= {
        *" ".join(moves.DESCRIPTIONS.values()).split(),
        "array2string",
        "array_repr",
        "array_str",
        "unstack",
        "trapz",
    }


def test_the_manual_lists_what_is_supported():
    page = (Path(__file__).parents[3] / "docs/numpy.md").read_text()
    table = page.partition("## Supported functions")[2].partition("\n## ")[0]
    rows = [row.split("|")[2] for row in table.splitlines() if row.startswith("|")]
    listed = set(re.findall(r"`([\w.]+)`", "".join(rows)))
    ufuncs = {name.removeprefix("np.") for name in UFUNCS} | {"matmul", "vecdot"}
    assert listed == (supported_functions() | ufuncs | {"unstack", "cumulative_sum"}) - {"trapz"}


@pytest.mark.parametrize("name", methods.COMPILED_FUNCTIONS)
def test_the_names_for_older_numpy_are_those_of_newer(name):
    try:
        signature = inspect.signature(getattr(np, name))
    except ValueError:
        pytest.skip("this NumPy has no signature for it")
    assert " ".join(positional_names(signature)) == methods.COMPILED_FUNCTIONS[name]


@pytest.mark.parametrize(
    "zero",
    [
        lambda x: np.sum(x * 0),
        lambda x: np.sum(x[:1] * 0),
        lambda x: np.mean(np.tile(x * 0, 200)),
        lambda x: x @ (x > 5),
        lambda x: np.inner(x, 0 * x[0] ** 2),
        lambda x: np.einsum("i,i->i", x, x > 5),
    ],
)
def test_a_sum_of_zeros_has_the_sign_that_numpy_gives_it(zero):
    def model(x):
        return np.arctan2(zero(x), -1.0)

    tape, point = adtool.record(model, {"x": [1.0, -2.0]}), np.array([-1.0, -3.0])
    np.testing.assert_array_equal(adtool.primal(tape, {"x": point}).outputs["y"], model(point))
