"""Models that take every kind of loop, step and operation."""

import math

import numpy as np

import adtool
from adtool.core.operations import ARITIES, CODES
from adtool.recording.kernels.real import apply
from tests.programs import compile_program, program_text, random_point

RNG = np.random.default_rng(0)
TABLE, INDICES = RNG.normal(size=(40, 40)), RNG.integers(0, 40, 300)
CUBE = adtool.low_level_function(
    "test.compiled.cube",
    lambda x: (x**3, adtool.passive(float(x[0] > 0))),
    lambda x, y, dx: (3 * x[0] ** 2 * dx[0], None),
    lambda x, y, w: 3 * x[0] ** 2 * w[0],
    second_order=lambda x, y, w, dx, dy: 6 * x[0] * dx[0] * w[0],
)


def loops(x):
    """Parallel and serial ones, whose operands are adjacent, strided, listed and overlapping."""
    u, total = x.copy(), 0.0
    for step in range(6):
        u[1:-1] = u[1:-1] + 0.1 * (u[2:] - 2 * u[1:-1] + u[:-2]) * np.exp(-(x[step] ** 2))
    gathered = np.sin(u[INDICES] * u[INDICES[::-1]]) / (2 + u[::2][:, None] ** 2)[INDICES % 20, 0]
    for k, term in enumerate(gathered[:150]):
        damped = math.tanh(0.5 * total + x[0])
        total = damped * term + (u[k % 40] if term > 0 else -damped)
    return total, gathered[::7], x[3], 7.0


def folds(x):
    table = x * TABLE
    tied = np.concatenate([x, x, x[:5]])
    flags = np.all(table < 50, axis=0) * 1.0
    exact = math.fsum(x[:20] ** 2) * np.sum(np.concatenate([[1e3], x, TABLE[0], x[:9]]))
    return table.max(0) * table.sum(1), np.min(tied) ** 2, np.max(np.tile(x, 9)) * flags, exact


def matrices(x):
    a = np.outer(np.sin(x[:3]), x[3:6]) + 3 * np.eye(3)
    a[0, 1] = 0.5
    y = x[:3]
    for _ in range(3):
        y = np.linalg.solve(a, y * y + 1)
    wide = (x * TABLE) @ (x[:, None] * TABLE)[:, :7]
    return y, (TABLE @ wide)[::5], np.linalg.solve(TABLE, x) @ x


def calls(x):
    cubes, sign = CUBE(np.abs(x[:5]) + x[5] ** 2)
    return sign * np.linalg.det(np.outer(cubes, x[5:10]) + np.eye(5)), np.sort(x * x)[:3] ** 2


def every_operation(x):
    """At 0.1 to 0.9, or ten times that where the domain asks for it."""
    names = sorted(ARITIES.keys() - {"ties", "evenly", "fsum"})
    results = []
    for name in names:
        a, b, c = (v * (20 if name == "arccosh" else 1) for v in x)
        results.append(apply(CODES[name], *(a, b, c)[: ARITIES[name]]))
    return results


def random_programs(seed):
    model = compile_program(program_text(seed))
    x = (random_point(seed) + np.linspace(0, 0.2, 30)[:, None]).T
    return (lambda x: [model(row) for row in zip(*x, strict=True)]), x


X = RNG.uniform(-1, 1, 40)
MODELS = {
    **{model.__name__: (model, X) for model in (loops, folds, matrices, calls)},
    "every_operation": (every_operation, np.array([0.3, 0.7, 0.45])),
    **{f"random_{seed}": random_programs(seed) for seed in (1, 2)},
}
