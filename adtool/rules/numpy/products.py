"""Products of vectors, matrices and tensors."""

import math
import string
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import Parts, Unsupported, as_floats, assembled, parts_of
from ...recording.registry import Array, Operands, implements
from ...recording.session import is_in_solver
from .linear_algebra import matrix_product
from .reductions import axes_of, fold_first_axis, total

Splits = dict[tuple[int, int], int]

# What a call takes in a file beside its payload, so that tiny products stay statements.
CALL_OVERHEAD = 400
TERMS_PER_CALL = 16_384  # which take as long to replay


def contract(a: Any, b: Any) -> Any:
    """The sum of products along the last axis, with the other axes broadcast."""
    factors = [parts_of(a), parts_of(b)]
    shape = np.broadcast_shapes(*(factor.values.shape for factor in factors))
    terms_first = (len(shape) - 1, *range(len(shape) - 1))

    def spread(buffer: Any) -> Any:
        return (buffer if buffer.shape == shape else np.broadcast_to(buffer, shape)).transpose(
            terms_first
        )

    zeros = [(factor.values == 0) & (factor.all_identifiers == 0) for factor in factors]
    spread_factors = [factor.mapped(spread) for factor in factors]
    if zeros[0].any() or zeros[1].any():
        finite = [np.isfinite(factor.values) for factor in factors]
        vanishing = spread((zeros[0] & finite[1]) | (zeros[1] & finite[0]))
        spread_factors = without_terms(spread_factors, vanishing)
    return assembled(fold_first_axis("add", spread_factors))


def without_terms(factors: list[Parts], vanishing: Any) -> list[Parts]:
    """A constant zero links nothing, so a banded matrix gives a banded Jacobian."""
    order = np.argsort(vanishing, 0, stable=True)[: np.sum(~vanishing, 0).max(initial=0)]
    is_padding = np.take_along_axis(vanishing, order, 0)
    return [
        factor.mapped(lambda buffer: np.where(is_padding, 0, np.take_along_axis(buffer, order, 0)))
        for factor in factors
    ]


def is_smaller_as_one_entry(a: Any, b: Any) -> bool:
    """Than as statements, on a Jacobian tape."""
    rows, columns = a.shape[-2] if a.ndim > 1 else 1, b.shape[-1] if b.ndim > 1 else 1
    stack = math.prod(np.broadcast_shapes(a.shape[:-2], b.shape[:-2]))
    in_a, in_b = (np.count_nonzero(parts_of(x).all_identifiers) / max(x.size, 1) for x in (a, b))
    inner, results = a.shape[-1], stack * rows * columns
    if is_in_solver() and results * inner <= TERMS_PER_CALL:
        return False
    statements = results * (5 + 12 * inner * (in_a + in_b))
    of_a = stack * rows * inner * (4 * bool(in_a) + 8 * bool(in_b))
    of_b = (stack if b.ndim > 2 else 1) * inner * columns * (4 * bool(in_b) + 8 * bool(in_a))
    return bool(in_a + in_b and of_a + of_b + 4 * results + CALL_OVERHEAD < statements)


@implements(np.matmul, np.linalg.matmul)
def matmul(x1: Array, x2: Array) -> Any:
    a, b = x1, x2
    if is_smaller_as_one_entry(a, b):
        product = matrix_product(
            a if a.ndim > 1 else a[np.newaxis], b if b.ndim > 1 else b[:, np.newaxis]
        )
        return product[..., slice(None) if a.ndim > 1 else 0, slice(None) if b.ndim > 1 else 0]
    if b.ndim == 1:
        return contract(a, b)
    columns = b.swapaxes(-1, -2)
    if a.ndim == 1:
        return contract(a, columns)
    return contract(a[..., :, np.newaxis, :], columns[..., np.newaxis, :, :])


@implements(np.tensordot)
def tensordot(a: Array, b: Array, axes: Any = 2) -> Any:
    pair = (range(-axes, 0), range(axes)) if isinstance(axes, int | np.integer) else axes
    left, right = (
        axes_of(x, tuple(np.atleast_1d(k).tolist())) for x, k in zip((a, b), pair, strict=True)
    )
    a, b = np.moveaxis(a, left, range(-len(left), 0)), np.moveaxis(b, right, range(len(right)))
    rows, columns = a.shape[: a.ndim - len(left)], b.shape[len(right) :]
    inner = int(np.prod(b.shape[: len(right)]))
    product = matmul(a.reshape(int(np.prod(rows)), inner), b.reshape(inner, int(np.prod(columns))))
    return product.reshape(rows + columns)[()]


@implements(np.dot)
def dot(a: Array, b: Array) -> Any:
    if a.ndim and b.ndim:
        return matmul(a, b) if b.ndim <= 2 else tensordot(a, b, (-1, -2))
    if a.ndim + b.ndim <= 2 and a.size * b.size > 1:  # BLAS adds these products to zeros
        return contract(a[..., np.newaxis], b[..., np.newaxis])
    return elementwise("multiply", a, b)


@implements(np.inner)
def inner(a: Array, b: Array) -> Any:
    return tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else dot(a, b)


@implements(np.vdot)
def vdot(a: Array, b: Array) -> Any:
    return matmul(a.ravel(), b.ravel())


@implements(np.vecdot)
def vecdot(x1: Array, x2: Array, axis: int = -1) -> Any:
    return contract(*(np.moveaxis(x, axis, -1) for x in (x1, x2)))


@implements(np.outer)
def outer(a: Array, b: Array) -> Any:
    return elementwise("multiply", a.reshape(a.size, 1), b.ravel())


@implements(np.linalg.outer)
def outer_of_vectors(x1: Array, x2: Array) -> Any:
    return outer(x1, x2)


@implements(np.kron)
def kron(a: Array, b: Array) -> Any:
    rank = max(a.ndim, b.ndim)
    left, right = ((1,) * (rank - x.ndim) + x.shape for x in (a, b))
    product = a.reshape([k for n in left for k in (n, 1)]) * b.reshape(
        [k for n in right for k in (1, n)]
    )
    return product.reshape(np.multiply(left, right).tolist())


@implements(np.cross)
def cross(
    a: Array, b: Array, axisa: int = -1, axisb: int = -1, axisc: int = -1, axis: int | None = None
) -> Any:
    if axis is not None:
        axisa = axisb = axisc = axis
    u, v = list(np.moveaxis(a, axisa, 0)), list(np.moveaxis(b, axisb, 0))

    def term(i: int, j: int) -> Any:
        """A vector in the plane has no third component, not even a zero to spread a NaN."""
        return u[i] * v[j] if i < len(u) and j < len(v) else 0.0

    if len(u) == len(v) == 2:
        return term(0, 1) - term(1, 0)
    components = [term(i, j) - term(j, i) for i, j in ((1, 2), (2, 0), (0, 1))]
    return np.moveaxis(as_floats(components), 0, axisc)


@implements(np.linalg.cross)
def cross_of_vectors(x1: Array, x2: Array, axis: int = -1) -> Any:
    return cross(x1, x2, axis=axis)


@implements(np.trace)
def trace(a: Array, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return total(np.diagonal(a, offset, axis1, axis2), -1)


def cheapest_splits(sizes: list[int]) -> Splits:
    """Where to split each stretch of a chain, whose matrix k is `sizes[k]` by `sizes[k + 1]`."""
    cost = {(k, k + 1): 0 for k in range(len(sizes) - 1)}
    splits: Splits = {}
    for length in range(2, len(sizes)):
        for start, stop in enumerate(range(length, len(sizes))):
            cost[start, stop], splits[start, stop] = min(
                (cost[start, k] + cost[k, stop] + sizes[start] * sizes[k] * sizes[stop], k)
                for k in range(start + 1, stop)
            )
    return splits


def chain_product(arrays: Operands, splits: Splits, start: int, stop: int) -> Any:
    if (k := splits.get((start, stop))) is None:
        return arrays[start]
    return np.dot(chain_product(arrays, splits, start, k), chain_product(arrays, splits, k, stop))


@implements(np.linalg.multi_dot)
def multi_dot(arrays: Operands) -> Any:
    """In the cheapest order, as NumPy goes. A product of booleans depends on the order."""
    if len(arrays) == 2:
        return np.dot(*arrays)
    first, *rest = map(np.shape, arrays)
    sizes = [(1, *first)[-2], *(shape[0] for shape in rest), (*rest[-1], 1)[1]]
    return chain_product(arrays, cheapest_splits(sizes), 0, len(arrays))


@implements(np.linalg.matrix_power)
def matrix_power(a: Array, n: int) -> Any:
    if n < 0:
        return matrix_power(np.linalg.inv(a), -n)
    if n < 2:
        return a if n else np.eye(a.shape[-1])
    half = matrix_power(a, n // 2)
    return matmul(matmul(half, half), a) if n % 2 else matmul(half, half)


def spell_out(subscripts: str, ranks: list[int]) -> tuple[list[str], str]:
    """Each operand's letters and the result's, with letters of their own for the ellipsis."""
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    terms = given.split(",")
    extras = [rank - len(term.replace("...", "")) for term, rank in zip(terms, ranks, strict=True)]
    shared = spare[: max(extras)]
    if not arrow:
        wanted = "..." + "".join(sorted(x for x in given if x.isalpha() and given.count(x) == 1))
    spelt = [
        t.replace("...", shared[len(shared) - n :]) for t, n in zip(terms, extras, strict=True)
    ]
    return spelt, wanted.replace("...", shared)


def arranged(array: Any, letters: str, order: str) -> Any:
    """With an axis for each letter of `order`: a diagonal if it is repeated, 1 if missing."""
    own = "".join(letter for letter in order if letter in letters)
    positions = np.einsum(f"{letters}->{own}", np.arange(array.size).reshape(array.shape))
    missing = tuple(k for k, letter in enumerate(order) if letter not in letters)
    return array.ravel()[np.expand_dims(positions, missing)]


@implements(np.einsum)
def einsum(operands: Operands, optimize: Any = False) -> Any:
    subscripts = operands[0]
    if not isinstance(subscripts, str):
        raise Unsupported(" with lists for its subscripts")
    arrays = [as_floats(operand) for operand in operands[1:]]
    terms, wanted = spell_out(subscripts, [array.ndim for array in arrays])
    are_truths = [np.asarray(plain_within(operand)).dtype == bool for operand in operands[1:]]
    of_numbers = "".join(
        term for term, is_truth in zip(terms, are_truths, strict=True) if not is_truth
    )
    if optimize and not all(are_truths) and set("".join(terms)) - set(of_numbers + wanted):
        raise Unsupported(
            " with optimize and a sum over truth values, which NumPy may take as `or`"
        )
    result, letters = arrays[0], terms[0]
    for k in range(min(1, len(arrays) - 1), len(arrays)):
        present = "".join(dict.fromkeys(wanted + letters + terms[k]))
        kept = "".join(
            x for x in present if x in letters + terms[k] and x in wanted + "".join(terms[k + 1 :])
        )
        layout = kept + "".join(x for x in present if x in letters + terms[k] and x not in kept)
        factors = [arranged(as_floats(result), letters, layout)]
        factors += [arranged(arrays[k], terms[k], layout)] if k else []
        shape = np.broadcast_shapes(*(factor.shape for factor in factors))
        flat = (*shape[: len(kept)], int(np.prod(shape[len(kept) :])))
        factors = [np.broadcast_to(factor, shape).reshape(flat) for factor in factors]
        result, letters = contract(*factors) if k else total(factors[0], -1), kept
    return result


@implements(np.convolve)
def convolve(a: Array, v: Array, mode: str = "full") -> Any:
    a, v = np.atleast_1d(a, v)
    a, v = (a, v) if len(a) >= len(v) else (v, a)
    size = len(v)
    margins = {"full": (size - 1, size - 1), "same": (size // 2, (size - 1) // 2), "valid": (0, 0)}
    before, after = margins[mode]
    windows = sliding_window_view(np.pad(a, (before, after)), size)

    def overhanging(rows: Any) -> Any:
        """A NaN in `v` must not meet the padding, where NumPy has no term."""
        places = rows[:, np.newaxis] + np.arange(size) - before
        taken = np.where((places >= 0) & (places < len(a)), np.arange(size)[::-1], size)
        return contract(windows[rows], np.append(v, 0.0)[taken])

    end = len(windows) - after
    inner = contract(windows[before:end], v[::-1])
    if not before:
        return inner
    first, last = np.arange(before), np.arange(end, len(windows))
    return np.concatenate([overhanging(first), inner, overhanging(last)])


@implements(np.correlate)
def correlate(a: Array, v: Array, mode: str = "valid") -> Any:
    return convolve(a, v[::-1], mode) if len(a) >= len(v) else convolve(v, a[::-1], mode)[::-1]
