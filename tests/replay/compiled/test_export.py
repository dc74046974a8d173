"""The C file is compiled as strict C99, and run."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

import adtool
from adtool.replay.compiled.export.tables import shortened
from benchmarks.workloads import burgers
from tests.replay.compiled.models import MODELS
from tests.support import flat

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1"]

pytestmark = pytest.mark.filterwarnings("ignore::adtool.AdtoolWarning")


def built(tape, folder):
    """Gives the return code, the outputs and the gradient."""
    adtool.save(tape, source := folder / "my model.c", "c")
    subprocess.run(
        ["cc", *STRICT, "-shared", "-fPIC", source, "-lm", "-o", folder / "m.so"], check=True
    )
    library = ctypes.CDLL(folder / "m.so")
    library.my_model_new.restype = ctypes.c_void_p
    work = ctypes.c_void_p(library.my_model_new())

    def run(x, weights=None):
        y, alone = np.empty((2, tape.flat_outputs.size))
        x, gradient = np.array(x, float, order="C"), np.empty(np.size(x))
        vectors = [v if v is None else v.ctypes for v in (x, weights, y, gradient)]
        code = library.my_model_gradient(work, *vectors)
        assert library.my_model_values(None, x.ctypes, alone.ctypes) == code
        np.testing.assert_array_equal(alone, y)
        return code, y, gradient

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(MODELS.keys() - {"calls"}))
def test_values_and_gradient(name, tmp_path):
    model, x = MODELS[name]
    tape = adtool.record(model, {"x": x}, identifiers="reuse")
    run, rng = built(tape, tmp_path), np.random.default_rng(0)
    for point in (x, x * (1 + 1e-7)):
        weights = {name: rng.normal(size=y.shape) for name, y in tape.outputs.items()}
        expected = adtool.reverse(tape, {"x": point}, weights)
        code, y, gradient = run(point, flat(weights))
        assert code == 0
        np.testing.assert_allclose(y, flat(expected.outputs), 1e-11, 1e-13)
        np.testing.assert_allclose(gradient, flat(expected.gradient), 1e-9, 1e-11)


def test_return_codes_and_the_zero_rule(tmp_path):
    def model(x):
        root = np.where(x[0] > 0, np.sqrt(x[0]), 0.0)
        return root + np.linalg.solve(np.diag(x[1:]), np.ones(2))[0] if x[1] < 5 else x[0]

    run = built(adtool.record(model, {"x": [4.0, 2.0, 1.0]}), tmp_path)
    assert [run(x)[0] for x in ([4, 6, 1], [4, 2, 0])] == [1, 2]
    assert np.isnan(run([4, 6, 1])[2]).all()
    assert [part.tolist() for part in run([-1, 2, 1])[1:]] == [[0.5], [0, -0.25, 0]]


def test_the_manuals_example(run):
    root = Path(__file__).parents[3]
    run(f"convert {root}/sample_tapes/call_option.tape --to c -o price.c")
    Path("main.c").write_text(
        (root / "docs/compiling.md").read_text().split("```c\n")[1].split("```")[0]
    )
    subprocess.run(["cc", *STRICT, "main.c", "-lm", "-o", "main"], check=True)
    assert subprocess.check_output("./main") == b"price 4.7594, delta 0.7791\n"  # as in Hull's book


def test_loops_stay_loops(tmp_path):
    sizes = []
    for steps in (20, 200):
        tape = adtool.record(burgers.burgers_numpy, burgers.point(30), {"steps": steps})
        adtool.save(tape, tmp_path / "b.c", "c")
        sizes.append((tmp_path / "b.c").stat().st_size)
    assert sizes[1] < 1.5 * sizes[0] < 200_000
    gradient = built(tape, tmp_path)(tape.flat_inputs.values)[2]
    np.testing.assert_allclose(gradient, flat(adtool.reverse(tape).gradient), 1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_a_shortened_table_expands_to_itself(seed):
    rng = np.random.default_rng(seed)
    row, slope = rng.integers(-9, 9, (2, rng.integers(1, 40)))
    table = np.ravel(row + slope * np.arange(200)[:, None]).astype(float if seed % 2 else np.int32)
    table[rng.integers(0, len(table), 3)] = [np.nan, -0.0, np.inf] if seed % 2 else 77
    given, runs = shortened(table)
    numbers, expanded = iter(given.tolist()), []
    for count, length, lag in runs:
        expanded += [next(numbers) for _ in range(count)]
        for _ in range(length):
            expanded.append(expanded[-lag] + (expanded[-lag] - expanded[-2 * lag]))
    assert list(map(repr, expanded)) == list(map(repr, table.tolist()))
    assert len(given) < len(table) / 3


def test_what_it_cannot_hold_is_refused_by_name(run):
    adtool.record(MODELS["calls"][0], {"x": MODELS["calls"][1]}, output="t.tape")
    assert "'test.compiled.cube' at" in run("convert t.tape --to c -o t.c", 1)
    adtool.record(lambda x: x * x, {"x": 1}, strategy="jacobian", output="t.tape")
    assert "needs a primal value tape" in run("convert t.tape --to c -o t.c", 1)
    assert not Path("t.c").exists()


def test_a_name_cannot_become_code(tmp_path):
    tape = adtool.record(lambda x: {"*/\n#error ??/": 2 * x, "empty": np.zeros(0)}, {"x": 3})
    assert [part.tolist() for part in built(tape, tmp_path)([4])[1:]] == [[8], [2]]
