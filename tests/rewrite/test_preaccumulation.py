import contextlib
import dataclasses
import math
import tracemalloc

import numpy as np
import pytest

import adtool
from adtool.recording import region_log
from adtool.rewrite.verification import verify
from benchmarks.workloads import burgers, euler
from sample_tapes import area
from tests.programs import compile_program, program_text, random_point, reference
from tests.support import assert_jacobian, by_columns, by_rows, every_kind, line_of, seeds

AREA_POINT = {"edge": [1.0, 0.25], "element": [0.5, 1.0], "point": [0.0, 0.0]}
AREA_GRADIENT = [0.5, -0.25, -0.125, 0.5, -0.375, -0.25]


def size(tape):
    stats = adtool.stats(tape)
    return stats.arguments.active, stats.strategies.jacobian.reuse.bytes


def through_file(tape, folder):
    adtool.save(tape, folder / "t.tape")
    return adtool.load(folder / "t.tape")


def area_in_a_block(edge, element, point):
    with adtool.region("area"):
        a = [element[d] - point[d] for d in range(2)]
        b = [edge[d] - point[d] for d in range(2)]
        result = 0.5 * abs(a[0] * b[1] - a[1] * b[0])
    return result


@pytest.mark.parametrize("model", [area_in_a_block, adtool.region("area")(area.area)])
def test_area(model):
    marked = adtool.record(model, AREA_POINT)
    assert size(marked) == (12, 169)
    assert adtool.primal(marked, {"edge[0]": 2}).outputs["y"] == model([2, 0.25], [0.5, 1], [0, 0])
    for tape in (
        adtool.preaccumulate(marked, marked=True),
        adtool.preaccumulate(marked),
        adtool.record(model, AREA_POINT, strategy="jacobian"),
    ):
        assert size(tape) == (6, 77)
        assert_jacobian(tape, AREA_GRADIENT)


def test_euler():
    tape = adtool.record(euler.residual, euler.point())
    best, second = adtool.preacc(tape, suggest=True).suggestions
    assert (best.function, best.calls, best.inputs, best.outputs) == ("roe_flux", 800, 8, 4)
    assert (best.line, second.function) == (line_of(euler.roe_flux, "def"), "primitive")
    for suggestion in (best, second):
        smaller = adtool.preaccumulate(tape, functions=suggestion.function)
        assert size(smaller)[1] == 1_807_200 - suggestion.bytes_saved
    assert 1_807_200 - best.bytes_saved <= 489_600
    assert size(adtool.preaccumulate(tape))[1] == 392_000


def test_one_rewrite_after_another_still_tells_calls_apart():
    tape = adtool.record(euler.residual, euler.point(3))
    direct = adtool.preaccumulate(tape, functions="roe_flux")
    in_steps = adtool.preaccumulate(
        adtool.preaccumulate(tape, functions="primitive"), functions="euler.py:roe_flux"
    )
    assert size(in_steps) == size(direct)
    assert {site.function for site in adtool.stats(direct, by="function").sites} == {
        "roe_flux",
        "residual",
    }
    assert_jacobian(in_steps, by_rows(tape), atol=1e-14)


@every_kind
@pytest.mark.parametrize("seed", seeds(20, quick=6))
def test_rewrites_keep_the_jacobian_and_add_no_bytes(seed, kind, tmp_path, monkeypatch):
    monkeypatch.setattr(region_log, "SETTLING_ENTRIES", seed % 4 * 3 + 1)
    text = program_text(seed, ['with region("r{1}"):'] * 4).replace(
        "    e, f =", '    with region("empty"): pass\n    e, f ='
    )
    x = random_point(seed)
    _, jacobian = reference(text, x, region=contextlib.nullcontext)
    unmarked = adtool.record(compile_program(text, region=contextlib.nullcontext), {"x": x})
    tape = through_file(
        adtool.record(compile_program(text, region=adtool.region), {"x": x}, **kind), tmp_path
    )
    assert size(tape)[1] <= size(unmarked)[1]
    rewritten = [
        tape,
        adtool.preaccumulate(tape),
        adtool.preaccumulate(tape, marked=True),
        adtool.preaccumulate(tape, functions="f"),
        adtool.convert(tape, prune=True),
        adtool.convert(tape, strategy="jacobian", identifiers="reuse", prune=True),
        adtool.preaccumulate(adtool.convert(tape, identifiers="linear", prune=True), marked=True),
    ]
    for suggestion in adtool.preacc(tape, suggest=True).suggestions:
        rewritten.append(adtool.preaccumulate(tape, functions=suggestion.function))
        assert size(rewritten[-1])[1] == size(tape)[1] - suggestion.bytes_saved
    for new in rewritten:
        assert size(new)[1] <= size(tape)[1]
        assert_jacobian(through_file(new, tmp_path), jacobian, rtol=1e-10, atol=1e-13)


def awkward(x):
    with adtool.region("outer"):
        passed, passive = x[0], 2.0
        used_inside = math.sin(x[0]) * x[1]
        t = used_inside * x[1]
        with contextlib.suppress(KeyError), adtool.region("inner"):
            u = t * t
            u = u + x[0]
            raise KeyError
    with adtool.region("root"):
        root = math.sqrt(x[2])
        steep = 2 * root
        flat = root * x[2]
    return [passed, passive, used_inside, u, steep, flat]


@every_kind
@pytest.mark.parametrize("options", [{}, {"marked": True}, {"functions": "awkward"}])
def test_awkward_regions(kind, options):
    s, c = math.sin(1), math.cos(1)
    expected = [
        [1, 0, 0],
        [0, 0, 0],
        [2 * c, s, 0],
        [32 * s * c + 1, 32 * s * s, 0],
        [0, 0, np.inf],
        [0, 0, 0],
    ]
    tape = adtool.record(awkward, {"x": [1, 2, 0]}, **kind)
    assert_jacobian(adtool.preaccumulate(tape, **options), expected)


def test_a_region_that_would_grow_is_left_alone_and_reported():
    @adtool.region("rank one")
    def f(x):
        total = sum(x)
        return [total * k for k in range(10)]

    result = adtool.preacc(adtool.record(f, {"x": np.ones(10)}), marked=True)
    assert result.after == result.before
    assert [(r.name, r.outcome, r.count) for r in result.regions] == [
        ("rank one", "would not shrink", 1)
    ]


@pytest.mark.parametrize("length", [253, 254, 505, 506, 1000])
@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
def test_long_rows_are_chained(length, strategy, tmp_path, monkeypatch):
    monkeypatch.setattr(region_log, "SETTLING_ENTRIES", 1)

    def f(x):
        with adtool.region("outer"):
            for _ in range(3):
                with adtool.region("norm"):
                    total = sum(v * v for v in x)
            total = 3 * total
        return total

    x = np.arange(length, dtype=float)
    tape = adtool.preaccumulate(adtool.record(f, {"x": x}, strategy=strategy), marked=True)
    links = math.ceil((length - 253) / 252)
    assert size(tape) == (length + links, 5 * (1 + links) + 12 * (length + links))
    assert by_rows(through_file(tape, tmp_path)).tolist() == [(6 * x).tolist()]


@pytest.mark.parametrize("memory", [None, 500, 700, 900, 1100])
def test_products_that_would_underflow_are_not_formed(memory):
    def f(x):
        a = 1e-200 * x[0]
        b = 1e-200 * a
        return [1e300 * b + v for v in x]

    tape = adtool.record(f, {"x": [1.0, 1.0]}, memory=memory)
    assert by_rows(adtool.preaccumulate(tape))[1, 0] == pytest.approx(1e-100, rel=1e-14, abs=0)


def test_a_tape_whose_jacobian_is_dense_is_not_assembled():
    def field(u):
        for _ in range(3):
            mean = sum(u) / len(u)
            u = [math.sin(v) + mean for v in u]
        return u

    tape = adtool.record(field, {"u": np.linspace(0, 1, 3000)})
    smaller = adtool.preaccumulate(tape)
    assert size(smaller)[1] <= size(tape)[1]
    seed = {"u[5]": 1}
    np.testing.assert_allclose(
        adtool.forward(smaller, seed=seed).tangents["y"],
        adtool.forward(tape, seed=seed).tangents["y"],
    )


@pytest.mark.slow
def test_regions_do_not_pile_up_while_recording_a_jacobian_tape():
    @adtool.region("step")
    def step(x):
        for _ in range(500):
            x = x + 1e-7 * x
        return x

    def f(x):
        for _ in range(6000):
            x = step(x)
        return x

    tracemalloc.start()
    tape = adtool.record(f, {"x": 1.0}, strategy="jacobian")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size(tape) == (6000, 6000 * 17)
    assert adtool.reverse(tape).gradient["x"] == pytest.approx((1 + 1e-7) ** 3_000_000, rel=1e-8)
    assert peak < 3_000_000 * 29 / 2


def test_verification_rejects_a_wrong_partial():
    tape = adtool.record(burgers.burgers, burgers.point(5), {"steps": 2}, strategy="jacobian")
    wrong = adtool.preaccumulate(tape)
    partials = wrong.chunks[0].numbers.copy()
    partials[7] *= 1.0001
    wrong = dataclasses.replace(
        wrong, chunks=(dataclasses.replace(wrong.chunks[0], numbers=partials),)
    )
    with pytest.raises(adtool.RewriteError, match="does not give"):
        verify(tape, wrong)


@pytest.mark.parametrize("strategy", ["primal", "jacobian"])
@pytest.mark.parametrize(
    ("forgotten", "line"), [("b", "t = a * b"), ("t", "return u + t"), (None, None)]
)
def test_declarations_are_checked(strategy, forgotten, line):
    def f(a, b):
        region = adtool.region("product").start()
        region.declare_inputs([a], {} if forgotten == "b" else {"b": b})
        t = a * b
        u = t * t
        region.declare_outputs(u, 1.0 if forgotten == "t" else t)
        region.end()
        return u + t

    assert f(2.0, 3.0) == 42
    if forgotten is None:
        assert by_columns(adtool.record(f, {"a": 2, "b": 3}, strategy=strategy)).tolist() == [
            [39, 26]
        ]
    else:
        with pytest.raises(adtool.RegionError, match=rf"\.py:{line_of(f, line)}: .*'product'"):
            adtool.record(f, {"a": 2, "b": 3}, strategy=strategy)


def test_pruning_keeps_what_a_guard_needs():
    def f(x):
        unused = x * 3
        tested = x * x
        return x + 1 if tested > 1 else unused

    tape = adtool.convert(adtool.record(f, {"x": 2}), prune=True)
    assert tape.statements == 2
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(tape, {"x": 0.5})
    assert adtool.convert(tape, strategy="jacobian", prune=True).statements == 1


def test_commands(run):
    adtool.save(adtool.record(euler.residual, euler.point(3)), "e.tape")
    assert "roe_flux" in run("preacc e.tape --suggest")
    assert "tied to the recorded point" in run("preacc e.tape --function roe_flux -o small.tape")
    assert run("preacc e.tape -o small.tape --json")["after"] == {
        "statements": 36,
        "arguments": 720,
        "bytes": 8820,
    }
    assert run("stats small.tape --json")["arguments"]["constant"] is None
    assert "Did you mean 'roe_flux'" in run("preacc e.tape --function roeflux -o x.tape", 1)
    assert "no marked regions" in run("preacc e.tape --marked -o x.tape", 1)
    assert "--force" in run("preacc e.tape -o e.tape", 1)
    run("preacc e.tape", 2)
    assert (
        run("convert e.tape --strategy jacobian --identifiers reuse -o j.tape --json")[
            "identifiers"
        ]
        == "reuse"
    )
    assert "Record again" in run("convert j.tape --strategy primal -o p.tape", 1)
