"""Files as pandas, spreadsheets and MATLAB write them."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import adtool

FRAME = pd.DataFrame({"spot": [100.0, 110.0], "rate": [0.03, 0.04]}, index=["base", "up"])


@pytest.fixture(autouse=True)
def _tapes(run):
    Path("m.py").write_text("def same(x): return x")
    adtool.save(
        adtool.record(lambda spot, rate, x: (spot, rate, x), {"spot": 9, "rate": 9, "x": [9, 9]}),
        "t.tape",
    )


def vector(run, text, name="x.csv", exit_code=0):
    Path(name).write_text(text)
    output = run(f"record m.py:same --at x={name} -o x.tape", exit_code)
    return output if exit_code else (adtool.load("x.tape").inputs["x"].values.tolist(), output)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (",a,b\n0,1.0,2.0\n1,3.0,4.0\n", [[1, 2], [3, 4]], ""),
        (",0,1\n0,1.0,2.0\n1,3.0,4.0\n", [[1, 2], [3, 4]], ""),
        ('"","a","b"\n"r",1,2\n"s",3,4\n', [[1, 2], [3, 4]], ""),
        (",0\n0,10.0\n1,20.0\n", [10, 20], ""),
        ("0\n10.0\n20.0\n30.0\n", [0, 10, 20, 30], "pandas' header"),
        ("0\n1\n2\n", [0, 1, 2], ""),
        ("10\n\n30\n\n", [10, 30], "row 2 is empty"),
        ("########\n# speeds\n########\n10\n30\n", [10, 30], ""),
        ("speed\nfast\n10\n30\n", [10, 30], "taken for the header"),
        ("10m wind\n10\n30\n", [10, 30], ""),
    ],
)
def test_one_array(run, text, expected, warning):
    found, output = vector(run, text)
    assert found == expected
    assert warning in output
    assert ("Warning" in output) == bool(warning)
    assert f"Inputs: x ({' x '.join(map(str, np.shape(expected)))})" in output


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ('x\n10.0\n""\n30.0\n', 3),
        ('x\n10.0\n30.0\n""\n', 4),
        ("10\n########\n30\n", 2),
        ("########\n20\n30\n", 1),
        ("1,2.5\n####,4.5\n", 2),
        *((f"{cell}\n20\n30\n", 1) for cell in ["n/a", "1O.5", "3%", "$5", "-", "5 kg", "1.2.3"]),
    ],
)
def test_no_cell_is_dropped(run, text, row):
    assert f"x.csv, row {row}," in vector(run, text, exit_code=1)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.csv", ",0\nspot,100.0\nrate,0.03\n"),
        ("p.yaml", "spot: 0100\nrate: 3e-2\n"),
        ("p.yml", "spot: &a 1_00\nrate: .03 # a year"),
        ("p.toml", "spot = 100\nrate = 0.03\nx = [9.0, 9]"),
        ("p.json", FRAME.iloc[0].to_json()),
    ],
)
def test_one_point(run, name, text):
    Path(name).write_text(text)
    assert run(f"primal t.tape --at {name} --json")["outputs"] == {
        "y0": 100,
        "y1": 0.03,
        "y2": [9, 9],
    }


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.yaml", "spot: 1\nspot: 2", "twice"),
        ("p.yaml", "rate: 3%", "not a number"),
        ("p.yaml", "spot: 1:30", "not a number"),
        ("p.yaml", "x: [1, ~]", "not a number"),
        ("p.yaml", "spot:", "spot is null"),
        ("p.yaml", "spot: !!python/object/apply:os.getcwd []", "more than plain data"),
        ("p.yaml", "[" * 500 + "]" * 500, "too deeply"),
        (
            "p.yaml",
            "a0: &a0 [1,1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k},*a{k}]\n" for k in range(40)),
            "aliases",
        ),
        ("p.toml", "spot = ", "not TOML"),
        ("p.mat", "junk" * 50, "damaged"),
        ("p.xlsx", "junk", "damaged"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_points(run, name, text, message):
    Path(name).write_text(text)
    assert message in run(f"primal t.tape --at {name}", 1)


WRITERS = {
    "case.csv": lambda name: FRAME.rename_axis("case").to_csv(name),
    "index.csv": FRAME.to_csv,
    "units.csv": FRAME.set_axis(["spot [USD]", "rate (1/y)"], axis=1).to_csv,
    "p.xlsx": FRAME.to_excel,
    "lines.json": lambda name: FRAME.reset_index().to_json(name, orient="records", lines=True),
    **{
        f"{orient}.json": lambda name, orient=orient: FRAME.to_json(name, orient=orient)
        for orient in ("columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("name", WRITERS)
def test_points_keep_their_names(run, name):
    WRITERS[name](name)
    result = run(f"primal t.tape --points {name} --json")
    assert (result["outputs"]["y0"], result["outputs"]["y1"]) == ([100, 110], [0.03, 0.04])
    assert list(result["text"].values()) == [["base", "up"]]


def test_other_batches(run):
    FRAME.reset_index(drop=True).to_json("p.json")
    scipy.io.savemat("p.mat", {name: FRAME[name].to_numpy() for name in FRAME}, do_compression=True)
    for name in ("p.json", "p.mat"):
        assert run(f"primal t.tape --points {name} --json")["inputs"] == FRAME.to_dict("list")
    Path("p.csv").write_text("spot,rate\n100,0.03\n,\n120,0.05\n")
    assert run("primal t.tape --points p.csv --json")["row"] == [2, 4]
    assert "row 3 is empty" in run("primal t.tape --points p.csv")
    Path("p.csv").write_text("spot,rate,x[0],x[1]\n")
    assert "a header and no rows" in run("primal t.tape --points p.csv", 1)
    Path("p.csv").write_text("spto,rate\n1O0,1\n")
    assert "Did you mean 'spot'" in run("primal t.tape --points p.csv", 1)
    Path("p.csv").write_text("rate (%)\n3\n")
    assert "no unit is converted" in run("primal t.tape --points p.csv")


def test_workbooks(run):
    book = openpyxl.Workbook()
    for row in [["Prices"], [], ["spot", "rate"], [1.234, "=1/2"]]:
        book.active.append(row)
    book.create_sheet("Other").append(["spot", 5])
    book.save("p.xlsx")
    assert "row 4, column 2: the formula has no result" in run("primal t.tape --at p.xlsx", 1)
    assert run("primal t.tape --at p.xlsx:Other --json")["outputs"]["y0"] == 5
    book.active["B4"] = 0.5
    book.save("p.xlsx")
    assert "'Sheet' is read" in run("primal t.tape --at p.xlsx")
    assert run("primal t.tape --at p.xlsx --json")["outputs"]["y0"] == 1.234


def test_files_that_inflate_are_refused_unread(run, monkeypatch):
    monkeypatch.setattr("adtool.formats.tables.packed.MOST_NUMBERS", 10_000)
    np.savez_compressed("p.npz", x=np.zeros(1_000_000))
    scipy.io.savemat("p.mat", {"s": {"x": np.zeros(1_000_000)}}, do_compression=True)
    with zipfile.ZipFile("p.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(10_000_000))
    assert "would unpack" in run("primal t.tape --at p.npz", 1)
    assert "would unpack" in run("primal t.tape --at p.mat", 1)
    assert "too large" in run("primal t.tape --at p.xlsx", 1)
