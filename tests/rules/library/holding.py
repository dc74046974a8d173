"""Holds a model that calls a library to its plain run, at generated points."""

import cmath
import math
import os
import re
import statistics
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import fft, interpolate, linalg, ndimage, signal, sparse, spatial, special, stats
from scipy.sparse import linalg as splinalg

import adtool

SIZE = 36
NAMES = {
    **{
        m.__name__.rpartition(".")[2]: m
        for m in (cmath, math, statistics, fft, interpolate, linalg)
    },
    **{
        m.__name__.rpartition(".")[2]: m for m in (ndimage, signal, sparse, spatial, special, stats)
    },
    "np": np,
    "splinalg": splinalg,
    "adtool": adtool,
    "T": np.linspace(0, 1, 7) ** 1.3,
    "C": np.cos(np.arange(49.0) ** 2).reshape(7, 7),
    "__name__": "case",
}
# v, w: vectors in (0.1, 0.9); s, t: such scalars; A: 4 x 4; P: that, definite; B: 4 x 3; z: complex
PRELUDE = """def f(x):
 v, w, s, t = x[:4], x[4:8], x[8], x[9]
 A, B = x[8:24].reshape(4, 4) - 0.5, x[24:].reshape(4, 3) - 0.5
"""
LAZY = {"P": " P = A @ A.T + np.eye(4) + 0.01 * np.triu(A)\n", "z": " z = v - 0.5 + 1j * w\n"}


def cases_in(name):
    lines = Path(__file__).with_name(name).read_text().splitlines()
    cases = [line for line in lines if line and not line.startswith("#")]
    return pytest.mark.parametrize("body", cases, ids=lambda body: body[:70])


def flattened(item):
    if isinstance(item, tuple | list):
        return np.concatenate([flattened(part) for part in item])
    item = item.toarray() if sparse.issparse(item) else item
    return (
        np.append(np.real(item), np.imag(item)) if np.iscomplexobj(item) else np.ravel(item) * 1.0
    )


def model_of(body):
    names, words = NAMES | {"flattened": flattened}, set(re.findall(r"\w+", body))
    setup = "".join(line for name, line in LAZY.items() if name in words)
    lines = body.replace("; ", "\n ").replace(" | ", "\n ")
    exec(f"{PRELUDE}{setup} {lines}\n return flattened(y)", names)
    return names["f"]


def slope(function, x, direction, h=1e-4):
    def at(k):
        return function(x + k * h * direction)

    return (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * h)


def assert_close(found, expected, tolerance):
    np.testing.assert_allclose(
        found, expected, tolerance, tolerance * max(np.abs(expected).max(), 1e-2)
    )


def holds(body, folder, *, has_hessian=True, move=0.01):
    """The values, and first and second derivatives in drawn directions: from a file at a new point,
    and on a Jacobian tape. ADTOOL_FUZZ_SEED draws others."""
    rng = np.random.default_rng(
        [zlib.crc32(body.encode()), int(os.environ.get("ADTOOL_FUZZ_SEED", 0))]
    )
    model, x = model_of(body), rng.uniform(0.1, 0.9, SIZE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sparse.SparseEfficiencyWarning)
        adtool.record(model, {"x": x}, output=folder / "t.tape")
        tape, linear = (
            adtool.load(folder / "t.tape"),
            adtool.record(model, {"x": x}, strategy="jacobian"),
        )
        assert_close(tape.outputs["y"].values, model(x.copy()), 1e-13)
        moved, direction = (
            np.clip(x + move * rng.uniform(-1, 1, SIZE), 0.05, 0.95),
            rng.normal(size=SIZE),
        )
        assert_close(adtool.primal(tape, {"x": moved}).outputs["y"], model(moved.copy()), 1e-8)
        seed = {"y": (weights := rng.normal(size=tape.flat_outputs.size))}
        for own, at, point in ((tape, {"x": moved}, moved), (linear, None, x)):
            tangents = adtool.forward(own, at, {"x": direction}).tangents["y"]
            assert_close(tangents, slope(model, point, direction, 1e-5), 1e-6)
            assert_close(
                adtool.reverse(own, at, seed).gradient["x"] @ direction, weights @ tangents, 1e-8
            )
    if has_hessian:
        expected = slope(
            lambda x: adtool.reverse(tape, {"x": x}, seed).gradient["x"], moved, direction, 1e-5
        )
        assert_close(
            adtool.hessian(tape, {"x": moved}, seed, {"x": direction}).product["x"], expected, 1e-5
        )
