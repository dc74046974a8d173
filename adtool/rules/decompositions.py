"""Matrix decompositions as low-level functions: LAPACK's result, and the formula of its tangent.

Each works on the last two axes. `library` says whose routine it is, as they differ in signs.
"""

from importlib import import_module
from typing import Any

import numpy as np

from ..lowlevel.function import passive
from ..recording.arrays.kernels.operands import plain_within
from ..recording.complex.pairs import Pair
from ..recording.nested.by_tangent import by_tangent
from .numpy.complex_functions import solve_pairs

TIE = 1e-9  # of the largest value
REPEATED = (
    "has repeated values here, so that neither one of those alone nor its vector has a derivative."
    " Use only functions that treat them alike, and reverse mode; or move the point."
)
LOST_RANK = "has no derivative here, as the matrix has lost rank. Regularise it, or move the point."
ARBITRARY = (
    "has no derivative in the columns that only complete its basis. Ask for the reduced form."
)


def linalg_of(library: str) -> Any:
    return import_module("scipy.linalg" if library == "scipy" else "numpy.linalg")


def diagonal(a: Any) -> Any:
    return np.diagonal(a, 0, -2, -1)


def as_row(vector: Any) -> Any:
    return vector[..., np.newaxis, :]


def gaps(values: Any) -> Any:
    """With 1 on the diagonal."""
    return as_row(values) - values[..., np.newaxis] + np.eye(values.shape[-1])


def off_diagonal(a: Any) -> Any:
    return np.where(np.eye(a.shape[-1], dtype=bool), 0.0, a)


def right_divided(a: Any, b: Any) -> Any:
    return np.linalg.solve(b.mT, a.mT).mT


def are_tied(values: Any) -> Any:
    """For each pair."""
    largest = np.abs(values).max(-1, initial=0)[..., np.newaxis, np.newaxis]
    return off_diagonal(np.abs(as_row(values) - values[..., np.newaxis]) <= TIE * largest) != 0


def doubt_of_ties(values: Any, weights: Any, *on_vectors: Any) -> str | None:
    """`on_vectors` have a column for each value."""
    ties = are_tied(values)
    if weights is not None:
        differ = np.abs(as_row(weights) - weights[..., np.newaxis]) > 1e-6 * np.abs(weights).max(
            initial=0
        )
        ties &= differ | as_row(sum(np.abs(own).sum(-2) for own in on_vectors) != 0)
    return REPEATED if ties.any() else None


def completed(tangent: Any, like: Any) -> Any:
    missing = like.shape[-1] - tangent.shape[-1]
    return np.concatenate([tangent, np.full((*like.shape[:-1], missing), np.nan)], -1)


def cholesky_tangent(x: Any, y: Any, dx: Any) -> Any:
    inner = right_divided(np.linalg.solve(y[0], dx[0]), y[0].mT)
    return y[0] @ (np.tril(inner) * (1 - np.eye(inner.shape[-1]) / 2))


def row_order(pivots: Any) -> list[int]:
    order = list(range(len(pivots)))
    for k, other in enumerate(np.asarray(plain_within(pivots), int).tolist()):
        order[k], order[other] = order[other], order[k]
    return order


def lu_primal(a: Any) -> Any:
    factors, pivots = linalg_of("scipy").lu_factor(a, check_finite=False)
    return factors, passive(pivots)


def lu_tangent(x: Any, y: Any, dx: Any) -> Any:
    lower, upper = np.tril(y[0], -1) + np.eye(len(y[0])), np.triu(y[0])
    inner = right_divided(np.linalg.solve(lower, dx[0][row_order(y[1])]), upper)
    return lower @ np.tril(inner, -1) + np.triu(inner) @ upper, np.zeros(len(lower))


def eigh_primal(
    *matrices: Any, library: str, lower: bool, driver: str | None, alone: bool = False
) -> Any:
    """Values that are asked for `alone` come from another routine, which rounds another way."""
    linalg = linalg_of(library)
    options = {"lower": lower, "driver": driver} if library == "scipy" else {"UPLO": "UL"[lower]}
    values, vectors = linalg.eigh(*matrices, **options)
    return linalg.eigvalsh(*matrices, **options) if alone else values, vectors


def eigh_tangent(x: Any, y: Any, dx: Any, **options: Any) -> Any:
    values, vectors = y
    inner, stretch = vectors.mT @ dx[0] @ vectors, 0.0
    if len(x) > 1:
        of_mass = vectors.mT @ dx[1] @ vectors
        inner, stretch = inner - of_mass * as_row(values), vectors * as_row(diagonal(of_mass)) / 2
    return diagonal(inner), vectors @ off_diagonal(inner / gaps(values)) - stretch


def eig_primal(a: Any, *, library: str) -> Any:
    values, vectors = linalg_of(library).eig(a)
    return values.real, values.imag, vectors.real, vectors.imag


def eig_tangent(x: Any, y: Any, dx: Any, **options: Any) -> Any:
    """A vector keeps its length 1, and its largest element stays real."""
    values, vectors = Pair(*y[:2]), Pair(*y[2:])
    inner = solve_pairs(vectors, Pair(dx[0]) @ vectors)
    between = Pair(gaps(values.real), gaps(values.imag) - np.eye(y[0].shape[-1]))
    change = vectors @ (inner / between).each(off_diagonal)
    real, imag = plain_within(y[2:])
    held = np.argmax(np.abs(real) * (imag == 0), -2)[..., np.newaxis, :]
    stretch = np.sum((vectors.conjugate() * change).real, -2, keepdims=True)
    turn = np.take_along_axis(change.imag, held, -2) / np.take_along_axis(y[2], held, -2)
    return *inner.each(diagonal).filled(), *(change - vectors * Pair(stretch, turn)).filled()


def eig_doubt(x: Any, y: Any, w: Any, **options: Any) -> str | None:
    """Rounding splits a defective value by far more than a tie allows."""
    is_defective = np.any(np.linalg.cond(y[2] + 1j * y[3]) > 1e7)
    weights = () if w is None else (w[0] + 1j * w[1], w[2], w[3])
    return REPEATED if is_defective else doubt_of_ties(y[0] + 1j * y[1], *weights or [None])


def svd_primal(a: Any, *, library: str, full: bool, alone: bool = False) -> Any:
    if np.isinf(a).any():  # LAPACK would not return
        return tuple(part * np.nan for part in np.linalg.svd(np.zeros_like(a), full))
    u, values, vt = linalg_of(library).svd(a, full)
    return u, linalg_of(library).svd(a, compute_uv=False) if alone else values, vt


def svd_tangent(x: Any, y: Any, dx: Any, **options: Any) -> Any:
    s, count = y[1], y[1].shape[-1]
    u, v = y[0][..., :count], y[2].mT[..., :count]
    inner = u.mT @ dx[0] @ v

    def turned(basis: Any, inner: Any, moved: Any) -> Any:
        scaled = inner * as_row(s)
        within = basis @ off_diagonal((scaled + scaled.mT) / gaps(s * s))
        return within + (moved - basis @ inner) / as_row(s) if basis.shape[-2] > count else within

    du, dv = turned(u, inner, dx[0] @ v), turned(v, inner.mT, dx[0].mT @ u)
    return completed(du, y[0]), diagonal(inner), completed(dv, y[2].mT).mT


def svd_doubt(x: Any, y: Any, w: Any, **options: Any) -> str | None:
    s, count = y[1], y[1].shape[-1]
    is_zero = s <= TIE * s.max(-1, keepdims=True, initial=0)
    if w is None:
        return LOST_RANK if is_zero.any() else doubt_of_ties(s, None)
    if w[0][..., count:].any() or w[2].mT[..., count:].any():
        return ARBITRARY
    on_vectors = w[0][..., :count], w[2].mT[..., :count]
    is_used = (
        (np.abs(w[1]) > TIE * np.abs(w[1]).max()) | on_vectors[0].any(-2) | on_vectors[1].any(-2)
    )
    return LOST_RANK if (is_zero & is_used).any() else doubt_of_ties(s, w[1], *on_vectors)


def qr_tangent(x: Any, y: Any, dx: Any, **options: Any) -> Any:
    count = min(x[0].shape[-2:])
    q, r = y[0][..., :count], y[1][..., :count, :]
    moved = right_divided(dx[0][..., :count], r[..., :count])
    inner = q.mT @ moved
    turn = np.tril(inner, -1) - np.tril(inner, -1).mT
    dr = np.triu(q.mT @ dx[0] - turn @ r)
    zeros = np.zeros(y[1][..., count:, :].shape)
    return completed(q @ (turn - inner) + moved, y[0]), np.concatenate([dr, zeros], -2)


def qr_doubt(x: Any, y: Any, w: Any, **options: Any) -> str | None:
    if w is not None and w[0][..., min(x[0].shape[-2:]) :].any():
        return ARBITRARY
    sizes = np.abs(diagonal(y[1]))
    return (
        LOST_RANK
        if (sizes <= 1e-13 * np.linalg.norm(y[1][..., : sizes.shape[-1]], axis=-2)).any()
        else None
    )


def pinv_tangent(x: Any, y: Any, dx: Any, **options: Any) -> Any:
    a, p, da = x[0], y[0], dx[0]
    if a.shape[-2] < a.shape[-1]:
        return pinv_tangent([a.mT], [p.mT], [da.mT]).mT
    unmatched = p @ p.mT @ da.mT
    return unmatched - (unmatched @ a) @ p - (p @ da) @ p


def pinv_doubt(x: Any, y: Any, w: Any, **options: Any) -> str | None:
    ranks = np.sum(x[0] * y[0].mT, (-2, -1))
    return LOST_RANK if (ranks < min(x[0].shape[-2:]) - 0.5).any() else None


def expm_tangent(x: Any, y: Any, dx: Any) -> Any:
    """The corner of a block matrix. It is scaled, so as not to cost more squarings."""
    size, scale = x[0].shape[-1], np.abs(dx[0]).max() or 1
    rows = [x[0], dx[0] / scale], [np.zeros(x[0].shape), x[0]]
    block = np.concatenate([np.concatenate(row, -1) for row in rows], -2)
    return scale * linalg_of("scipy").expm(block)[..., :size, size:]


CHOLESKY = by_tangent("cholesky", np.linalg.cholesky, cholesky_tangent)
LU = by_tangent("lu", lu_primal, lu_tangent)
EIGH = by_tangent(
    "eigh", eigh_primal, eigh_tangent, doubt=lambda x, y, w, **_: doubt_of_ties(y[0], *w or [None])
)
EIG = by_tangent("eig", eig_primal, eig_tangent, doubt=eig_doubt)
SVD = by_tangent("svd", svd_primal, svd_tangent, doubt=svd_doubt)
QR = by_tangent("qr", lambda a, mode: tuple(np.linalg.qr(a, mode)), qr_tangent, doubt=qr_doubt)
PINV = by_tangent("pinv", lambda a, rcond: np.linalg.pinv(a, rcond), pinv_tangent, doubt=pinv_doubt)
EXPM = by_tangent(
    "expm",
    lambda a: linalg_of("scipy").expm(a),
    expm_tangent,
    reverse=lambda x, y, w: expm_tangent([x[0].mT], y, w),
)
