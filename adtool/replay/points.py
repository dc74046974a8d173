"""Named values, as users give them, laid over a tape's inputs or outputs."""

import math
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import PointError, nearest
from ..tape import Floats, Variable
from ..tape.variables import MOST_EMPTY_ROWS, by_name, empty_rows, label, split_label
from ..trees import children_of, flattened, is_numeric, steps_of

Named: TypeAlias = Mapping[str, Any]
Table: TypeAlias = Named | Sequence[Named] | ArrayLike | PathLike[str]
"""Many points or seeds: named arrays whose first axis runs over them, a list of dicts, a matrix
with a column for each element, a file, or sweeps."""


def as_floats(name: str, value: Any, *, copy: bool = True, order: Any = "C") -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufb" or (
            array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat)
        ):
            if not array.size and empty_rows(array.shape) > MOST_EMPTY_ROWS:
                raise PointError(
                    f"{name} has no elements, and the shape {array.shape}. Give a smaller one."
                )
            if np.ma.is_masked(value):
                raise PointError(f"{name} has masked elements. Fill them with numbers.")
            return np.array(array, np.float64, order=order, copy=copy or None)
    except PointError:
        raise
    except (ValueError, TypeError, OverflowError):
        pass
    shown = repr(value) if len(repr(value)) < 40 else f"a {type(value).__name__}"
    raise PointError(f"{name} must be a real number or a rectangular array of them, not {shown}.")


def is_nested(value: Any) -> bool:
    """Lists that NumPy takes for one array are that array."""
    if isinstance(value, list | tuple):
        with suppress(PointError):
            return as_floats("", value, copy=False) is None
    return children_of(value) is not None


def wholes_of(names: Iterable[str]) -> set[str]:
    """`p` and `p.layers` for `p.layers[0]`."""
    return {whole[1:] for name in names for whole in accumulate(steps_of(name)[:-1])}


def unnested(named: Mapping[str, Any], known: Collection[str]) -> Iterator[tuple[str, Any]]:
    """With the leaves in place of each value whose parts have names of their own."""
    wholes = () if all(key in known for key in named) else wholes_of(known)
    for key, value in named.items():
        if key in known or key not in wholes:
            yield key, value
            continue
        for name, leaf in flattened(key, value):
            is_indices = isinstance(leaf, np.ndarray) and leaf.dtype.kind != "f"
            if name in known or (is_numeric(leaf) and not is_indices) or type(leaf) in (str, bool):
                yield name, leaf


def describe_shape(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"a vector of {shape[0]:,}" if shape else "one number"
    return f"a {' x '.join(map(str, shape))} array"


def element_of(arrays: Mapping[str, Any], key: str, kind: str) -> Any:
    """A view of what a name such as `x` or `x[3]` stands for."""
    name, index = (key, ()) if key in arrays else split_label(str(key), arrays)
    if name not in arrays:
        known = ", ".join(list(arrays)[:12]) + (", ..." if len(arrays) > 12 else "")
        hint = nearest(name, list(arrays))
        raise PointError(f"There is no {kind} {name!r}.{hint} The {kind}s are: {known}.")
    try:
        where: Any = (*index, ...)  # the ellipsis makes even one element a view
        return np.asarray(arrays[name][where])
    except (IndexError, OverflowError):
        raise PointError(
            f"There is no {label(name, index)}: {name} is {describe_shape(arrays[name].shape)}."
            " Indices start at 0."
        ) from None


def check_shape(key: str, kind: str, expected: tuple[int, ...], given: tuple[int, ...]) -> None:
    if given and [n for n in given if n != 1] != [n for n in expected if n != 1]:
        raise PointError(
            f"The {kind} {key} is {describe_shape(expected)}, but was given"
            f" {describe_shape(given)}. Give that shape, or one number for all elements."
        )


def assign(arrays: Mapping[str, Floats], key: str, value: ArrayLike, kind: str) -> None:
    target, given = element_of(arrays, key, kind), as_floats(key, value, copy=False)
    check_shape(key, kind, target.shape, given.shape)
    target[...] = given.reshape(target.shape) if given.ndim else given


def overlay(variables: Mapping[str, Variable], vector: Floats, named: Named, kind: str) -> Floats:
    """Write named values into a vector over all the variables' elements."""
    if not isinstance(named, Mapping):
        example = next(iter(variables), "x")
        raise PointError(f"Give values by name, as in {{{example!r}: 1.0}}.")
    arrays = by_name(variables, vector)
    for key, value in unnested(named, arrays):
        assign(arrays, key, value, kind)
    return vector


def seed_vector(variables: Mapping[str, Variable], seed: Named | None, kind: str) -> Floats:
    size = sum(variable.size for variable in variables.values())
    if seed is not None:
        return overlay(variables, np.zeros(size), seed, kind)
    if size > 1:
        name, first = next(item for item in variables.items() if item[1].size)
        element = label(name, (0,) * len(first.shape))
        raise PointError(
            f"The tape has {size:,} {kind}s, so it needs a seed:"
            f" --seed '{element}=1', or seed={{{element!r}: 1}} in Python."
        )
    return np.ones(size)


def table_of(variables: Mapping[str, Variable], base: Floats, table: Any, kind: str) -> Floats:
    """A matrix with a row for each point or seed. What the table leaves out comes from `base`."""
    if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        rows = [overlay(variables, base.copy(), row, kind) for row in table]
        return np.array(rows).reshape(len(rows), len(base))
    if not isinstance(table, Mapping):
        matrix = as_floats("The table", table)
        matrix = matrix[:, np.newaxis] if matrix.ndim == len(base) == 1 else matrix
        if matrix.ndim != 2 or matrix.shape[1] != len(base):
            raise PointError(
                f"A table without names needs a column for each of the {len(base):,} {kind}s, but"
                f" is {describe_shape(matrix.shape)}. Name its columns to give only some."
            )
        return matrix
    columns = {key: as_floats(key, column) for key, column in unnested(table, variables)}
    lengths = {key: len(column) if column.ndim else None for key, column in columns.items()}
    if len(set(lengths.values())) != 1 or None in lengths.values():
        raise PointError(
            f"Each name in a table needs the same number of rows, but they have {lengths}."
        )
    matrix = np.tile(base, (len(next(iter(columns.values()))), 1))
    places = by_name(variables, np.arange(len(base), dtype=float))
    for key, column in columns.items():
        chosen = element_of(places, key, kind).astype(np.intp)
        check_shape(key, kind, chosen.shape, column.shape[1:])
        matrix[:, chosen.ravel()] = column.reshape(len(column), math.prod(column.shape[1:]))
    return matrix


def assemble(named: Named, whole: Container[str] = ()) -> dict[str, Floats]:
    """A first point: its names and shapes come from the values, whole or element by element.

    The names in `whole` are no elements, whatever they end in.
    """
    if not isinstance(named, Mapping) or not named:
        raise PointError("Give at least one input by name: --at x=1.5, or {'x': 1.5} in Python.")
    arrays: dict[str, Floats] = {}
    elements: dict[str, dict[tuple[int, ...], ArrayLike]] = {}
    for key, value in named.items():
        name, index = split_label(str(key), whole)
        if not index:
            arrays[name] = as_floats(name, value)
            elements.pop(name, None)
        elif name in arrays and name not in elements:
            assign(arrays, key, value, "input")
        else:
            arrays[name] = np.empty(0)  # keeps its place in the order
            elements.setdefault(name, {})[index] = value
    for name, given in elements.items():
        indices = sorted(given)
        shape = tuple(last + 1 for last in indices[-1])
        if math.prod(shape) != len(indices) or indices != list(np.ndindex(shape)):
            raise PointError(
                f"Some elements of {name} are missing. Give all of them, counting from 0,"
                f" or the whole array first: --at {name}=1,2,3."
            )
        rows = as_floats(name, [given[index] for index in indices])
        arrays[name] = rows.reshape(shape + rows.shape[1:])
    return arrays
