"""Fits the four rates of an epidemic to 50 counts. The ODE is recorded once, and only replayed."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import adtool

DAYS = np.linspace(2, 100, 50)
TRUE_RATES = np.array([0.6, 0.25, 0.12, 0.01])


def slopes(t, state, contact, onset, recovery, waning):
    susceptible, exposed, infected, recovered = state
    infections = contact * susceptible * infected
    return [
        waning * recovered - infections,
        infections - onset * exposed,
        onset * exposed - recovery * infected,
        recovery * infected - waning * recovered,
    ]


def infected(rates):
    start = [0.99, 0.0, 0.01, 0.0]
    solution = solve_ivp(
        slopes, (0, 100), start, t_eval=DAYS, args=tuple(rates), rtol=1e-8, atol=1e-10
    )
    return solution.y[2]


def fit(counts, guess):
    tape = adtool.record(lambda rates: infected(rates) - counts, {"rates": guess})
    residuals = adtool.objective(tape)
    return least_squares(residuals.fun, residuals.x0, residuals.jac, bounds=(0, 2), gtol=1e-12)


if __name__ == "__main__":
    print(fit(infected(TRUE_RATES), [0.5, 0.3, 0.1, 0.02]).x.round(4))
