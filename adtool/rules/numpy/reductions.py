"""Reductions and scans."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ...core.operations import ARITIES, CODES, CONDITIONS
from ...core.program import ARGUMENT_LIMIT
from ...recording.arrays.elementwise import elementwise
from ...recording.arrays.guards import is_continuous, truth
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.kernels.pending_arrays import fold_rows
from ...recording.arrays.operands import (
    Parts,
    Unsupported,
    as_array,
    as_floats,
    assembled,
    is_active,
    parts_of,
    to_objects,
)
from ...recording.kernels.real import apply
from ...recording.registry import Array, Function, Operand, implements

EXTREMES = ("maximum", "minimum", "fmax", "fmin")
# With the value that changes nothing. NumPy has none for an empty minimum or maximum.
ASSOCIATIVE = {
    "add": 0.0,
    "multiply": 1.0,
    "hypot": 0.0,
    "logaddexp": -np.inf,
    "logaddexp2": -np.inf,
    "logical_and": True,
    "logical_or": False,
    "logical_xor": False,
    "maximum": -np.inf,
    "minimum": np.inf,
    "fmax": np.nan,
    "fmin": np.nan,
}


def fold_block(name: str, factors: Sequence[Parts], *then: str) -> Parts:
    """One statement for each element, over the factors' first axis. The values leave `then` out."""
    terms, *shape = factors[0].values.shape
    if terms == len(factors) == 1 and (name != "add" or factors[0].values.all()):
        return factors[0].mapped(lambda buffer: np.array(buffer[0]))
    recording = next((f.recording for f in factors if f.recording and f.recording.accepts()), None)
    rows = [factor.mapped(lambda part: part.reshape(terms, math.prod(shape))) for factor in factors]
    pairs = [(part.values, part.identifiers if part.recording else None) for part in rows]
    results = fold_rows(recording, CODES[name], pairs, bytes(CODES[token] for token in then))
    return Parts(results[0].reshape(shape), results[1].reshape(shape), recording)


def in_blocks(parts: Parts, size: int) -> list[Parts]:
    """The whole blocks of terms side by side along a second axis, and then any terms left over."""
    terms, *shape = parts.values.shape
    whole = terms - terms % size
    blocks = [parts.mapped(lambda a: a[:whole].reshape(whole // size, size, *shape).swapaxes(0, 1))]
    return blocks + [parts.mapped(lambda a: a[whole:, np.newaxis])] * (whole < terms)


def fold_first_axis(name: str, factors: Sequence[Parts]) -> Parts:
    """Joins the products of factors of one shape. Long ones go block by block."""
    terms, *shape = factors[0].values.shape
    block = ARGUMENT_LIMIT // len(factors)
    if terms == 0:
        return Parts(np.full(shape, float(ASSOCIATIVE[name])), None, None)
    if terms <= block:
        return fold_block(name, factors)
    cuts = zip(*(in_blocks(factor, block) for factor in factors), strict=True)
    blocks = [fold_block(name, cut) for cut in cuts]
    values = np.concatenate([block.values for block in blocks])
    identifiers = np.concatenate([block.all_identifiers for block in blocks])
    return fold_first_axis(name, [Parts(values, identifiers, blocks[0].recording)])


def extreme_of_block(name: str, parts: Parts) -> Parts:
    return fold_block(name, [parts], *("ties", "evenly") * (len(parts.values) > 2))


def tie_count(name: str, parts: Parts, extremes: Parts) -> Any:
    counts = np.sum(parts.values == extremes.values, 0, float)
    if len(parts.values) == 1:
        return counts
    return assembled(fold_block(name, [parts], "ties")._replace(values=counts))


def shared_extreme(name: str, parts: Parts) -> Any:
    """Over the first axis. The elements that tie for it have equal slopes."""
    if len(parts.values) <= ARGUMENT_LIMIT:
        return assembled(extreme_of_block(name, parts))
    blocks = in_blocks(parts, ARGUMENT_LIMIT)
    extremes = [extreme_of_block(name, block) for block in blocks]
    counts = np.concatenate([tie_count(name, *pair) for pair in zip(blocks, extremes, strict=True)])
    candidates = np.concatenate(list(map(assembled, extremes)))
    # Each block that reaches the extreme weighs as many as tie within it. The gaps add only slopes.
    extreme = elementwise("level", fold(name, candidates, 0, shares_ties=False))
    weights = elementwise("tied", candidates, extreme) * counts * np.isfinite(extreme)
    gaps = elementwise("where", weights, weights * (candidates - extreme), 0.0)
    return extreme + total(gaps, 0) / np.maximum(total(weights, 0), 0.5)


def axes_of(array: Any, axis: Any) -> tuple[int, ...]:
    is_all = axis is None or (array.ndim == 0 and axis in (0, -1))
    return tuple(range(array.ndim)) if is_all else normalize_axis_tuple(axis, array.ndim)


def joined_first(array: Any, axes: tuple[int, ...]) -> Any:
    """With the axes joined into one, which comes first."""
    others = [k for k in range(array.ndim) if k not in axes]
    terms = math.prod(array.shape[k] for k in axes)
    return array.transpose((*axes, *others)).reshape(terms, *(array.shape[k] for k in others))


def fold(
    name: str,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
    shares_ties: bool = True,
) -> Any:
    array = as_array(truth(a) if name in CONDITIONS else a)
    if (
        initial is not None
        and name not in CONDITIONS
        and is_continuous(as_array(initial)) > is_continuous(array)
    ):
        raise Unsupported(" with a float for `initial` and whole numbers to reduce")
    if initial is not None and name in EXTREMES and array.dtype == bool != as_array(initial).dtype:
        raise Unsupported(" with a number for `initial` and truth values to reduce")
    if np.ndim(initial):
        raise Unsupported(" with an array for `initial`")
    if name == "hypot" and is_active(initial):  # it keeps its sign only if nothing is reduced
        raise Unsupported(" with an active value for `initial`")
    if where is not True:
        array = np.where(where, array, ASSOCIATIVE[name])
    axes = axes_of(array, axis)
    parts = parts_of(array).mapped(partial(joined_first, axes=axes))
    terms, *rest = parts.values.shape
    shape = [1 if k in axes else n for k, n in enumerate(array.shape)] if keepdims else rest
    if name in EXTREMES and shares_ties and terms:
        if initial is not None:
            terms_and_initial = [np.broadcast_to(initial, (1, *rest)), assembled(parts)]
            parts = parts_of(np.concatenate(terms_and_initial))
        extreme = shared_extreme(name, parts)
        return np.reshape(extreme, shape) if keepdims else extreme
    folded = fold_first_axis(name, [parts]).mapped(lambda b: b.reshape(shape))
    if name in CONDITIONS:
        folded = folded._replace(values=folded.values != 0)
    if name == "hypot" and terms == 1:
        initial = 0.0 if initial is None else initial
    result = assembled(folded)
    return result if initial is None else elementwise(name, initial, result)


def folding(name: str, default_axis: int | None = None) -> Function:
    def derive(
        a: Operand, axis: Any = default_axis, initial: Operand = None, where: Operand = True
    ) -> Any:
        return fold(name, a, axis, initial=initial, where=where)

    return derive


FOLDS: dict[str, list[Any]] = {
    "add": [np.sum],
    "multiply": [np.prod],
    "maximum": [np.max, np.amax],
    "minimum": [np.min, np.amin],
    "logical_and": [np.all],
    "logical_or": [np.any],
}
for _name, _functions in FOLDS.items():
    implements(*_functions)(folding(_name))


def is_not_masked_list(arguments: Mapping[str, Any]) -> bool:
    """For anything but an array, NumPy gives NaN in place of `initial` where no element counts."""
    return "where" not in arguments or isinstance(plain_within(arguments["a"]), np.ndarray)


implements(np.nanmax, applies=is_not_masked_list)(folding("fmax"))
implements(np.nanmin, applies=is_not_masked_list)(folding("fmin"))

total = partial(fold, "add")


def count_of(a: Any, axis: Any, where: Any, keepdims: bool = False) -> Any:
    if where is True:
        return np.float64(math.prod(a.shape[k] for k in axes_of(a, axis)))
    return total(np.broadcast_to(where, a.shape), axis, keepdims=keepdims)


@implements(np.mean)
def mean(a: Array, axis: Any = None, keepdims: bool = False, where: Operand = True) -> Any:
    return total(a, axis, keepdims=keepdims, where=where) / count_of(a, axis, where, keepdims)


@implements(np.var)
def var(a: Array, axis: Any = None, ddof: float = 0, where: Operand = True) -> Any:
    squares = elementwise("square", a - mean(a, axis, True, where))
    return total(squares, axis, where=where) / np.maximum(count_of(a, axis, where) - ddof, 0)


@implements(np.std)
def std(a: Array, axis: Any = None, ddof: float = 0, where: Operand = True) -> Any:
    return elementwise("sqrt", var(a, axis, ddof, where))


@implements(np.average)
def average(a: Array, axis: Any = None, weights: Array = None) -> Any:
    if weights is None:
        return mean(a, axis)
    if weights.shape != a.shape:
        axes = axes_of(a, axis)
        shape = [n if k in axes else 1 for k, n in enumerate(a.shape)]
        weights = weights.transpose(np.argsort(axes)).reshape(shape)
    return total(a * weights, axis) / total(weights, axis)


@implements(np.ptp)
def ptp(a: Array, axis: Any = None) -> Any:
    return fold("maximum", a, axis) - fold("minimum", a, axis)


@implements(np.nansum)
def nansum(a: Array, axis: Any = None, where: Operand = True) -> Any:
    return total(a, axis, where=~np.isnan(a) & where)


@implements(np.nanmean)
def nanmean(a: Array, axis: Any = None, where: Operand = True) -> Any:
    return mean(a, axis, where=~np.isnan(a) & where)


@implements(np.nanvar)
def nanvar(a: Operand, axis: Any = None, ddof: float = 0) -> Any:
    if a.dtype.kind != "f":  # too few whole numbers have an infinite variance, too few floats NaN
        return var(as_floats(a), axis, ddof)
    a = as_floats(a)
    counts = ~np.isnan(a)
    return np.where(count_of(a, axis, counts) > ddof, var(a, axis, ddof, counts), np.nan)


@implements(np.nanstd)
def nanstd(a: Operand, axis: Any = None, ddof: float = 0) -> Any:
    return elementwise("sqrt", nanvar(a, axis, ddof))


@implements(np.count_nonzero)
def count_nonzero(a: Operand, axis: Any = None) -> Any:
    return total(truth(a), axis)


def on_objects(name: str) -> np.ufunc:
    """For the loops in which each step needs the one before."""
    return np.frompyfunc(partial(apply, CODES[name]), ARITIES[name], 1)


def scan(name: str, a: Any, axis: int | None) -> Any:
    objects = to_objects(np.ravel(a) if axis is None or not a.ndim else a)
    return as_array(on_objects(name).accumulate(objects, axis or 0))


@implements(np.cumsum)
def cumsum(a: Array, axis: int | None = None) -> Any:
    return scan("add", a, axis)


@implements(np.cumprod)
def cumprod(a: Array, axis: int | None = None) -> Any:
    return scan("multiply", a, axis)


@implements(getattr(np, "cumulative_sum", None))
def cumulative_sum(x: Array, axis: int | None = None, include_initial: bool = False) -> Any:
    sums = scan("add", x, axis)
    widths = [(include_initial and k == (axis or 0) % sums.ndim, 0) for k in range(sums.ndim)]
    return np.pad(sums, np.array(widths, int))
