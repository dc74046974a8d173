from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import adtool

AT = {"a": 2.0, "b": 3.0, "c": 5.0}
SLOPES, SD = np.array([3.0, -2.0, 0.5]), np.array([0.1, 0.2, 0.4])
CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])


def linear(a, b, c):
    return 3 * a - 2 * b + 0.5 * c


def test_the_elasticities_of_a_power_law_are_its_exponents():
    result = adtool.sensitivity(adtool.record(lambda a, b, c: a**0.5 * b**-3 * c**2, AT), {"a": 7})
    assert [own.input for own in result.ranking] == ["b", "c", "a"]
    assert [own.elasticity for own in result.ranking] == pytest.approx([-3, 2, 0.5])
    assert result.sd is result.ranking[0].share is None


@pytest.mark.parametrize(
    "correlation",
    [
        CORRELATION,
        {("a", "b"): 0.6, ("c", "a"): -0.3},
        pd.DataFrame(CORRELATION, list("abc"), list("abc")).iloc[::-1],
        ",a,b,c\na,1,.6,-.3\nb,.6,1,0\nc,-.3,0,1",
        "b;a;c\n1;0,6;0\n0,6;1;-0,3\n0;-0,3;1",
        ",a,b,c\na,1\nb,.6,1\nc,-.3,0,1",
        "first,second,r\na,b,0.6\na,c,-0.3",
        "a,b,rho,source\nb,a,0.6,fitted\nc,a,-0.3,",
        "r,first,second\n0.6,a,b\n-0.3,a,c",
        "c,b,a,\n-.3,.6,1,a\n0,1,.6,b\n1,0,-.3,c",
        '"a","b","c"\n"a",1,.6,-.3\n"b",.6,1,0\n"c",-.3,0,1',
        "a,1,.6,-.3\nb,.6,1,0\nc,-.3,0,1",
        "1 .6 -.3\n.6 1 0\n-.3 0 1",
    ],
)
def test_correlated_inputs(correlation, tmp_path):
    if isinstance(correlation, str):
        (tmp_path / "c.csv").write_text(correlation)
        correlation = tmp_path / "c.csv"
    sd = dict(zip(AT, SD, strict=True))
    result = adtool.sensitivity(adtool.record(linear, AT), sd=sd, correlation=correlation)
    with_output = CORRELATION * np.outer(SD, SD) @ SLOPES
    assert result.sd["y"] == pytest.approx(np.sqrt(SLOPES @ with_output))
    shares = dict(zip(AT, SLOPES * with_output / (SLOPES @ with_output), strict=True))
    assert {own.input: own.share for own in result.ranking} == pytest.approx(shares)
    assert result.sampled[0].first_order_holds


@pytest.mark.parametrize(
    "text",
    [
        "first,second,r\na,b,n/a\na,c,0.3",
        "a,b,about 0.6\na,c,0.3",
        "a,b,\na,c,0.3",
        "a,b,n/a",
        "a,d,0.6\na,c,0.3",
        "d,1,.6,-.3\nb,.6,1,0\nc,-.3,0,1",
    ],
)
def test_a_spoilt_first_row_of_correlations_is_no_header(text, tmp_path):
    (path := tmp_path / "c.csv").write_text(text)
    with pytest.raises(adtool.PointError, match=r"row \d, column \d"):
        adtool.sensitivity(adtool.record(linear, AT), sd=dict.fromkeys(AT, 1), correlation=path)


def test_an_input_called_rho_makes_no_header(tmp_path):
    (path := tmp_path / "c.csv").write_text("a,rho,n/a\na,b,0.3")
    tape = adtool.record(lambda a, b, rho: a * b * rho, {"a": 1, "b": 2, "rho": 3})
    with pytest.raises(adtool.PointError, match="n/a"):
        adtool.sensitivity(tape, sd=dict.fromkeys(tape.inputs, 1), correlation=path)


def test_the_samples_have_the_correlations():
    tape = adtool.record(lambda a, b: a * b, {"a": 0.0, "b": 0.0})
    with pytest.warns(adtool.AdtoolWarning, match="not good enough"):
        result = adtool.sensitivity(
            tape, sd={"a": 1, "b": 2}, correlation={("a", "b"): 0.5}, samples=40_000
        )
    assert (result.sampled[0].mean, result.sampled[0].sd) == pytest.approx((1, 5**0.5), 0.04)
    assert result.ranking[0].elasticity is None


def test_a_lognormal_output():
    tape = adtool.record(lambda x: np.exp(x), {"x": 1.0})
    assert adtool.sensitivity(tape, sd={"x": "5%"}).sampled[0].first_order_holds
    with pytest.warns(adtool.AdtoolWarning, match="not good enough"):
        [own] = adtool.sensitivity(tape, sd={"x": 0.6}, samples=50_000).sampled
    assert own.mean == pytest.approx(np.exp(1.18), 0.01)
    assert own.sd == pytest.approx(np.exp(1.18) * np.sqrt(np.expm1(0.36)), 0.03)


def test_samples_beyond_a_guard():
    def f(x):
        return x if x > 0 else x / 1

    tape = adtool.record(f, {"x": 0.5})
    with pytest.warns(adtool.AdtoolWarning, match="samples have no result"):
        assert adtool.sensitivity(tape, sd={"x": 1}).sampled[0].first_order_holds is None
    assert adtool.sensitivity(adtool.with_model(tape, f), sd={"x": 1}).sampled[0].first_order_holds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sd": {"a": -1}}, "0 or more"),
        ({"correlation": {("a", "b"): 1.5}}, "between -1 and 1"),
        ({"correlation": np.eye(3) / 2}, "not covariances"),
        ({"correlation": {("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}}, "at once"),
        ({"correlation": {("a", "b"): 0.1, ("b", "a"): 0.2}}, "mirror"),
        ({"correlation": CORRELATION, "sd": {"c": 1, "a": 1, "b": 1}}, "Name its rows"),
    ],
)
def test_impossible_spreads(options, message):
    with pytest.raises(adtool.PointError, match=message):
        adtool.sensitivity(adtool.record(linear, AT), **{"sd": dict.fromkeys(AT, 1)} | options)


def test_the_command(run):
    adtool.save(adtool.record(lambda x: {"s": x.sum(), "v": x * x}, {"x": [3.0, 4.0]}), "t.tape")
    result = run("sensitivity t.tape --sd 1% --sd x[1]=0.04 --json")
    assert result["sd"] == {"s": pytest.approx(0.05), "v": pytest.approx([0.18, 0.32])}
    assert result["ranking"][0].items() >= {"output": "s", "input": "x[1]", "derivative": 1}.items()
    assert len(run("sensitivity t.tape --for v[1] --json")["ranking"]) == 2
    assert "64.0%" in run("sensitivity t.tape --sd 1% -o t.svg")
    assert "64.0%" in Path("t.svg").read_text()
    run("sensitivity t.tape -o t.csv")
    assert pd.read_csv("t.csv").elasticity[0] == pytest.approx(4 / 7)
