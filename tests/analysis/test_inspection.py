import math
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import adtool
from adtool.core.operations import ARITIES
from adtool.tape.notation import INFIX, notate
from benchmarks.workloads import euler
from tests.support import every_kind, line_of

AREA = Path(__file__).parents[2] / "sample_tapes/area.tape"


def inner(a):
    return math.exp(a)


def model(x, k):
    t = 0.5 * abs(x[0] * k - x[1])
    with adtool.region("part"):
        u = inner(t) if t > 0.25 else t
    return {"first": u, "second": np.linalg.det(np.diag(x)) + 1}


POINT = {"x": [1.0, 2.0], "k": 3.0}


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
def test_listing(identifiers):
    tape = adtool.record(model, POINT, identifiers=identifiers)
    first, guard, second, call, last = adtool.show(tape, seed={"first": 1}).entries
    assert (first.text, first.value, first.partials) == (
        "v4 = 0.5 * abs(x[0]*k - x[1])",
        0.5,
        [1.5, 0.5, -0.5],
    )
    assert (first.adjoint, first.line) == (math.exp(0.5), line_of(model, "abs"))
    assert (guard.text, guard.regions, second.outputs) == (
        "v4 > 0.25 is True",
        ["part #0"],
        ["first"],
    )
    assert (call.text, last.value, last.regions) == ("v6 = det([x[0] .. x[1]])", 3, [])


@pytest.mark.parametrize(
    ("selection", "numbers"),
    [
        ({"start": 1, "stop": 2}, [1]),
        ({"function": "inner"}, [1]),
        ({"line": f"test_inspection.py:{line_of(model, 'abs')}"}, [0]),
        ({"output": "first"}, [0, 1]),
        ({"output": "second"}, [2]),
        ({"limit": 1}, [0]),
    ],
)
@every_kind
def test_selections(selection, numbers, kind):
    entries = adtool.show(adtool.record(model, POINT, **kind), **selection).entries
    assert [entry.number for entry in entries if entry.kind == "statement"] == numbers


def test_the_notation_means_what_the_expression_does():
    rng, names = np.random.default_rng(0), [*list(INFIX)[2:-3], "power", "negative"]

    def tree(depth):
        if depth == 0:
            number = np.float64(rng.choice([-2, 3, 0.5, -1.5]))
            return ("constant",), [number], number
        name = rng.choice(names)
        parts = [tree(rng.integers(depth)) for _ in range(ARITIES[name])]
        value = np.float64(getattr(np, name)(*(part[2] for part in parts)))
        return (*(t for p in parts for t in p[0]), name), [n for p in parts for n in p[1]], value

    checked = 0
    for _ in range(500):
        with np.errstate(all="ignore"):
            expression, numbers, value = tree(4)
        try:
            found = eval(notate(expression, [], map(str, numbers)))
        except (ArithmeticError, TypeError):
            continue
        if not isinstance(found, complex) and np.isfinite(value):
            assert found == pytest.approx(value)
            checked += 1
    assert checked > 300


def test_graphs():
    small = adtool.graph(adtool.load(AREA))
    assert (small.by, len(small.nodes), len(small.edges)) == ("statement", 6 + 5 + 1, 12 + 1)
    tape = adtool.record(euler.residual, euler.point(4))
    large = adtool.graph(tape, by="function")
    assert (
        sum(node.bytes or 0 for node in large.nodes)
        == adtool.stats(tape).strategies.jacobian.reuse.bytes
    )
    assert (
        sum(int(e.label.replace(",", "")) for e in large.edges)
        == adtool.stats(tape).arguments.active + 64
    )
    assert adtool.graph(tape).by == "function"
    assert adtool.graph(tape, function="primitive").by == "line"


OLD = "def f(x):\n    a = x * x\n    b = a + 2\n    return b * x\n"


@pytest.mark.parametrize(
    ("new", "at", "lines", "structure", "values"),
    [
        ("\n\n" + OLD, 3, [], None, None),
        (OLD, 4, [], None, 0),
        (OLD.replace("+ 2", "+ 5"), 3, [], None, 1),
        (OLD.replace("a + 2", "a + x"), 3, [(3, 0, 12)], 1, None),
        (OLD.replace("    b =", "    a = a * 1\n    b ="), 3, [(3, 1, 17)], 1, None),
    ],
)
def test_diff(run, new, at, lines, structure, values):
    for name, text, x in (("a", OLD, 3), ("b", new, at)):
        Path("model.py").write_text(text)
        run(f"record model.py:f --at x={x} -o {name}.tape")
    exit_code = int(structure is not None or values is not None)
    result = run("diff a.tape b.tape --json", exit_code)
    assert [(c["line"], c["statements"], c["bytes"]) for c in result["lines"]] == lines
    parted = [(result[key] or {}).get("b") for key in ("structure", "values")]
    assert [entry and entry["number"] for entry in parted] == [structure, values]
    assert ("part" in run("diff a.tape b.tape", exit_code)) == bool(exit_code)


def test_diff_compares_computations_not_encodings():
    tape = adtool.record(model, POINT)
    assert adtool.diff(tape, adtool.convert(tape, strategy="jacobian", identifiers="reuse")).same
    shorter = adtool.diff(
        adtool.record(lambda x: inner(x) * 2, {"x": 1}), adtool.record(lambda x: inner(x), {"x": 1})
    )
    assert (shorter.structure.a.number, shorter.structure.b) == (1, None)


def test_folded_stacks_add_up(run):
    adtool.save(adtool.record(euler.residual, euler.point(2)), "e.tape")
    rows = [row.rpartition(" ") for row in run("stats e.tape --folded").splitlines()]
    assert (
        sum(int(row[2]) for row in rows)
        == run("stats e.tape --json")["strategies"]["jacobian"]["reuse"]["bytes"]
    )
    assert max(len(row[0].split(";")) for row in rows) == 4


NASTY = "</script><img src=x onerror=alert(1)> \"q\" 'r' \\N \\ [bold] &amp; {{7*7}} \x1b[31m"


@pytest.fixture
def nasty(run):
    Path("m[bold]&.py").write_text(
        f"def f(x):\n    unused = x * x  # {NASTY}\n    return {{{NASTY!r}: x * 2}}\n"
    )
    run("record m[bold]&.py:f --at x=1 -o n.tape")


@pytest.mark.parametrize(
    "command", ["show n.tape", "check n.tape", "stats n.tape --by line", "reverse n.tape"]
)
def test_text_stays_text_in_the_terminal(run, nasty, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    output = run(command)
    assert NASTY.replace("\x1b", "\\x1b") in output
    assert "\x1b" not in output


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_text_stays_text_in_a_drawing(run, nasty):
    run("graph n.tape -o n.svg")
    drawn = " ".join(node.text for node in ElementTree.parse("n.svg").iterfind(".//{*}text"))
    assert NASTY.replace("\x1b", "\\x1b") in drawn


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_in_a_browser(run, nasty):
    from playwright.sync_api import sync_playwright

    adtool.save(adtool.record(euler.residual, euler.point(4)), "e.tape")
    problems, requests = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda item: problems.append(item))
        page.on("request", lambda request: requests.append(request.url))

        run("report n.tape -o n.html")
        page.goto(Path("n.html").resolve().as_uri())
        assert NASTY.replace("\x1b", "\\x1b") in page.inner_text("#source")
        assert "</script>" in page.inner_text("#flame")

        run("report e.tape -o e.html")
        page.goto(Path("e.html").resolve().as_uri())
        frame, whole = (
            page.locator("#flame button[title^='primitive']"),
            page.locator("#flame").bounding_box()["width"],
        )
        assert frame.bounding_box()["width"] < whole / 2
        frame.click()
        assert frame.bounding_box()["width"] == pytest.approx(whole)
        assert "roe_flux" in page.inner_text("#advice")
    assert problems == []
    assert [url.rpartition("/")[2] for url in requests] == ["n.html", "e.html"]


def test_the_reports_size_follows_the_sites():
    small, large = (
        len(adtool.report(adtool.record(euler.residual, euler.point(n)))) for n in (3, 30)
    )
    assert large < 1.05 * small
