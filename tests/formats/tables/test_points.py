import numpy as np
import pytest

import adtool
from adtool.formats.tables.points import PointReader
from adtool.formats.tables.results import SUFFIXES, write_result
from adtool.replay.points import assemble

SHAPES = {"x": (2,), "Rate": ()}
CLEAN = {"x": [1.5, -0.002], "Rate": 3.0}


def read(*specifications, shapes=SHAPES):
    return {
        k: v.tolist()
        for k, v in assemble(PointReader(shapes).read(map(str, specifications))).items()
    }


def test_literals():
    shapes = dict.fromkeys("xAk")
    point = read(
        "x=1,2,3", "x[1]=1.0D-3", "A=[[1, 2],[.5,-inf]]", "k = \N{MINUS SIGN}2", shapes=shapes
    )
    assert point == {"x": [1, 0.001, 3], "A": [[1, 2], [0.5, -np.inf]], "k": -2}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "x[0],x[1],Rate\n1.5,-0.002,3\n",
        'Données du 3 mai\r\n\r\n"RATE" ; X[1];x[0];\r\n3;-0,002;1,5;\r\n;;;\r\n',
        "# a comment\nname\tvalue\nx[0]\t1.5\nx[1]\t-2.0D-3\nrate\t3",
        "x 1.5  -2e-3\rRate 3\r",
        "x = 1.5, -0.002\nRate = 3",
        "x,1.5,-0.002\nRate,3,\n",
        "sep=;\nx;Rate\n1,5;3\n-0,002;\n",
        ',x[0],x[1],Rate\n0,"1,5",-0.002,3\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    assert read(tmp_path / "p.csv", shapes=dict.fromkeys(SHAPES)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-0.002",
        "1.5\n-0.002",
        "x\n1,5\n-0,002",
        "speed\n1.5\n-.002",
        "1,5 -0,002",
        "t,x\n0,1.5\n1,-0.002",
    ],
)
def test_a_vector_as_a_row_or_a_column(tmp_path, text):
    (tmp_path / "x.txt").write_text(text)
    assert read(f"x={tmp_path}/x.txt") == {"x": CLEAN["x"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,234", "row 1, column 1: '1,234' may be one number or two"),
        ("Rate\n1,234", "row 2, column 1: '1,234' may be 1.234 or 1234"),
        ("x[0];x[1]\n1,5;1.234", "row 2, column 2: '1.234' may be"),
        ("x[0],x[1],Rate\n1.5,,3", "row 2, column 2: the cell is empty"),
        ("x[0],x[1],Rate\n1.5,2", "row 2, column 3: the cell is empty"),
        ("x[0],Rate\n1.5,2,3", "row 2, column 3: the row has 3 cells"),
        ("x[0],Rte\n1.5,2", "row 1, column 2: the name 'Rte' is unknown. Did you mean 'Rate'"),
        ("Rate,1.5\nrate,2.5", "row 2, column 1: 'Rate' is in row 1"),
        ("Rate,n/a\nx,1.5,2", "row 1, column 2: 'n/a' is not"),
        ("x,1.5,2\nRate,n/a", "row 2, column 2: 'n/a' is not"),
        ("Rate\nn/a\n2", "row 2, column 1: 'n/a' is not"),
        ("x[0],Rate\n#DIV/0!,2\n1.5,2", "row 2, column 1: #DIV/0! is a spreadsheet's error"),
        ('"#N/A"\n1.5\n2.5', "row 1, column 1: #N/A is"),
        ("x[0] Rate\n1.5 2\n#WERT! 2", "row 3, column 1: #WERT! is"),
        ("\n\n", "holds no values"),
    ],
)
def test_what_is_doubtful_or_wrong_is_located(tmp_path, text, message):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(adtool.PointError, match=rf"p\.csv.*{message}"):
        read(tmp_path / "p.csv")


@pytest.mark.parametrize("dtype", ["i2", "f4", ">f8"])
def test_npy_of_any_layout(tmp_path, dtype):
    np.save(tmp_path / "A.npy", np.asfortranarray([[1, 2], [3, 4]], dtype))
    assert read(f"A={tmp_path}/A.npy") == {"A": [[1, 2], [3, 4]]}


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", np.array([1.0, None]))
    with pytest.raises(adtool.PointError, match="never unpickles"):
        read(f"x={tmp_path}/x.npy")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_adtool_writes_it_reads_back(tmp_path, suffix):
    gradient = {"=A": np.array([[0.1, np.inf], [1.234, 1e-300]]), "file": np.array(1 / 3)}
    result = adtool.ReverseResult({"y": np.array(1.0)}, gradient)
    write_result(tmp_path / f"g{suffix}", result, gradient)
    shapes = {name: array.shape for name, array in gradient.items()}
    assert read(tmp_path / f"g{suffix}", shapes=shapes) == {
        k: v.tolist() for k, v in gradient.items()
    }
    if suffix == ".csv":
        assert '"\'=A[0,0]"' in (tmp_path / "g.csv").read_text()


def test_an_npz_that_claims_to_be_encrypted(tmp_path):
    np.savez(tmp_path / "p.npz", **CLEAN)
    data = bytearray((tmp_path / "p.npz").read_bytes())
    data[data.index(b"PK\1\2") + 8] |= 1
    (tmp_path / "p.npz").write_bytes(data)
    with pytest.raises(adtool.PointError, match="damaged"):
        read(tmp_path / "p.npz")


def test_an_npy_with_an_absurd_shape(tmp_path):
    with open(tmp_path / "p.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**30,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(adtool.PointError, match="damaged"):
        read(tmp_path / "p.npy")
