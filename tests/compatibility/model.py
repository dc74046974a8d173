"""The model of the frozen tapes: it has a guard, a region, a call and a passive output."""

import numpy as np

import adtool


def model(x, A, k, scale=1):
    with adtool.region("wave"):
        wave = np.sin(k * x) + 0.5
        wave = wave * wave
    if k > 0:
        wave = wave * adtool.Real(scale)
    return {"u": np.linalg.solve(A, wave) * x, "fixed": 7.0}
