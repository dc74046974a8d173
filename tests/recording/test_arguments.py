"""Nested parameters and results."""

import dataclasses
import json
import math
from collections import namedtuple
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import adtool

Pair = namedtuple("Pair", "a b")


@dataclasses.dataclass(frozen=True)
class Wing:
    span: float = 10
    chord: float = 2.0
    ribs: int = 3
    name: str = "main"
    area: float = dataclasses.field(init=False)

    def __post_init__(self):
        object.__setattr__(self, "area", self.span * self.chord)

    def lift(self, speed):
        return sum(self.area for _ in range(self.ribs)) * speed**2


class Spring:
    def __init__(self, k=2.0, steps=3):
        self.k, self.steps = k, steps
        self.force = lambda x: -self.k * x

    @cached_property
    def root(self):
        return math.sqrt(self.k)

    def work(self, x):
        self.last = x
        return sum(self.force(x) for _ in range(self.steps)) + self.root


def gradient(tape, at=None):
    return {name: value.tolist() for name, value in adtool.reverse(tape, at).gradient.items()}


def test_every_kind_of_container():
    def f(p):
        assert (p["on"], p["title"], type(p["w"]), type(p["pair"])) == (True, "a", list, Pair)
        first, second = p["layers"]
        total = first["w"].sum() * second["w"][1] + p["w"][0] * p["pair"].b + p["ns"].k
        return total + p["ragged"][1][2] * p["a.b"] + p[7]

    p = {
        "layers": [{"w": np.array([1.0, 2])}, {"w": np.array([3.0, 4])}],
        **{"w": [5.0, 6.0], "pair": Pair(7.0, 8), "ns": SimpleNamespace(k=1.0), 7: 1.0},
        **{"ragged": [np.ones(1), np.ones(3)], "on": True, "title": "a", "a.b": 9.0},
    }
    tape = adtool.record(f, {"p": p}, verify=True)
    assert gradient(tape) == {
        **{"p.layers[0].w": [4, 4], "p.layers[1].w": [0, 3], "p.w": [8, 0], "p[7]": 1},
        **{"p.pair.a": 0, "p.pair.b": 5, "p.ns.k": 1, "p['a.b']": 1},
        **{"p.ragged[0]": [0], "p.ragged[1]": [0, 0, 9]},
    }
    assert gradient(tape, {"p.ragged[1][2]": 5})["p['a.b']"] == 5
    assert gradient(tape, {"p": p | {"w": [2.0, 0.0]}})["p.pair.b"] == 2
    assert adtool.check(tape, against=f)
    with pytest.raises(adtool.PointError, match=r"p\.on is no input.*record again"):
        adtool.primal(tape, {"p": p | {"on": False}})


@pytest.mark.parametrize("at", [{"w": Wing()}, {"w": ...}, ["w"], ["w.span", "w.chord"]])
def test_what_a_dataclass_derives_follows_its_fields(at):
    tape = adtool.record(lambda w=Wing(): w.lift(2.0), at)
    assert gradient(tape) == {"w.span": 24, "w.chord": 120}


def test_a_dataclass_that_changes_its_fields_is_not_built_twice():
    @dataclasses.dataclass
    class Angle:
        a: float

        def __post_init__(self):
            self.a = math.radians(self.a)

    tape = adtool.record(lambda p: p.a**2, {"p": Angle(180.0)})
    assert gradient(tape) == {"p.a": pytest.approx(2 * math.pi)}


def test_an_annotation_is_built_and_a_constant_changed():
    def f(w: Wing | None, others: list[Wing] = ()):
        return w.area

    assert gradient(adtool.record(f, {"w.span": 3})) == {"w.span": 2}
    assert gradient(adtool.record(f, {"w.span": 3}, {"w": Wing(chord=7)})) == {"w.span": 7}
    with pytest.raises(adtool.TargetError, match=r"'spam'.*'span'"):
        adtool.record(f, {"w.spam": 3})


def test_the_object_of_a_method_is_seen_by_its_closures_and_left_as_it_was():
    spring = Spring(4.0)
    assert spring.root == 2
    before = dict(vars(spring))
    with pytest.warns(adtool.AdtoolWarning, match=r"float for self\.steps"):
        tape = adtool.record(spring.work, {"self": ..., "x": 5.0})
    assert gradient(tape) == {"self.k": -15 + 0.25, "x": -12}
    assert gradient(tape, {"k": 1})["x"] == -3
    assert vars(spring) == before


def test_what_a_constructor_has_derived_is_pointed_out():
    class Plate:
        def __init__(self, side):
            self.side, self.area = side, side * side

        def mass(self):
            return self.area * self.side

    with pytest.warns(adtool.AdtoolWarning, match="Plate has used side.*area"):
        adtool.record(Plate(2.0).mass, {"self.side": 2})


def test_whole_numbers_are_inputs_unless_they_count():
    def f(p):
        return p["k"] * len([0.0] * p["n"])

    with pytest.warns(adtool.AdtoolWarning, match=r"p\.n"):
        tape = adtool.record(
            f,
            {"p": {"k": 2.0, "n": 3}},
        )
    assert gradient(tape) == {"p.k": 3}
    assert gradient(adtool.record(lambda p: p["a"] ** 2, {"p": {"a": 3}})) == {"p.a": 6}


def test_a_named_tuple_of_numbers_is_an_array_unless_read_by_name():
    assert gradient(adtool.record(lambda p: p @ p, {"p": Pair(1.0, 2.0)})) == {"p": [2, 4]}
    assert gradient(adtool.record(lambda p: p.a * p.b, {"p": Pair(1.0, 2.0)})) == {
        "p.a": 2,
        "p.b": 1,
    }
    assert list(adtool.record(lambda x: Pair(x, x), {"x": 1}).outputs) == ["y0", "y1"]


def test_a_dotted_keyword_stays_a_keyword():
    assert gradient(adtool.record(lambda **k: 2 * k["a.b"], {"a.b": 1})) == {"a.b": 2}


@pytest.mark.parametrize(
    ("result", "slopes"),
    [
        (lambda x: {"a": {"b": x, "c": [{"d": 2 * x}]}}, {"a.b": 1, "a.c[0].d": 2}),
        (
            lambda x: SimpleNamespace(u=x, v=(x, np.ones(2) * x)),
            {"u": 1, "v[0]": 1, "v[1]": [1, 1]},
        ),
        (lambda x: (x, {"p": Pair(x, 3 * x)}), {"y0": 1, "y1.p.a": 1, "y1.p.b": 3}),
        (lambda x: pd.Series({"a": x, "b": 2 * x}), {"a": 1, "b": 2}),
        (lambda x: pd.Series([1.0, 2.0]) * x, {"y": [1, 2]}),
        (
            lambda x: pd.DataFrame({"a": x * np.arange(2.0), "t": [5, 6]}),
            {"a": [0, 1], "t": [0, 0]},
        ),
        (lambda x: {"m": pd.DataFrame(x * np.eye(2))}, {"m": [[1, 0], [0, 1]]}),
    ],
)
def test_nested_results(result, slopes):
    tangents = adtool.forward(adtool.record(result, {"x": 2.0}, verify=True)).tangents
    assert {name: value.tolist() for name, value in tangents.items()} == slopes


def test_results_that_are_no_numbers_are_left_out_with_a_note():
    with pytest.warns(adtool.AdtoolWarning, match=r"status, info\.why"):
        tape = adtool.record(lambda x: {"y": x, "status": "ok", "info": {"why": None}}, {"x": 1})
    assert list(tape.outputs) == ["y"]


SCRIPT = """
import argparse
from dataclasses import dataclass
import pandas as pd

parser = argparse.ArgumentParser()
parser.add_argument("--scale", type=float, default=2.0)
options = parser.parse_args()

class Base:
    def value(self, x):
        return self.square * x

class Plate(Base):
    def __init__(self, side=3.0):
        self.square = side * side

def f(x, k=4.0, t=1.0, on=False):
    return options.scale * k * x * sum(2 * t) if hasattr(t, "__len__") else k * x

def loop(x, n):
    return sum(x for _ in range(n))

def nested(p):
    assert p.method == "euler" and p["on"] is True
    total = 0
    for _ in range(p.steps):
        total += p.wing.span * p["layers"][1]["w"][0]
    return total

def fit(a, table: pd.DataFrame):
    return a * (table["t"] * table.y).sum()
"""


@pytest.fixture
def script(run):
    Path("m.py").write_text(SCRIPT)


def slopes(run, line):
    run(f"record {line} -o m.tape")
    return run("reverse m.tape --json")["gradient"]


def test_defaults_data_and_classes(run, script):
    assert slopes(run, "m.py:f --at x=3 --at k") == {"x": 4, "k": 3}
    assert slopes(run, "m.py:f --at x=1 --data t=1,2,3") == {"x": 96}
    run("check m.tape --against m.py:f --data t=1,2,3")
    assert slopes(run, "m.py:Plate.value --at x=2 --at self") == {"x": 9, "self.side": 12}
    assert slopes(run, "m.py:Plate.value --at side=5 --data x=2") == {"self.side": 20}
    Path("obs.csv").write_text("t,y\n1,2\n3,4\n")
    assert slopes(run, "m.py:fit --at a=1 --data table=obs.csv") == {"a": 14}


@pytest.mark.parametrize("suffix", ["yaml", "json", "toml", "mat"])
def test_a_file_of_nested_parameters_serves_for_recording_and_replay(run, script, suffix):
    p = {"method": "euler", "on": True, "steps": 4, "wing": {"span": 10}}
    p["layers"] = [{"w": [1.0, 2.0]}, {"w": [3.0, 4.0]}]
    file = Path(f"p.{suffix}")
    if suffix == "mat":
        pytest.importorskip("scipy.io").savemat(file, {k: p[k] for k in p if k != "on"})
    elif suffix == "toml":
        file.write_text(
            'method = "euler"\non = true\nsteps = 4\nwing.span = 10\n'
            "[[layers]]\nw = [1.0, 2]\n[[layers]]\nw = [3.0, 4]"
        )
    else:
        file.write_text(json.dumps(p))
    found = slopes(run, f"m.py:nested --at p={file}" + " --const p.on=true" * (suffix == "mat"))
    assert found == {"p.wing.span": 12, "p.layers[0].w": [0, 0], "p.layers[1].w": [40, 0]}
    assert run(f"primal m.tape --at p={file} --at p.wing.span=1 --json")["outputs"] == {"y": 12}


@pytest.mark.parametrize(
    ("given", "hint"),
    [("t=[1,2,3]", "is a list"), ("on=FALSE", "counts as true"), ("on=.5", "is text"),
     ("on=1,2", "is text"), ("on=obs.csv", "name of a file"), ("on=euler", ""), ("on=False", "")],
)  # fmt: skip
def test_constants_that_look_like_something_else(run, script, given, hint):
    Path("obs.csv").write_text("1")
    output = run(f"record m.py:f --at x=1 --const {given} -o m.tape")
    assert hint in output
    assert ("Warning" in output) == bool(hint)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m.py --at x=1", "It has: Base.value, f, loop"),
        ("m.py:zzz --at x=1", "It has: Base.value, f, loop"),
        ("flat.py --at x=1", "adtool.Recorder"),
        ("m.py:loop --at x=1 --at n=5", "--const n=5"),
        ("m.py:loop --at x --const n=5", "x has no default"),
        ("m.py:f --at x=1 --at kk", "Did you mean 'k'"),
    ],
)
def test_first_mistakes(run, script, line, message):
    Path("flat.py").write_text("raise SystemExit('it ran')")
    assert message in run(f"record {line} -o m.tape", 1)


def test_nested_parameters_within_a_recording_and_an_objective():
    def inner(k):
        tape = adtool.record(lambda p: p["a"] ** 2 * k, {"p": {"a": k}})
        return adtool.reverse(tape).gradient["p.a"]

    assert adtool.grad(inner)(3.0) == 12
    tape = adtool.record(lambda p, q: p["a"] * p["b"] * q, {"p": {"a": 2.0, "b": 3.0}, "q": 5})
    assert adtool.objective(tape, variables=["p"]).jac([1, 2]).tolist() == [10, 5]


def test_data_are_not_overwritten(run, script):
    Path("t.csv").write_text("1\n2\n")
    assert "--force" in run("record m.py:f --at x=1 --data t=t.csv -o t.csv", 1)


def test_a_named_tuple_that_lacks_the_field_is_not_tried_forever():
    runs = []

    def model(p):
        runs.append(p)
        assert len(runs) < 5
        return p["pair"].c

    with pytest.raises(AttributeError, match="'c'"):
        adtool.record(model, {"p": {"pair": Pair(1.0, 2.0)}})


def test_a_nested_named_tuple_is_read_by_field():
    tape = adtool.record(lambda p: p["pair"].a * p["pair"].b, {"p": {"pair": Pair(3.0, 2.0)}})
    assert adtool.reverse(tape).gradient == {"p.pair.a": 2.0, "p.pair.b": 3.0}
