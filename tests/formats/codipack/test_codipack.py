"""CoDiPack's files: small ones written here, and real ones where those are at hand."""

import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import adtool
from adtool.tape import Note
from tests.formats.codipack.codipack_files import (
    ACTIVE,
    GRADIENT,
    JACOBIAN,
    VALUE,
    header,
    write_primal,
)
from tests.programs import compile_program, program_text, random_point, reference
from tests.support import assert_jacobian, by_rows

REAL = Path(__file__).parents[4] / "shared/codipack"
REAL_TAPES = sorted(
    p
    for kind in ("linear", "reuse")
    for s in ("dat", "txt")
    for p in REAL.glob(f"[0-9]*/*/*_{kind}.{s}")
)


@pytest.mark.parametrize("path", REAL_TAPES, ids=lambda path: "/".join(path.parts[-3:]))
def test_real_tapes(path, tmp_path):
    if path.parent.name == "complex_product" and "primal" in path.name:
        with pytest.raises(adtool.TapeFileError, match="a complex statement"):
            adtool.load(path)
        return
    adtool.save(adtool.load(path), tmp_path / "copy.tape")
    tape = adtool.load(tmp_path / "copy.tape")
    stats = adtool.stats(tape, by="line")
    if path.parent.name == "external_function":
        with pytest.raises(adtool.IncompleteTapeError, match="external functions"):
            adtool.reverse(tape)
        assert_jacobian(adtool.load(path, unlisted_as_constants=True), [1, 0])
        return
    expected = json.loads((path.parent / "expected.json").read_text())
    assert f"{tape.strategy}_{tape.identifiers}" == path.stem
    assert (
        stats.strategies[tape.strategy][tape.identifiers].bytes
        == expected["stream_bytes"][path.stem]
    )
    rtol = 1e-10 if path.suffix == ".txt" else 1e-12
    assert_jacobian(tape, expected["recorded"]["jacobian"], rtol=rtol, atol=1e-15)
    if tape.strategy == "primal":
        at, known = {"x": expected["moved"]["x"]}, tape.outputs["y"].identifiers != 0
        with pytest.warns(adtool.AdtoolWarning, match="no branches"):
            outputs, jacobian = adtool.primal(tape, at).outputs["y"], by_rows(tape, at)
        np.testing.assert_allclose(outputs[known], np.array(expected["moved"]["y"])[known], rtol)
        np.testing.assert_allclose(jacobian, expected["moved"]["jacobian"], rtol, 1e-15)
        if path.parent.name in ("area", "burgers"):
            twin = expected["stream_bytes"][f"jacobian_{tape.identifiers}"]
            assert stats.strategies.jacobian[tape.identifiers].bytes == twin


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("version", [2, 3])
def test_primal_value_tapes(version, linear, binary, tmp_path, run):
    path = write_primal(tmp_path, version, linear, binary)
    assert_jacobian(adtool.load(path), [GRADIENT, [0, 0]])
    assert run(f"primal {path.name} --json")["outputs"] == {"y": [pytest.approx(VALUE), None]}
    assert "record no branches" in run(f"primal {path.name} --at x=0,1")
    stats = run(f"stats {path.name} --by line --json")
    assert stats["strategies"]["primal"]["reuse"]["bytes"] == 2 * (17 + 2 * version) + 16 + 8 + 8
    assert [site["text"] for site in stats["sites"]] == ["x1*p - x2", "c*sin(x1)"]


@pytest.fixture
def jacobian(tmp_path):
    (tmp_path / "jIO.txt").write_text("2 Inputs = 7   8   \n1 Outputs = 10   \nLargest Index = 10")
    (tmp_path / "j.txt").write_text(JACOBIAN)
    return tmp_path / "j.txt"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [JACOBIAN, JACOBIAN.replace("\n", "\r\n"), JACOBIAN.partition("\n")[2], f"\n{JACOBIAN}\n \n\n"],
)
def test_text_as_people_save_it(jacobian, text, encoding):
    jacobian.write_bytes(text.encode(encoding))
    io = jacobian.with_name("jIO.txt")
    io.write_bytes(f"{io.read_text()}\n\n".replace("\n", "\r\n").encode(encoding))
    tape = adtool.load(jacobian)
    assert_jacobian(tape, [5, -1])
    assert adtool.stats(tape).strategies.primal.reuse.lower_bound


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5e+00", "2,5", "line 4, expected a number, found '2,5'"),
        ("9  1", "9  4000000000", "line 4, expected a count"),
        ("[ 9  8 ]", "[ 9  0 ]", "line 5, 0 is no identifier"),
        ("|", "\x1b[1m|", "line 1, expected"),
        ("-1 ]", "-1", "line 5, expected ']'"),
        ("\n10  2  [ 9  8 ]  [ 2e0  -1 ]", "", "cut short"),
    ],
)
def test_bad_rows(jacobian, old, new, message):
    jacobian.write_text(JACOBIAN.replace(old, new))
    with pytest.raises(adtool.TapeFileError, match=message):
        adtool.load(jacobian)


@pytest.mark.parametrize("row", ["9  255  []", "", "1 [ 9 ] 1 [ 7 ]"])
def test_an_external_function_is_never_replayed(jacobian, row, run):
    jacobian.write_text(JACOBIAN.replace("9  1  [ 7 ]  [ 2.5e+00 ]", row))
    assert run("stats j.txt --json")["statements"] == 1
    for command in ("reverse j.txt", "forward j.txt --seed x=1", "preacc j.txt -o p.tape"):
        assert "--unlisted-as-constants" in run(command, 1)
    assert run("reverse j.txt --unlisted-as-constants --json")["gradient"] == {"x": [0, -1]}


def test_identifiers_may_start_anywhere(jacobian):
    jacobian.write_text("2000000007 255 []\n2000000008 1 [ 2000000007 ] [ 3 ]")
    jacobian.with_name("jIO.txt").write_text(
        "1 Inputs = 2000000007\n1 Outputs = 2000000008\nLargest Index = 2000000008"
    )
    assert_jacobian(adtool.load(jacobian), 3)


def test_companions(tmp_path, run):
    write_primal(tmp_path, 2, False, True)
    for name in ("tIO.dat", "tPrimals.dat", "t.hpp"):
        assert "Give the tape: t.dat" in run(f"stats {name}", 1)
        assert "--force" in run(f"convert t.dat -o {name}", 1)
        Path(name).rename("aside")
        assert f"{name}, which holds" in run("stats t.dat", 1)
        Path("aside").rename(name)
    Path("t.hpp").write_text(header(2, "Bessel"))
    assert "the operation OperationBessel" in run("stats t.dat", 1)
    Path("t.hpp").write_text(header(2))
    Path("tIO.dat").write_bytes(struct.pack("<Q", 2**60))
    assert "counts do not match" in run("stats t.dat", 1)


def test_a_file_that_fits_two_layouts(run):
    # These 27 bytes are also one primal value statement, whose key is the partial.
    result = 1 << 24
    Path("b.dat").write_bytes(struct.pack("<iBiBiBid", 300, 255, 301, 255, result, 1, 300, 5e-324))
    Path("bIO.dat").write_bytes(struct.pack("<Q2iQ2i", 2, 300, 301, 1, result, result))
    assert "--format codipack-jacobian or codipack2-primal" in run("reverse b.dat", 1)
    assert run("reverse b.dat --format codipack-jacobian --json")["gradient"] == {"x": [5e-324, 0]}


@pytest.mark.parametrize("identifiers", ["linear", "reuse"])
@pytest.mark.parametrize("to", ["codipack-binary", "codipack-text"])
@pytest.mark.parametrize("seed", range(4))
def test_exports_read_back(seed, to, identifiers, run):
    text, x = program_text(seed), random_point(seed)
    adtool.save(adtool.record(compile_program(text), {"x": x}), "f.tape")
    run(f"convert f.tape -o f.dat --to {to} --identifiers {identifiers}")
    tape = adtool.load("f.dat")
    assert tape.identifiers == identifiers
    assert_jacobian(tape, reference(text, x)[1], rtol=1e-10, atol=1e-13)


def test_an_export_byte_by_byte(tmp_path):
    tape = adtool.record(lambda a, b: (a * b, 1.0), {"a": 2, "b": 0.1}, strategy="jacobian")
    adtool.save(tape, tmp_path / "e.dat", "codipack-binary")
    assert (tmp_path / "e.dat").read_bytes() == struct.pack(
        "<iBiBiB2i2d", 1, 255, 2, 255, 3, 2, 1, 2, 0.1, 2
    )
    assert (tmp_path / "eIO.dat").read_bytes() == struct.pack("<Q2iQ3i", 2, 1, 2, 2, 3, 0, 3)


def test_a_low_level_function_is_refused(tmp_path):
    tape = adtool.record(lambda A: np.linalg.det(A), {"A": np.eye(2)}, strategy="jacobian")
    with pytest.raises(adtool.OutputError, match=r"'det' at .*ordinary arithmetic"):
        adtool.save(tape, tmp_path / "e.dat", "codipack-binary")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["t.dat", "j.txt"])
def test_imported_tapes_can_be_inspected(name, jacobian, tmp_path, run):
    write_primal(tmp_path, 3, False, True)
    assert "x[0]" in run(f"show {name} --for y[0] --adjoints")
    assert run(f"check {name} --json")["ok"]
    assert "digraph" in run(f"graph {name} --by line")
    assert "same" in run(f"diff {name} {name}")
    run(f"report {name}")


def test_an_expression_nested_past_the_limit(tmp_path):
    path = write_primal(tmp_path, 2, True, True)
    sine = f"codi::UnaryExpression<double, {ACTIVE}, codi::OperationSin>"
    deep = "codi::UnaryExpression<double, " * 5000 + ACTIVE + ", codi::OperationSin>" * 5000
    (tmp_path / "t.hpp").write_text(header(2).replace(sine, deep))
    with pytest.raises(adtool.TapeFileError, match=r"1,?024"):
        adtool.load(path)


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("version", [2, 3])
def test_preaccumulated_regions_hold_at_the_recorded_point_only(
    version, linear, binary, tmp_path, run
):
    name = write_primal(tmp_path, version, linear, binary, preaccumulated=True).name
    assert_jacobian(adtool.load(name), [GRADIENT, [0, 0]])
    assert run(f"primal {name} --json")["outputs"]["y"][0] == pytest.approx(VALUE)
    assert run(f"stats {name} --json")["arguments"] == {"active": 3, "passive": 2, "constant": 0}
    assert run(f"check {name} --json")["ok"]
    run(f"convert {name} -o t.tape")
    for command in ("reverse --at x=1", "hessian", "reverse --points x=1,2"):
        assert "preaccumulated regions" in run(f"{command} t.tape --seed y=1", 1)


@pytest.mark.parametrize(
    "path", sorted(REAL.glob("more/*/*_linear.[dt]*")), ids=lambda path: path.parent.name
)
def test_more_real_tapes(path):
    known = path.with_name("expected.json")
    expected = json.loads(known.read_text())["jacobian"] if known.exists() else 0.60000002384185791
    assert_jacobian(adtool.load(path), expected, rtol=1e-11)


@pytest.mark.parametrize("linear", [True, False])
@pytest.mark.parametrize("version", [2, 3])
def test_single_precision(version, linear, tmp_path):
    tape = adtool.load(write_primal(tmp_path, version, linear, True, number="f"))
    assert_jacobian(tape, [GRADIENT, [0, 0]], rtol=1e-6)


def test_an_input_that_is_listed_twice(jacobian):
    jacobian.with_name("jIO.txt").write_text("3 Inputs = 7 8 7\n1 Outputs = 10\nLargest Index = 10")
    with pytest.warns(adtool.AdtoolWarning, match="input 2 is input 0 again"):
        assert_jacobian(adtool.load(jacobian), [5, -1])


@pytest.mark.filterwarnings("ignore:.*no branches")
@pytest.mark.parametrize(
    ("function", "odd", "plain"),
    [
        (lambda x: np.maximum(x[0], x[1]), [1, 1], [1, 2]),
        (lambda x: np.sqrt(x[0]) + np.cbrt(x[1]), [1, 0], [1, -1]),
        (lambda x: x[0] ** x[1], [-2, 3], [2, 3]),
        (lambda x: x[0] ** 3 + np.minimum(np.sqrt(x[1]), 5), [-2, 0], [-2, 1]),
    ],
)
def test_where_codipacks_conventions_differ(function, odd, plain):
    tape = replace(adtool.record(function, {"x": [3.0, 2.0]}), notes=(Note("imported", 0, 1),))
    adtool.reverse(tape, {"x": plain})
    with pytest.warns(adtool.AdtoolWarning, match="own derivative may differ here"):
        adtool.reverse(tape, {"x": odd})
    with pytest.warns(adtool.AdtoolWarning, match="first at point 1"):
        adtool.reverse(tape, points=[plain, odd])
    assert "convention" in {finding.kind for finding in adtool.check(tape, {"x": odd}).findings}


@pytest.mark.parametrize(
    ("identifiers", "reader"), [("linear", "RealReverse."), ("reuse", "RealReverseIndex.")]
)
def test_matrix_products_are_exported_as_statements(identifiers, reader, run):
    def model(a, b):
        return np.sin(a @ b) @ np.tri(12)[:, :9] + (np.ones((2, 12, 300)) @ b)[..., :9]

    rng = np.random.default_rng(0)
    tape = adtool.record(model, {"a": rng.normal(size=(12, 300)), "b": rng.normal(size=(300, 12))})
    assert tape.has_calls
    adtool.save(tape, "f.tape")
    assert reader in run(
        f"convert f.tape -o f.dat --to codipack-binary --identifiers {identifiers}"
    )
    expected = adtool.jacobian(tape).jacobian
    np.testing.assert_allclose(adtool.jacobian("f.dat").jacobian, expected, 1e-11, 1e-12)


def test_diff_and_messages_for_cpp_users(run, jacobian, tmp_path):
    assert "RealReversePrimal" in run("reverse j.txt --at x=1", 1)
    assert "--strategy" not in run("convert j.txt --strategy primal -o p.tape", 1)
    run(f"convert {write_primal(tmp_path, 3, True, True).name} --to codipack-text -o e.txt")
    run("diff t.dat e.txt")
    Path("k.txt").write_text(JACOBIAN.replace("2.5e+00", "2.500000000001"))
    Path("kIO.txt").write_text(Path("jIO.txt").read_text())
    assert "2.500000000001" in run("diff j.txt k.txt", 1)
