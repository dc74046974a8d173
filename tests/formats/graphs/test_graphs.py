"""CasADi's functions against CasADi, CppAD's graphs against formulas, and real files of both."""

import json
import math
import random
from contextlib import suppress
from pathlib import Path

import casadi
import numpy as np
import pytest

import adtool
from adtool.formats.graphs.casadi import ENDINGS

REAL = Path(__file__).parents[4] / "shared/graphs"
BINARY = """add sub mul div pow constpow lt le eq ne and or fmod copysign if_else_zero fmin fmax
    atan2 hypot remainder"""
ON_KINKS = pytest.mark.filterwarnings("ignore:.*slight change:adtool.AdtoolWarning")


def by_columns(arrays):
    return np.concatenate([np.ravel(array, "F") for array in arrays.values()])


def jacobian_by_columns(tape, at):
    def order(variables):
        sizes = np.cumsum([0, *(own.size for own in variables.values())])
        return by_columns(
            {
                n: k + np.arange(v.size).reshape(v.shape)
                for k, (n, v) in zip(sizes, variables.items(), strict=False)
            }
        )

    result = adtool.jacobian(tape, at)
    return by_columns(result.outputs), result.jacobian[
        np.ix_(order(tape.outputs), order(tape.inputs))
    ]


def assert_as_casadi(function, *inputs, rtol=1e-12):
    found = jacobian_by_columns(
        adtool.load(function), dict(zip(function.name_in(), inputs, strict=True))
    )
    symbols = [casadi.MX.sym("x", *function.size_in(k)) for k in range(function.n_in())]
    y = casadi.vertcat(*(casadi.vec(casadi.densify(own)) for own in function.call(symbols)))
    both = casadi.Function("both", symbols, [y, casadi.jacobian(y, casadi.veccat(*symbols))])
    values, slopes = (own.full() for own in both.call(list(inputs)))
    np.testing.assert_allclose(found[0], values.ravel(), rtol)
    np.testing.assert_allclose(
        found[1][np.isfinite(values.ravel())], slopes[np.isfinite(values.ravel())], 10 * rtol
    )


# CasADi's erfinv has seven digits. test_operations.py holds ours to mpmath.
@pytest.mark.parametrize("name", ENDINGS)
def test_each_operation_at_drawn_points(name):
    x, code, rng = casadi.SX.sym("x", 2), getattr(casadi, f"OP_{name.upper()}"), random.Random(name)
    is_binary = name in BINARY.split()
    y = (
        casadi.SX.binary(code, x[0], 2.5 if name == "constpow" else x[1])
        if is_binary
        else casadi.SX.unary(code, x[0])
    )
    for _ in range(6):
        point = [rng.uniform(-1.5, 1.5), rng.uniform(-2, 2)]
        point[0] = abs(point[0]) if name in ("pow", "copysign") else point[0]
        assert_as_casadi(
            casadi.Function("f", [x], [y]), point, rtol=1e-6 if name == "erfinv" else 1e-12
        )


def test_matrices_sparsity_and_calls():
    a, b = casadi.SX.sym("a", casadi.Sparsity.lower(3)), casadi.SX.sym("b", 3, 2)
    inner = casadi.Function(
        "inner", [a, b], [a @ b, casadi.diag(b[:, 0]) * 2], {"never_inline": True}
    )
    product, diagonal = inner(a * a, casadi.sin(b))
    outer = casadi.Function("f", [a, b], [product, diagonal + 1, 4.5], ["A", "B"], ["P", "D", "c"])
    rng = np.random.default_rng(0)
    assert_as_casadi(outer, np.tril(rng.normal(size=(3, 3))), rng.normal(size=(3, 2)))
    shapes = {name: own.shape for name, own in adtool.load(outer).outputs.items()}
    assert shapes == {"P": (3, 2), "D": (3, 3), "c": (1, 1)}


def test_what_casadi_cannot_spell_out_is_refused_by_name():
    x, p, m = casadi.SX.sym("x"), casadi.SX.sym("p"), casadi.MX.sym("m")
    with pytest.raises(adtool.TapeFileError, match="free symbols p"):
        adtool.load(casadi.Function("f", [x], [x * p], {"allow_free": True}))
    solver = casadi.rootfinder("root", "newton", casadi.Function("g", [x, p], [x * x - p]))
    for function in (solver, casadi.Function("f", [m], [solver(1, m)])):
        with pytest.raises(adtool.TapeFileError, match="solvers"):
            adtool.load(function)


@pytest.fixture
def norm(run):
    x = casadi.MX.sym("x", 2)
    casadi.Function("f", [x], [casadi.diag(x) * casadi.norm_2(x)], ["x"], ["y"]).save("f.casadi")


def test_a_casadi_file_needs_trust_and_a_point(run, norm, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(casadi.Function, "load", pytest.fail)
        assert "--trust" in run("stats f.casadi", 1)
        Path("f.tape").write_bytes(Path("f.casadi").read_bytes())
        with pytest.raises(adtool.TapeFileError, match="trust=True"):
            adtool.load("f.tape")
    for command in (
        "primal",
        "jacobian",
        "check",
        "sensitivity",
        "preacc -o p.tape",
        "primal --at x[0]=1",
    ):
        assert "--at x=" in run(f"{command} f.casadi --trust", 1)
    Path("f.casadi").write_bytes(Path("f.tape").read_bytes()[:200])
    assert "cannot load" in run("stats f.casadi --trust", 1)


def test_every_command_takes_a_casadi_file(run, norm):
    for command in (
        "stats --by line",
        "show",
        "graph",
        "report",
        "diff f.casadi",
        "convert -o f.tape",
        "convert --to c -o f.c",
    ):
        run(f"{command} f.casadi --trust")
    for command in (
        "show --all",
        "graph",
        "report",
        "check",
        "hessian --seed y=1",
        "sensitivity",
        "preacc -o p.tape",
    ):
        run(f"{command} f.tape --at x=3,4")
    assert run("reverse p.tape --seed y[1,1]=1 --json")["gradient"]["x"] == [
        [pytest.approx(2.4)],
        [pytest.approx(8.2)],
    ]
    assert run("primal f.tape --at x=0,4 --points x[0]=0,3 --json")["outputs"]["y"][1] == [
        [15, 0],
        [0, 20],
    ]
    [finding] = [f for f in adtool.check("f.casadi", {"x": 0}).findings if "CasADi" in f.message]
    assert "= sqrt(" in finding.message


def cppad_graph(constants, usages, outputs):
    """Its nodes are p, x[0], x[1], the constants and the results."""
    names = list(dict.fromkeys(usage[0] for usage in usages))
    lists = {
        "op_define_vec": [{"op_code": k, "name": n} for k, n in enumerate(names, start=1)],
        "constant_vec": constants,
        "op_usage_vec": [[names.index(name) + 1, *rest] for name, *rest in usages],
        "dependent_vec": outputs,
    }
    graph = {"function_name": "inf", "n_dynamic_ind": 1, "n_variable_ind": 2}
    text = json.dumps(graph | {key: [len(own), own] for key, own in lists.items()})
    return text.replace("Infinity", "inf").replace("NaN", "nan")


GRAPH = cppad_graph(
    [2, -math.inf, math.nan],
    [
        ["comp_lt", 0, 2, [2, 3]],
        ["print", "a=", ";", 0, 2, [2, 2]],
        ["pow", 2, 4],
        ["atan", 3],
        ["cexp_lt", 5, 2, 7, 6],
        ["sum", 1, 302, [9, 8, *[1] * 300]],
        ["azmul", 1, 2],
    ],
    [10, 11, 3, 4],
)


def test_a_cppad_graph(run):
    Path("g").write_text(GRAPH, "utf-16")
    result = run("jacobian g --at x=3,4 --at p=0.5 --json")
    assert result["outputs"]["y"] == pytest.approx([9 + math.atan(4) + 150, 1.5, 4, 2])
    np.testing.assert_allclose(
        result["jacobian"], [[6, 1 / 17, 300], [0.5, 0, 3], [0, 1, 0], [0] * 3]
    )
    assert "x1 < x2 gave True" in run("primal g --at x=5,4 --at p=0", 3)
    assert "--at p=" in run("primal g --at x=3,4", 1)


@pytest.mark.parametrize(
    "usage", [["atom", "mine", 1, 1, [2]], ["discrete", "mine", 1, 1, [2]], ["mine", 2]]
)
def test_cppads_functions_without_code_are_refused_by_name(run, usage):
    Path("g.json").write_text(cppad_graph([], [usage], [4]))
    assert "'mine'" in run("stats g.json", 1)


@ON_KINKS
def test_damaged_cppad_graphs(tmp_path):
    rng, loaded = random.Random(0), 0
    for _ in range(300):
        at = rng.randrange(len(GRAPH) - 800)
        piece = rng.choice(["", "0", "-1", "99", "1.5", "[]", '"a"', "9" * 30, "null"])
        (tmp_path / "g").write_text(GRAPH[:at] + piece + GRAPH[at + 1 :])
        with suppress(adtool.AdtoolError):
            tape = adtool.load(tmp_path / "g")
            adtool.reverse(tape, {"x": [3, 4], "p": 1}, {"y": 1})
            loaded += 1
    assert 0 < loaded < 150


@ON_KINKS
@pytest.mark.parametrize(
    "folder", sorted(REAL.glob("*/*/")), ids=lambda path: "/".join(path.parts[-2:])
)
def test_real_files(folder):
    [file] = [*folder.glob("f.casadi"), *folder.glob("graph.json")]
    if file.suffix == ".casadi" and casadi.__version__.startswith("3.7."):
        pytest.skip("CasADi 3.8 has written it")
    if folder.name == "atomic":
        with pytest.raises(adtool.TapeFileError, match="'product'"):
            adtool.load(file)
        return
    tape, cases = adtool.load(file), json.loads((folder / "expected.json").read_text())
    for case in (own for own in cases.values() if isinstance(own, dict)):
        at = case.get("inputs") or {name: case[name] for name in tape.inputs}
        if case.get("comparisons_changed"):
            with pytest.raises(adtool.BranchChangedError):
                adtool.primal(tape, at)
            continue
        values, slopes = jacobian_by_columns(tape, at)
        expected = np.array(case["jacobian"], float)
        np.testing.assert_allclose(values, np.array(case["y"], float), 1e-12, 1e-15)
        # Where CasADi has zero times infinity, the true derivative is 0.
        np.testing.assert_allclose(
            slopes[:, : expected.shape[1]], np.nan_to_num(expected), 1e-12, 1e-14
        )
