"""Sweeps, plots, `--model`, and results in notebooks."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import adtool

MODEL = """
import math

def f(x, k, data):
    with open("calls", "a") as log:
        log.write(".")
    if x > 5:
        raise ValueError("too far")
    return k * data.sum() * (x**2 if x > 0 else x**3)
"""
AGAIN = "--model m.py:f --data data=1,2"


@pytest.fixture(autouse=True)
def _recorded(run):
    Path("m.py").write_text(MODEL)
    run("record m.py:f --at x=1 --at k=1 --data data=1,2 -o f.tape")


@pytest.mark.parametrize(
    ("command", "key", "expected"),
    [
        ("primal", "outputs", {"y": -24}),
        ("forward --seed x=1", "tangents", {"y": 36}),
        ("reverse", "gradient", {"x": 36, "k": -24}),
        ("jacobian", "jacobian", [[36, -24]]),
        ("hessian", "hessian", [[-36, 36], [36, 0]]),
        ("sensitivity", "outputs", {"y": -24}),
        ("check", "ok", True),
    ],
)
def test_every_replay_records_again(run, command, key, expected):
    run(f"{command} f.tape --at x=-2", 3)
    assert run(f"{command} f.tape --at x=-2 {AGAIN} --json")[key] == expected


@pytest.mark.parametrize("command", ["reverse", "jacobian"])
def test_the_points_of_one_branch_share_a_tape(run, command):
    Path("calls").unlink()
    result = run(f"{command} f.tape --points x=-3.5:5.5:10 --points k=1,2 {AGAIN} --json", 1)
    x, k = np.repeat(np.arange(-3.5, 5), 2), np.tile([1, 2], 9)
    slopes = (
        result["gradient"]["x"] if command == "reverse" else np.array(result["jacobian"])[:, 0, 0]
    )
    np.testing.assert_allclose(list(slopes[:18]), 3 * k * np.where(x > 0, 2 * x, 3 * x**2))
    assert result["inputs"]["x"][:18] == x.tolist()
    assert [(f["point"], f["kind"]) for f in result["failures"]] == [(18, "model"), (19, "model")]
    assert len(Path("calls").read_text()) == 4  # a check, a branch, and two failures


def test_another_model_or_other_data_are_refused(run):
    assert "--data" in run("primal f.tape --at x=-2 --model m.py:f", 1)
    assert "have changed" in run("primal f.tape --at x=-2 --model m.py:f --data data=1,3", 1)
    assert "ValueError: too far" in run(f"primal f.tape --at x=9 {AGAIN}", 1)
    assert "--model" in run("primal f.tape --data data=1", 2)


def test_a_batchs_csv_says_what_each_row_is_and_reads_back(run):
    Path("p.csv").write_text("case,x\nlow,1\nbad,-1\nhigh,2\n")
    assert "Row 3: m.py" in run("reverse f.tape --points p.csv -o out.csv", 3)
    frame = pd.read_csv("out.csv")
    assert list(frame) == ["y", "d/dx", "d/dk", "error", "row", "case", "x"]
    assert frame.iloc[2].dropna().tolist() == [12, 12, 12, 4, "high", 2]
    assert frame.y.isna().tolist() == [False, True, False]
    assert run("primal f.tape --points out.csv --json", 3)["inputs"] == {"x": [1, -1, 2]}


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("primal f.tape --points x=1:2:5", ">x<"),
        ("reverse f.tape --points x=1:2:5 --points k=1,2", "∂y / ∂x"),
        ("jacobian f.tape --points k=1:2:5", "∂y / ∂k"),
        ("jacobian f.tape", "1 x 2, 2 nonzero"),
        ("hessian f.tape --sparse", "2 x 2, 3 nonzero"),
    ],
)
def test_plots(run, line, text):
    run(f"{line} -o plot.svg")
    assert text in Path("plot.svg").read_text()


@pytest.mark.parametrize("sweep", ["x=1:2", "x=1:2:0.5", "x=1:2:1e12", "z=1:2:3", "x=a:b:3"])
def test_bad_sweeps(run, sweep):
    assert "Error: " in run(f"primal f.tape --points {sweep}", 1)


def test_a_long_gradient_shows_its_largest_entries(run):
    adtool.save(adtool.record(lambda x: x[500] - 7 * x[321], {"x": np.ones(1000)}), "g.tape")
    output = run("reverse g.tape")
    assert output.index("x[321]") < output.index("x[500]")
    assert "2 of 1,000 entries are nonzero" in output


def test_results_as_frames_and_in_notebooks():
    assert adtool.reverse("f.tape", {"x": 2}).to_frame().gradient.to_dict() == {"x": 12, "k": 12}
    assert adtool.jacobian(Path("f.tape")).to_frame().loc["y", "x"] == 6
    assert adtool.forward("f.tape", seeds=np.eye(2)).to_frame().y.tolist() == [6, 3]
    points = pd.DataFrame({"x": [1.0, 2.0], "who": ["<a>", "b"]})
    batch = adtool.primal("f.tape", points=points)
    assert batch.to_frame().values.tolist() == [[0, "<a>", 1, 3], [1, "b", 2, 12]]
    assert "&lt;a&gt;" in batch._repr_html_()
    functions = ["load", "primal", "hessian", "sensitivity", "stats", "show", "check", "preacc"]
    for result in [getattr(adtool, name)("f.tape") for name in functions]:
        assert result._repr_html_().count("<tr>") == len(result.to_frame()) + 1
    assert "same" in adtool.diff("f.tape", "f.tape")._repr_html_()
    assert adtool.graph("f.tape")._repr_html_().startswith("<svg" if shutil.which("dot") else "<t")
