import dataclasses
import math
import operator
from fractions import Fraction

import numpy as np
import pytest

import adtool
from tests.support import assert_jacobian


@pytest.mark.parametrize(
    "number", [3, 2.5, True, np.float64(2.5), np.float32(2.5), np.int8(3), Fraction(5, 2)]
)
@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow"])
def test_operators_take_any_number_on_either_side(name, number):
    apply = getattr(operator, name)

    def f(x, number=number):
        return [apply(x, number), apply(number, x)]

    def plain(x):
        return np.array(f(x, float(number)))

    tape = adtool.record(f, {"x": 1.1})
    np.testing.assert_allclose(adtool.primal(tape, {"x": 1.2}).outputs["y"], plain(1.2), 1e-15)
    assert_jacobian(tape, (plain(1.1 + 1e-6) - plain(1.1 - 1e-6)) / 2e-6, rtol=1e-8)


@dataclasses.dataclass
class Forces:
    lift: float
    drag: float


@pytest.mark.parametrize(
    ("model", "shapes"),
    [
        (lambda x: x[0, 1, 0], {"y": ()}),
        (lambda x: x, {"y": (2, 3, 1)}),
        (lambda x: [[row[0][0], 1.0] for row in x], {"y": (2, 2)}),
        (lambda x: (x[0], 2), {"y0": (3, 1), "y1": ()}),
        (lambda x: {"all": [x[0], x[1]], "none": []}, {"all": (2, 3, 1), "none": (0,)}),
        (lambda x: Forces(x[0][0][0], 1.0), {"lift": (), "drag": ()}),
    ],
)
def test_outputs_take_their_names_and_shapes_from_the_result(model, shapes):
    outputs = adtool.primal(adtool.record(model, {"x": np.ones((2, 3, 1))})).outputs
    assert {name: value.shape for name, value in outputs.items()} == shapes


@pytest.mark.parametrize("result", [None, "1.5", {"a": {"b": "1"}}, 1j, (), [None]])
def test_other_results_are_refused(result):
    with pytest.raises(adtool.RecordingError, match="Return a number"):
        adtool.record(lambda x: result, {"x": 1})


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"Alpha": 1, "b": 2}, "no argument 'Alpha'. Did you mean 'alpha'"),
        ({"alpha": 1}, "needs the argument 'b'"),
        ({"alpha": "1", "b": 2}, "real number"),
        ({"alpha": ["a", ["b"]], "b": 2}, "no number"),
        ({"alpha": 1j, "b": 2}, "real number"),
        ({"alpha[1]": 1, "b": 2}, "elements of alpha are missing"),
        ({}, "at least one input"),
    ],
)
def test_wrong_inputs(at, message):
    with pytest.raises(adtool.AdtoolError, match=message):
        adtool.record(lambda alpha, b: alpha, at)


def test_inputs_may_come_element_by_element():
    tape = adtool.record(lambda x, z: x, {"x[1]": 5, "x[0]": 4, "z": [1, 2], "z[0]": 3})
    assert [variable.values.tolist() for variable in tape.inputs.values()] == [[4, 5], [3, 2]]


def test_positional_only_arguments():
    assert_jacobian(adtool.record("math:sin", {"x": 1.0}), math.cos(1))


def test_a_model_file_with_a_taken_name_and_a_sibling(tmp_path):
    folder = tmp_path / "my modèles"
    folder.mkdir()
    (folder / "random.py").write_text(
        "def f(x):\n    import sibling_law\n    return sibling_law.g(x)"
    )
    (folder / "sibling_law.py").write_text("from math import exp\ndef g(x): return exp(x)")
    tape = adtool.record(f"{folder}/random.py:f", {"x": 1.0}, source=False)
    assert_jacobian(tape, math.e)
    assert {(at.file, at.text) for at in tape.sites.locations[1:]} == {
        ("random.py", ""),
        ("sibling_law.py", ""),
    }


def test_progress_is_reported():
    seen = []
    adtool.record(lambda x: [x * k for k in range(140_000)], {"x": 1}, progress=seen.append)
    assert len(seen) >= 2
    assert seen == sorted(seen)
