"""Seeded random programs, as source text, and their Jacobians from mpmath."""

import math
import random

import mpmath
import numpy as np

INPUTS = 4
# Each keeps its result moderate and its operands in their domain.
TEMPLATES = [
    "({} + {})",
    "({} - {})",
    "({} * {})",
    "({} / (2 + m.cos({})))",
    "(-{})",
    "m.sin({})",
    "m.tanh({})",
    "m.exp(m.sin({}))",
    "m.sqrt(1 + {} ** 2)",
    "m.log(3 + m.cos({}))",
    "m.atan2({}, 2 + m.sin({}))",
    "(2 + m.sin({})) ** m.cos({})",
    "abs({} + 0.123)",
    "m.erf({})",
    "helper({}, {})",
]
HELPER = """
def helper(a, b):
    t = m.sin(a) * b
    return t + m.cos(t - a)
"""


def expression(rng, names, depth):
    if depth == 0:
        return rng.choice(names) if rng.random() < 0.85 else f"({rng.uniform(-2, 2):.3f})"
    template = rng.choice(TEMPLATES)
    return template.format(*(expression(rng, names, rng.randrange(depth)) for _ in range(2)))


def block(rng, names, length, indent, headers):
    lines = []
    for _ in range(length):
        target, value = rng.choice(names), expression(rng, names, 3)
        choice = rng.random()
        if choice < 0.2 and len(indent) < 12:
            header = rng.choice(headers).format(expression(rng, names, 1), rng.randrange(1000))
            lines += [
                indent + header,
                *block(rng, names, rng.randint(1, 4), indent + "    ", headers),
            ]
        elif choice < 0.3:
            lines.append(f"{indent}{target} = {rng.choice([*names, '0.75'])}")
        else:
            lines.append(f"{indent}{target} = m.atan({value})")
    return lines


def program_text(seed, extra_headers=()):
    rng = random.Random(seed)
    names = list("abcdef")
    headers = ["for _ in range(2):", "if {} > 0.0123:", *extra_headers]
    body = block(rng, names, 12, "    ", headers)
    start = ["def f(x):", "    a, b, c, d = x", "    e, f = 0.5, a * d"]
    return "\n".join([HELPER, *start, *body, "    return [a, b, c, d, e, f, a]"])


def compile_program(text, module=math, **names):
    namespace = {"m": module, "__name__": "program", **names}
    exec(compile(text, "program.py", "exec"), namespace)
    return namespace["f"]


def random_point(seed):
    return np.random.default_rng(seed).uniform(-1.5, 1.5, INPUTS)


def reference(text, x, **names):
    """Values and Jacobian, by differences in 60 digits."""
    function = compile_program(text, mpmath, **names)
    with mpmath.workdps(60):
        point, step = np.array([mpmath.mpf(v) for v in x]), mpmath.mpf(10) ** -30
        values = np.array(function(point), object)
        columns = [
            (np.array(function(point + step * e), object) - values) / step for e in np.eye(INPUTS)
        ]
        return values.astype(float), np.array(columns).astype(float).T
