"""Reductions and scans."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ...core.operations import CODES, CONDITIONS
from ...core.program import ARGUMENT_LIMIT
from ...recording.arrays.buffers import (
    Parts,
    as_array,
    assembled,
    one_recording,
    parts_of,
    values_of,
)
from ...recording.arrays.elementwise import elementwise, is_boolean, truth
from ...recording.arrays.moving import moved
from ...recording.kernels.array_writer import Lane, map_program
from ...recording.kernels.pending_arrays import write_now
from ...recording.kernels.real import Real
from ...recording.registry import RULES, implements
from ...tape import Shape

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


@cache
def chain(name: str, terms: int, factors: int) -> tuple[bytes, Shape]:
    """The expression that joins `terms` products of `factors` arguments by one operation."""
    term = ("argument", *("argument", "multiply") * (factors - 1))
    expression = term + (*term, name) * (terms - 1)
    return bytes(map(CODES.__getitem__, expression)), Shape(
        "statement", terms * factors, expression
    )


def fold_block(name: str, factors: Sequence[Parts]) -> Parts:
    """One statement for each element, over the factors' first axis."""
    terms, *shape = factors[0].values.shape
    if terms == len(factors) == 1:
        return factors[0].mapped(lambda buffer: np.array(buffer[0]))
    postfix, expression = chain(name, terms, len(factors))
    size = (terms * len(factors), math.prod(shape))
    values = np.ascontiguousarray(np.stack([f.values for f in factors], 1)).reshape(size)
    results = map_program(expression.program, values)
    identifiers = np.zeros(size[1], np.uint32)
    recording = one_recording(factor.recording for factor in factors)
    if recording and recording.accepts():
        columns = np.ascontiguousarray(np.stack([f.all_identifiers for f in factors], 1)).reshape(
            size
        )
        leaves = [
            Lane(values[k], columns[k] if factors[k % len(factors)].recording else None)
            for k in range(size[0])
        ]
        write_now(recording, postfix, leaves, Lane(results, identifiers))
    return Parts(results.reshape(shape), identifiers.reshape(shape), recording)


def fold_first_axis(name: str, factors: Sequence[Parts]) -> Parts:
    """Joins the products of factors of one shape. Long ones go block by block."""
    terms, *shape = factors[0].values.shape
    block = ARGUMENT_LIMIT // len(factors)
    if terms == 0:
        return Parts(np.full(shape, float(ASSOCIATIVE[name])), None, None)
    if terms <= block:
        return fold_block(name, factors)

    def cut(take: Any) -> list[Parts]:
        return [factor.mapped(take) for factor in factors]

    whole = terms - terms % block
    blocks = [
        fold_block(
            name, cut(lambda a: a[:whole].reshape(whole // block, block, *shape).swapaxes(0, 1))
        )
    ]
    if whole < terms:
        blocks.append(fold_block(name, cut(lambda a: a[whole:, np.newaxis])))
    values = np.concatenate([block.values for block in blocks])
    identifiers = np.concatenate([block.all_identifiers for block in blocks])
    return fold_first_axis(name, [Parts(values, identifiers, blocks[0].recording)])


def axes_of(array: Any, axis: Any) -> tuple[int, ...]:
    is_all = axis is None or (array.ndim == 0 and axis in (0, -1))
    return tuple(range(array.ndim)) if is_all else normalize_axis_tuple(axis, array.ndim)


def fold(
    name: str,
    a: Any,
    axis: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    array = truth(a) if name in CONDITIONS else as_array(a)
    if name in ("maximum", "minimum") and initial is None:
        np.max(values_of(array), axis)  # raises for an empty one
    gives_booleans = is_boolean(array) and name not in ("add", "multiply")
    if where is not True:
        array = RULES[np.where](where, array, ASSOCIATIVE[name])
    axes, parts = axes_of(array, axis), parts_of(array)
    rest = [n for k, n in enumerate(array.shape) if k not in axes]
    terms = math.prod(array.shape[k] for k in axes)

    def terms_first(buffer: Any) -> Any:
        return np.moveaxis(buffer, axes, range(len(axes))).reshape(terms, *rest)

    folded = fold_first_axis(name, [parts.mapped(terms_first)])
    shape = [1 if k in axes else n for k, n in enumerate(array.shape)] if keepdims else rest
    result = assembled(
        folded.mapped(lambda b: b.reshape(shape))._replace(is_boolean=gives_booleans)
    )
    if type(result) is Real and is_boolean(array) and not gives_booleans:
        result = math.trunc(result)  # a count, which may serve as an index
    return result if initial is None else elementwise(name, initial, result)


FOLDS: dict[str, list[Any]] = {
    "add": [np.sum],
    "multiply": [np.prod],
    "maximum": [np.max, np.amax],
    "minimum": [np.min, np.amin],
    "fmax": [np.nanmax],
    "fmin": [np.nanmin],
    "logical_and": [np.all],
    "logical_or": [np.any],
}
for _name, _functions in FOLDS.items():
    implements(*_functions)(partial(fold, _name))

total = partial(fold, "add")


@implements(np.mean)
def mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = as_array(a)
    return total(a, axis, keepdims=keepdims) / np.float64(
        math.prod(a.shape[k] for k in axes_of(a, axis))
    )


@implements(np.var)
def var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a = as_array(a)
    count = math.prod(a.shape[k] for k in axes_of(a, axis))
    squares = elementwise("square", a - mean(a, axis, keepdims=True))
    return total(squares, axis, keepdims=keepdims) / max(count - ddof, 0)


@implements(np.std)
def std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return elementwise("sqrt", var(a, axis, ddof=ddof, keepdims=keepdims))


@implements(np.average)
def average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    a, weights = as_array(a), as_array(weights)
    np.average(values_of(a), axis, values_of(weights))  # raises where the shapes do not fit
    if weights.shape != a.shape:
        if weights.ndim != 1:
            return NotImplemented
        weights = weights.reshape(
            [n if k in axes_of(a, axis) else 1 for k, n in enumerate(a.shape)]
        )
    return total(a * weights, axis, keepdims=keepdims) / total(weights, axis, keepdims=keepdims)


@implements(np.ptp)
def ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return fold("maximum", a, axis, keepdims=keepdims) - fold("minimum", a, axis, keepdims=keepdims)


@implements(np.nansum)
def nansum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(a, axis, keepdims=keepdims, where=~elementwise("isnan", a))


@implements(np.nanmean)
def nanmean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return nansum(a, axis, keepdims=keepdims) / total(
        ~elementwise("isnan", a), axis, keepdims=keepdims
    )


@implements(np.count_nonzero)
def count_nonzero(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(truth(a), axis, keepdims=keepdims).astype(np.intp)


def scan(ufunc: np.ufunc, a: Any, axis: int | None = None) -> Any:
    array = moved(np.ravel, a) if axis is None else as_array(a)
    return ufunc.accumulate(array, axis or 0)


implements(np.cumsum)(partial(scan, np.add))
implements(np.cumprod)(partial(scan, np.multiply))


@implements(getattr(np, "cumulative_sum", None))
def cumulative_sum(x: Any, *, axis: int | None = None, include_initial: bool = False) -> Any:
    sums = scan(np.add, x, axis)
    widths = [(include_initial and k == (axis or 0) % sums.ndim, 0) for k in range(sums.ndim)]
    return np.pad(sums, np.array(widths, int))
