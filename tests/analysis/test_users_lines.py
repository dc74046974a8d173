"""Answers speak of the user's lines and names, also where a library does the work."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import adtool
from benchmarks.workloads import euler
from tests.analysis.test_inspection import POINT, model
from tests.support import every_kind

MODEL = """\
import fluids
from scipy import stats

def spread(vol):
    return vol * 2

def f(spot, vol):
    width = spread(vol)
    d1 = spot / width
    return stats.norm.cdf(d1, scale=vol) + fluids.friction_factor(spot * 1e4)

def refused(x):
    return __import__("statistics").NormalDist().inv_cdf(x)
"""


@pytest.fixture
def recorded(run):
    Path("m.py").write_text(MODEL)
    run("record m.py:f --at spot=1 --at vol=0.5 -o m.tape")


@pytest.mark.parametrize(("at", "library"), [({"vol": -1}, "scipy/"), ({"spot": 0.01}, "fluids/")])
def test_a_flipped_guard_names_the_users_line_and_then_the_librarys(recorded, at, library):
    with pytest.raises(adtool.BranchChangedError, match=rf"^m\.py:10 .* in {library}") as caught:
        adtool.primal("m.tape", at)
    assert (caught.value.file, caught.value.line) == ("m.py", 10)


def test_findings_and_refusals_are_the_users(run, recorded):
    findings = run("check m.tape --json")["findings"]
    assert {finding["file"] for finding in findings} <= {"m.py", None}
    assert {finding["severity"] for finding in findings} == {"note"}
    assert re.match(
        r"Error: m\.py:13 .* in statistics", run("record m.py:refused --at x=0.3 -o r", 1)
    )


@pytest.mark.parametrize(
    "command", ["stats m.tape --by line", "show m.tape --all", "graph m.tape --by line"]
)
def test_tables_fold_libraries_and_json_does_not(run, recorded, command):
    assert not re.search("scipy/|fluids/", run(command) + str(run(f"{command} --json --fold")))
    assert "fluids/" in run(f"{command} --no-fold")
    assert "scipy/" in json.dumps(run(f"{command} --json"))


def test_folding_keeps_the_bytes_and_what_is_asked_for(run, recorded):
    sums = (
        sum(s.jacobian_bytes for s in adtool.stats("m.tape", "line", fold=f).sites) for f in (0, 1)
    )
    assert len(set(sums)) == 1
    assert "fluids/" in run("show m.tape --function Clamond")
    assert {own.file for own in adtool.preacc("m.tape", suggest=True, fold=True).suggestions} == {
        "m.py"
    }


def test_a_model_that_is_installed_is_its_own_user():
    tape = adtool.record("fluids:friction_factor", {"Re": 1e5})
    with pytest.raises(adtool.BranchChangedError, match=r"^fluids/"):
        adtool.primal(tape, {"Re": 10})


def test_values_have_the_models_names(run, recorded):
    assert "d1 = spot/width\n" in run("show m.tape")
    assert run("show m.tape --json")["entries"][1]["text"] == "v4 = spot/v3"

    def loop(x):
        for _ in range(2):
            y = np.sum(np.sin(x * 2) * x[0]) + np.linalg.det(np.diag(x * 3))
            x = x * y
        return x

    texts = [
        own.text for own in adtool.show(adtool.record(loop, {"x": [1.0, 2.0]}), names=True).entries
    ]
    names = [text.partition(" = ")[0].partition("#")[0] for text in texts]
    assert [name for name in names if name[0] != "v"] == ["y", "x", "x"] * 2
    assert len({text.partition(" = ")[0] for text in texts}) == len(texts)


@every_kind
def test_the_long_listing_reads_as_the_short_one(run, kind, monkeypatch):
    monkeypatch.setenv("COLUMNS", "2000")
    monkeypatch.setattr("adtool.analysis.listing.Lister.parts.__defaults__", (7,))

    def signs(x):
        return [x[k % 2] * c % 3 * x[0] for k, c in enumerate([2, -2, -0.0, 5])]

    for function, at in [(model, POINT), (euler.residual, euler.point(2)), (signs, {"x": [1, 2]})]:
        tape = adtool.record(function, at, **kind)
        adtool.save(tape, "t.tape")
        line = f"show t.tape --seed {next(iter(tape.outputs))}=1"
        assert run(f"{line} --all") == run(f"{line} --limit 9999")
        assert run(f"{line} --all --json") == run(f"{line} --json")


def test_the_reports_commands_run_and_save_what_it_says(run):
    adtool.save(adtool.record(euler.residual, euler.point(12)), "e.tape")
    page = adtool.report("e.tape", title="e.tape")
    actions = re.findall(r'becomes ([\d.]+) kB.*?"command">(.*?)</code>', page, re.S)
    assert len(actions) == 3
    for kilobytes, command in actions:
        line = re.sub("<.*?>", "", command).removeprefix("adtool ")
        run(line)
        if "small.tape" in shlex.split(line):
            size = adtool.stats("small.tape").strategies.jacobian.reuse.bytes
            assert size == pytest.approx(1000 * float(kilobytes), 0.01)
    assert page.count("this tape</mark>") == 1
    assert '<span class="k">def</span>' in page
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))
