"""The built-in low-level functions. Each works on the last two axes of equally stacked arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.linalg import det, inv, slogdet, solve

from ..tape import Floats
from .function import Rule, Rules, register
from .packing import as_tuple


def product(a: Floats, b: Floats) -> Floats:
    """`a @ b` under the zero rule. Only a column with a NaN in it pays for that."""
    with np.errstate(all="ignore"):
        result = a @ b
        if np.isnan(result.sum()):
            places: Any = np.argwhere(np.isnan(result).any(-2)).tolist()
            for *stack, j in places:
                column: Any = (*stack, slice(None), j)
                left, right = a[tuple(stack)], b[column]
                result[column] = np.where((left == 0) | (right == 0), 0, left * right).sum(-1)
    return result


def total(*terms: Floats | None) -> Any:
    present = [term for term in terms if term is not None]
    return sum(present[1:], present[0]) if present else None


def times(a: Floats | None, b: Floats | None, *, flip: str = "") -> Floats | None:
    """None stands for a passive factor's tangent, or for a value that was not kept."""
    if a is None or b is None:
        return None
    return product(a.mT if flip == "left" else a, b.mT if flip == "right" else b)


MATMUL: Rules = register(
    Rules(
        "matmul",
        np.matmul,
        forward=lambda x, y, dx: total(times(dx[0], x[1]), times(x[0], dx[1])),
        reverse=lambda x, y, w: (times(w[0], x[1], flip="right"), times(x[0], w[0], flip="left")),
        second_order=lambda x, y, w, dx, dy: MATMUL.reverse(dx, y, w),
        keeps=lambda a, b: ([b, a], [False]),
    )
)


def stackwise(rule: Rule) -> Rule:
    """The zero rule for a stack: a matrix whose seeds are all zero takes no part, NaN or not."""

    def on_seeded(x: Any, y: Any, seeds: Any, *others: Any) -> Any:
        stack = next(a.shape[:-2] for a in (*x, *y) if a is not None)
        present = [np.reshape(seed, (*stack, -1)) for seed in seeds if seed is not None]
        is_seeded = np.any([seed.any(-1) for seed in present], 0)
        if is_seeded.all():
            return rule(x, y, seeds, *others)
        chosen = (
            [a if a is None else a[is_seeded] for a in side] for side in (x, y, seeds, *others)
        )
        results: list[Any] = []
        for part in as_tuple(rule(*chosen)):
            results.append(None if part is None else np.zeros(stack + part.shape[1:]))
            if part is not None:
                results[-1][is_seeded] = part
        return tuple(results)

    return on_seeded


def register_stackwise(rules: Rules) -> Rules:
    derivatives: Any = {
        n: stackwise(getattr(rules, n)) for n in ("forward", "reverse", "second_order")
    }
    return register(replace(rules, **derivatives))


def solve_forward(x: Any, y: Any, dx: Any) -> Any:
    change = times(dx[0], y[0])
    return solve(x[0], total(dx[1], None if change is None else -change))


def solve_reverse(x: Any, y: Any, w: Any) -> Any:
    multiplier = solve(x[0].mT, w[0])
    return times(-multiplier, y[0], flip="right"), multiplier


def solve_second_order(x: Any, y: Any, w: Any, dx: Any, dy: Any) -> Any:
    if dx[0] is None:
        return None, None
    multiplier = solve(x[0].mT, w[0])
    change = -solve(x[0].mT, dx[0].mT @ multiplier)
    return -(change @ y[0].mT + multiplier @ dy[0].mT), change


SOLVE = register_stackwise(
    Rules(
        "solve",
        solve,
        solve_forward,
        solve_reverse,
        solve_second_order,
        lambda a, b: ([True, False], [a]),
    )
)
INV = register_stackwise(
    Rules(
        "inv",
        inv,
        forward=lambda x, y, dx: -y[0] @ dx[0] @ y[0],
        reverse=lambda x, y, w: -y[0].mT @ w[0] @ y[0].mT,
        second_order=lambda x, y, w, dx, dy: (
            -(dy[0].mT @ w[0] @ y[0].mT + y[0].mT @ w[0] @ dy[0].mT)
        ),
        keeps=lambda a: ([False], [True]),
    )
)


def as_matrices(numbers: Any) -> Floats:
    return np.asarray(numbers)[..., np.newaxis, np.newaxis]


def cofactors(a: Floats, da: Floats | None = None) -> Floats:
    """The determinant's gradient, or its change along `da`. By the SVD, as `a` may be singular."""
    is_finite = as_matrices(np.isfinite(a).all((-2, -1)))
    u, s, vt = np.linalg.svd(np.where(is_finite, a, 0))
    signs = np.where(is_finite, as_matrices(det(u) * det(vt)), np.nan)
    others = ~np.eye(s.shape[-1], dtype=bool)
    if da is None:
        minors = np.where(others, s[..., np.newaxis, :], 1).prod(-1)
        return signs * (u * minors[..., np.newaxis, :]) @ vt  # type: ignore[no-any-return]
    # Products of all singular values but two, row by row to spare the memory.
    pairs = np.stack(
        [np.where(others & row, s[..., np.newaxis, :], 1).prod(-1) * row for row in others], -2
    )
    e = u.mT @ da @ vt.mT
    diagonal = (pairs * np.diagonal(e, 0, -2, -1)[..., np.newaxis, :]).sum(-1)
    return signs * u @ (diagonal[..., np.newaxis] * ~others - pairs * e.mT) @ vt  # type: ignore[no-any-return]


DET = register_stackwise(
    Rules(
        "det",
        det,
        forward=lambda x, y, dx: (cofactors(x[0]) * dx[0]).sum((-2, -1)),
        reverse=lambda x, y, w: as_matrices(w[0]) * cofactors(x[0]),
        second_order=lambda x, y, w, dx, dy: as_matrices(w[0]) * cofactors(x[0], dx[0]),
        keeps=lambda a: ([True], [False]),
    )
)


def signed_logarithm(a: Floats) -> Any:
    """The sign is an active output with no slope, so that a replay may change it."""
    return tuple(slogdet(a))


SLOGDET = register_stackwise(
    Rules(
        "slogdet",
        signed_logarithm,
        forward=lambda x, y, dx: (None, np.trace(solve(x[0], dx[0]), 0, -2, -1)),
        reverse=lambda x, y, w: as_matrices(w[1]) * inv(x[0]).mT,
        second_order=lambda x, y, w, dx, dy: (
            -as_matrices(w[1]) * (solve(x[0], dx[0]) @ inv(x[0])).mT
        ),
        keeps=lambda a: ([True], [False, False]),
    )
)
