"""Fits a cooling curve whose heater switches off at an unknown time."""

import math

import numpy as np
from scipy.optimize import least_squares

import adtool

TIMES = np.linspace(0, 10, 21).tolist()
TRUTH = [3.0, 0.6, 4.2]


def temperature(time, power, loss, switch_off):
    if time < switch_off:
        return power * (1 - math.exp(-loss * time))
    return power * (1 - math.exp(-loss * switch_off)) * math.exp(-loss * (time - switch_off))


def residuals(parameters):
    return [temperature(time, *parameters) - temperature(time, *TRUTH) for time in TIMES]


def fit():
    tape = adtool.record(residuals, {"parameters": [1.0, 1.0, 6.1]})
    # The switch moves past the samples, and flips their guards: the function lets it record again.
    problem = adtool.objective(tape, residuals)
    return least_squares(problem.fun, problem.x0, problem.jac, gtol=1e-14).x


if __name__ == "__main__":
    print(fit())
