import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import adtool

MODEL = """\
import math
print("imported")

def f(x, k, scale=1, name=""):
    print("running", name)
    if k > 0:
        return scale * k * x[0] * math.sqrt(x[1])  # [bold]\x1b[31m
    return 0 * k

def broken(x):
    return {}["missing"]

def long(x):
    return [x * k for k in range(1000)]
"""


@pytest.fixture
def recorded(run):
    Path("model.py").write_text(MODEL)
    return run(
        "record model.py:f --at x=3,4 --at k=2 --const scale=10 --const name=a -o f.tape --json"
    )


def test_the_three_modes(run, recorded):
    assert recorded["statements"] == 1
    assert run("primal f.tape --at k=1 --json") == {"outputs": {"y": 60}, "warnings": []}
    assert run("forward f.tape --seed x[0]=2 --json")["tangents"] == {"y": 80}
    assert run("reverse f.tape --json") == {
        "outputs": {"y": 120},
        "gradient": {"x": [40, 15], "k": 60},
        "warnings": [],
    }
    assert run("reverse f.tape --at x[1]=0 --json")["gradient"]["x"] == [0, "Infinity"]
    assert "x[1]    15.0\n" in run("reverse f.tape -o g.npz")
    with np.load("g.npz") as saved:
        assert saved["x"].tolist() == [40, 15]


def test_stats(run, recorded):
    stats = run("stats f.tape --by line --json")
    assert stats["file_bytes"] == Path("f.tape").stat().st_size
    assert (
        stats["sites"][0].items()
        >= {"file": "model.py", "line": 7, "function": "f", "jacobian_bytes": 41}.items()
    )
    text = run("stats f.tape --by line")
    assert "[bold]\\x1b[31m" in text
    assert max(map(len, text.splitlines())) <= 80


def test_long_results_are_shortened_except_in_json(run, recorded):
    run("record model.py:long --at x=1 -o long.tape")
    assert len(run("forward long.tape").splitlines()) < 15
    assert len(run("forward long.tape --json")["tangents"]["y"]) == 1000


@pytest.mark.parametrize(
    ("line", "exit_code", "message"),
    [
        (
            "reverse f.tape --at k=-1",
            3,
            "model.py:6 (`if k > 0:`) gave True when recorded and gives False",
        ),
        ("reverse f.tape --at x=1,2,3", 1, "a vector of 2, but was given a vector of 3"),
        ("reverse f.tape --at x=one", 1, "neither numbers nor a file"),
        ("reverse f.tape -o g.xlsx", 2, "End it in .json"),
        ("reverse none.tape", 1, "Cannot read none.tape"),
        ("stats model.py", 1, "not a tape file"),
        ("stats .", 1, "Cannot read"),
        ("record model.py:g --at x=1 -o f.tape", 1, "has no function 'g'"),
        ("record modl.py:f --at x=1 -o f.tape", 1, "no Python file"),
        ("record no.such:f --at x=1 -o f.tape", 1, "no module"),
        ("record model.py --at x=1 -o f.tape", 1, "names no function"),
        ("record model.py:long --at z=1 -o f.tape", 1, "no argument 'z'"),
        ("record model.py:long --at x=1 -o model.py", 1, "--force"),
        ("record model.py:long --at x=1 -o no/f.tape", 1, "folder does not exist"),
    ],
)
def test_errors_are_short_and_harm_nothing(run, recorded, line, exit_code, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    output = run(line, exit_code)
    assert message in output
    assert "Traceback" not in output
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_models_traceback_is_cut_to_its_frames(run, recorded):
    output = run("record model.py:broken --at x=1 -o f.tape", 1)
    assert output.count('File "') == 1
    assert "KeyError: 'missing'" in output


def test_help_does_not_import_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "adtool", "record", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Example:" in result.stdout
    assert "numpy" not in result.stderr


def test_many_scalar_outputs_are_shortened_too(run):
    adtool.save(adtool.record(lambda x: tuple(x * k for k in range(500)), {"x": 1}), "t.tape")
    assert "499 of 500 entries are nonzero" in run("forward t.tape")
