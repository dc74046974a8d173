"""A discrete adjoint as SU2 computes it: record one step at the fixed point, and iterate on it.

The state solves u = G(u, a): a rod whose heat source a * exp(u) feeds on its own temperature.
"""

import numpy as np

import adtool


def step(u, a):
    padded = np.pad(u, 1)
    return 0.5 * (padded[:-2] + padded[2:]) + 0.01 * a * np.exp(u)


def objective(u):
    return np.mean(u**2)


def solve(a):
    u = np.zeros(len(a))
    while np.max(np.abs((new := step(u, a)) - u)) > 1e-16:
        u = new
    return u


def gradient(design):
    with adtool.Recorder(strategy="jacobian") as recorder:
        u = recorder.register_input("u", solve(design))
        a = recorder.register_input("a", design)
        old_state = u.identifier  # the update overwrites u, and its identifiers with it
        recorder.register_output("J", objective(u))
        u[:] = step(u, a)

    adjoint = np.zeros(len(design))
    for _ in range(10_000):
        recorder.clear_adjoints()
        recorder.set_adjoint(u, adjoint)
        recorder.set_adjoint("J", 1.0)
        recorder.evaluate()
        previous, adjoint = adjoint, recorder.get_adjoint(old_state)
        if np.max(np.abs(adjoint - previous)) < 1e-15:
            return recorder.get_adjoint(a)
    raise RuntimeError("The adjoint does not converge.")


if __name__ == "__main__":
    design = np.linspace(1, 2, 6)
    steps = 1e-5 * np.eye(len(design))
    differences = [
        (objective(solve(design + h)) - objective(solve(design - h))) / 2e-5 for h in steps
    ]
    print("adjoint    ", gradient(design))
    print("differences", np.array(differences))
