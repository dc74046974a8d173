"""A rule that agrees with NumPy where it was recorded must also agree at the edges."""

import warnings
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import special

import adtool
from tests.rules.drawn_programs import UFUNCS

inf, nan = np.inf, np.nan
EDGES = [0.0, 1, -1, 2, -2, -3, 0.5, -0.5, 1.5, -2.7, nan, inf, -inf]
OF_FLOATS = {
    name: ufunc
    for name, ufunc in UFUNCS.items()
    if not ufunc.signature and any(loop.startswith("d" * ufunc.nin + "->") for loop in ufunc.types)
}


@pytest.mark.parametrize("name", OF_FLOATS)
def test_a_ufunc_replays_on_a_grid_of_edges(name):
    def model(x):
        results = ufunc(*x)
        return np.stack(results if ufunc.nout > 1 else [results], -1)

    ufunc = OF_FLOATS[name]
    # SciPy's hypergeometric functions do not return from an infinity, and gammaln(-inf) is one of
    # the manual's limits.
    edges = EDGES[:-2] if name.startswith(("special.hyp", "special.gammaln")) else EDGES
    points = np.array(list(product(edges, repeat=ufunc.nin)))[:: 1 if ufunc.nin < 4 else 7]
    with warnings.catch_warnings(action="ignore"):
        tape = adtool.record(model, {"x": [0.6, 0.45, 0.7, 0.2][: ufunc.nin]})
        found, expected = adtool.primal(tape, points=points).outputs["y"], model(points.T)
    np.testing.assert_allclose(found, expected, 1e-9, 1e-12)


@pytest.mark.parametrize(
    ("model", "point"),
    [
        (lambda x: np.nanvar(x > 0, ddof=3), [1, -1, 1]),
        (lambda x: np.unwrap(x > 0, period=0.75), [1, -1, 1]),
        (lambda x: np.quantile(x, [0.25, 0.3, 0.7]), [1, -inf, 2]),
        (lambda x: special.softmax(x), [1, inf, 2]),
        (lambda x: special.logsumexp(x[:2], b=np.stack([x[2], 1.0])), [900, 1, 0]),
        (lambda x: special.logsumexp(x[:2], b=np.stack([x[2], 1.0])), [nan, 1, 0]),
        (lambda x: special.rel_entr(x[0], x[1]), [0.5, 1e-320, 0]),
    ],
)
def test_a_replay_gives_what_the_plain_run_gives(model, point):
    with warnings.catch_warnings(action="ignore"):
        tape, expected = adtool.record(model, {"x": [1, 2, 3]}), model(np.array(point, float))
        np.testing.assert_allclose(adtool.primal(tape, {"x": point}).outputs["y"], expected)


@pytest.mark.parametrize("table", [[0.7, nan, -0.4, 0.0], [3.0, 1.0, 2.0, 4.0]])
def test_a_search_in_a_table_out_of_order_is_loud(table):
    def model(x):
        return np.searchsorted(x, 5 * x[-1] + 1)

    for each in (model, lambda x: np.searchsorted(table, x[-1])):
        with pytest.raises(adtool.DerivativeLostError, match="not sorted"):
            adtool.record(each, {"x": table})
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(adtool.record(model, {"x": [1, 2, 3, 4]}), {"x": table})


@pytest.mark.parametrize("case", range(25))
def test_a_chain_of_products_goes_in_numpys_order(case):
    rng = np.random.default_rng(case)
    sizes = rng.integers(1, 6, rng.integers(4, 8))
    chain = [rng.random(shape) > 0.3 for shape in pairwise(sizes)]
    for end, vector in ((0, chain[0][0]), (-1, chain[-1][:, 0])):
        chain[end] = vector if rng.random() < 0.3 else chain[end]
    place = rng.integers(len(chain))

    def model(x):
        return np.sum(np.linalg.multi_dot([*chain[:place], x, *chain[place + 1 :]]))

    tape = adtool.record(model, {"x": rng.normal(size=chain[place].shape)})
    x = rng.normal(size=chain[place].shape)
    assert adtool.primal(tape, {"x": x}).outputs["y"] == pytest.approx(model(x))


def test_a_correlation_stays_within_one():
    def model(x):
        return np.arccos(np.corrcoef(x, 3 * x + 1)[0, 1])

    rng = np.random.default_rng(0)
    tape = adtool.record(model, {"x": rng.normal(size=5)})
    with warnings.catch_warnings(action="ignore"):  # arccos has no slope at 1
        angles = adtool.primal(tape, points=rng.normal(size=(200, 5))).outputs["y"]
    np.testing.assert_allclose(angles, 0, atol=1e-7)


@pytest.mark.parametrize(
    "of_counts",
    [
        lambda n: len(np.nonzero(n)[0]),
        lambda n: len(np.argwhere(n)),
        lambda n: np.mean(n, dtype=int),
        lambda n: np.var(n, None, int),
        lambda n: np.unwrap(3 * n, period=-3)[1],
        lambda n: np.unwrap(3 * n, period=0)[1],
    ],
)
def test_what_agrees_only_while_all_counts_are_zero_is_guarded(of_counts):
    tape = adtool.record(lambda x: x[0] * of_counts((x > 0).astype(int)), {"x": [-1, -2, -3]})
    with pytest.raises(adtool.BranchChangedError):
        adtool.primal(tape, {"x": [-1, 2, -3]})


def test_a_scattered_sum_is_right_where_numpy_is_wrong():
    places = np.array([[0, 1, 0], [1, 1, 2]])

    def model(x):
        np.add.at(sums := 0 * x, places, x)
        return sums

    tape = adtool.record(model, {"x": [1.0, 10.0, 100.0]})
    assert tape.outputs["y"].values.tolist() == [101, 21, 100]


@pytest.mark.parametrize("mode", ["full", "same"])
def test_a_nan_spreads_in_a_convolution_as_far_as_numpy_lets_it(mode):
    def model(v):
        return np.convolve([1.0, 2.0, 3.0, 4.0], v, mode)

    tape, point = adtool.record(model, {"v": [1.0, 2.0, 3.0]}), [0.5, 1.5, nan]
    np.testing.assert_array_equal(adtool.primal(tape, {"v": point}).outputs["y"], model(point))
