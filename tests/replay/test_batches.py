import csv
import math
from pathlib import Path

import numpy as np
import pytest

import adtool
from tests.programs import compile_program, program_text, random_point
from tests.support import line_of


def model(x, k):
    if k > 0:
        return math.sqrt(x[0]) * x[0] + k * x[1]
    return 0.0


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
@pytest.mark.parametrize("seed", range(8))
def test_a_batch_equals_single_replays_to_the_bit(seed, identifiers):
    x = random_point(seed)
    tape = adtool.record(compile_program(program_text(seed)), {"x": x}, identifiers=identifiers)
    points, weights = x + np.random.default_rng(seed).normal(0, 0.3, (150, 4)), {"y": np.arange(7)}
    batch = adtool.reverse(tape, seed=weights, points=points, threads=2)
    failures = {failure.point: failure for failure in batch.failures}
    for k, point in enumerate(points):
        if k in failures:
            with pytest.raises(adtool.BranchChangedError) as caught:
                adtool.primal(tape, {"x": point})
            assert str(caught.value) == failures[k].message
            assert np.isnan(batch.gradient["x"][k]).all()
        else:
            single = adtool.reverse(tape, {"x": point}, weights)
            np.testing.assert_array_equal(batch.gradient["x"][k], single.gradient["x"])
            np.testing.assert_array_equal(batch.outputs["y"][k], single.outputs["y"])
    np.testing.assert_array_equal(
        adtool.primal(tape, points={"x": points}).outputs["y"], batch.outputs["y"]
    )


def test_forms_of_a_table_and_the_zero_rule():
    tape = adtool.record(model, {"x": [1, 2], "k": 3})
    for points in ({"x[0]": [0, 4]}, [{"x[0]": 0}, {"x": [4, 2]}], [[0, 2, 5], [4, 2, 5]]):
        assert adtool.reverse(tape, {"k": 5}, points=points).gradient["x"].tolist() == [
            [0, 5],
            [3, 5],
        ]
    assert adtool.primal(tape, points=[]).outputs["y"].shape == (0,)
    for points in ({"k": [1, 2], "x": [1]}, {"k": 1}, [[1, 2]], {"x": [[1, 2, 3]]}):
        with pytest.raises(adtool.PointError):
            adtool.primal(tape, points=points)


def test_a_singular_point_does_not_stop_the_others():
    tape = adtool.record(lambda a: np.linalg.inv([[a]])[0, 0], {"a": 1})
    batch = adtool.reverse(tape, points={"a": [2, 0, 4]})
    assert batch.gradient["a"][::2].tolist() == [-1 / 4, -1 / 16]
    assert [(failure.point, failure.kind) for failure in batch.failures] == [
        (1, "low-level-function")
    ]


def test_the_command(run):
    adtool.save(adtool.record(model, {"x": [1, 2], "k": 3}), "m.tape")
    Path("p.csv").write_text("Design study\nK;x[0]\n1,5;4\n-1;4\n2;9\n")
    result = run("reverse m.tape --points p.csv -o g.csv --json", 3)
    assert (result["outputs"], result["gradient"]["k"]) == ({"y": [11, None, 31]}, [2, None, 2])
    assert (result["failures"][0]["point"], result["failures"][0]["line"]) == (
        1,
        line_of(model, "if k"),
    )
    with open("g.csv") as file:
        header, first, second, _ = csv.reader(file)
    assert header[:6] == ["y", "d/dx[0]", "d/dx[1]", "d/dk", "error", "row"]
    assert (first[:5], second[:4]) == (["11.0", "3.0", "1.5", "2.0", ""], [""] * 4)
    assert "No numbers for 1 point" in run("primal m.tape --points p.csv", 3)
    assert "--force" in run("primal m.tape --points p.csv -o p.csv", 1)
    assert run("forward m.tape --seeds p.csv --json")["tangents"] == {"y": [9, 4, 17.5]}
