"""How SciPy's own sparse matrices meet active values: in constructors, operators and assembly."""

from abc import ABC
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ...recording.arrays.following import unsupported
from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import as_floats, is_active
from ...recording.kernels.recording import suspended
from ...recording.registry import LATE_RULES, Function, Rule
from .matrix import (
    FORMATS,
    ActiveSparse,
    DenseMatrix,
    is_active_sparse,
    is_sparse,
    renumbered,
    triplets_of,
)
from .triplets import Triplets

OPERATORS = """__add__ __radd__ __sub__ __rsub__ __mul__ __rmul__ __matmul__ __rmatmul__ __truediv__
    dot multiply"""
UPDATES = "__setitem__ __imul__ __itruediv__ setdiag"
ASSEMBLERS = "diags diags_array spdiags bmat block_array block_diag hstack vstack tril triu"


def has_active(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return any(type(part) is not float and has_active(part) for part in item)
    return is_active_sparse(item) or is_active(item.A if type(item) is DenseMatrix else item)


def is_matrix(plain: Any) -> bool:
    return issubclass(type(plain), import_module("scipy.sparse").spmatrix)


def activated(plain: Any) -> ActiveSparse:
    return ActiveSparse(triplets_of(plain), plain.format, is_matrix(plain))


def withheld(name: str) -> property:
    return property(lambda matrix: matrix.__getattr__(name))


# An object can only take a class with its own layout, and SciPy's have three.
LAYOUTS = (
    ActiveSparse,
    type("ActiveSparse", (ABC, ActiveSparse), {}),
    type(
        "ActiveSparse",
        (ActiveSparse, dict),
        {name: withheld(name) for name in vars(dict).keys() - set(dir(ActiveSparse))},
    ),
)


def become(plain: Any, active: ActiveSparse) -> None:
    """In place, as other names may refer to it."""
    vars(plain).clear()
    for layout in LAYOUTS:
        with suppress(TypeError):
            object.__dict__["__class__"].__set__(plain, layout)
            break
    else:
        raise unsupported(f"A {type(plain).__name__}", "")
    vars(plain).update(vars(active))


def if_active(rule: Function) -> Rule:
    def always(plain: Function, /, *arguments: Any, **options: Any) -> Any:
        if has_active([arguments, list(options.values())]):
            return rule(plain, *arguments, **options)
        return plain(*arguments, **options)

    return Rule(always=always)


def construct(
    plain: Function,
    matrix: Any,
    arg1: Any,
    shape: Any = None,
    dtype: Any = None,
    copy: bool = False,
) -> None:
    kind = type(matrix)
    if type(arg1) is not tuple:
        triplets = triplets_of(arg1)
        triplets = triplets._replace(entries=triplets.entries.copy())
    elif matrix.format == "dia":
        triplets = assemble(lambda data: kind((data, arg1[1]), shape), arg1[0]).triplets
    else:
        with suspended():  # SciPy checks the indices, and finds the shape
            own = import_module("scipy.sparse").coo_array if len(arg1) == 2 else kind
            places = own((plain_within(entries := as_floats(arg1[0])), *arg1[1:]), shape).tocoo()
        triplets = Triplets.of_plain(places)._replace(entries=entries)
    active = ActiveSparse(triplets, matrix.format, is_matrix(matrix))
    become(matrix, active if dtype is None else active.astype(dtype))
    if is_active_sparse(arg1) and not copy and active.format in (arg1.format, "coo"):
        arg1.shared_with(matrix)


def operate(name: str, plain: Function, matrix: Any, *others: Any, **options: Any) -> Any:
    return getattr(activated(matrix), name)(*others, **options)


def update(name: str, plain: Function, matrix: Any, *others: Any, **options: Any) -> Any:
    become(matrix, activated(matrix))
    return getattr(matrix, name)(*others, **options)


def assemble(plain: Function, parts: Any, /, *others: Any, **options: Any) -> ActiveSparse:
    """For a function that only moves entries: SciPy moves their numbers."""
    found: list[Any] = []

    def numbers_for(entries: Any) -> Any:
        first = 1 + sum(map(len, found))
        found.append(np.ravel(entries))
        return np.arange(first, first + entries.size, dtype=float).reshape(entries.shape)[()]

    def numbered(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return [numbered(part) for part in item]
        if not is_sparse(item):
            return None if item is None else numbers_for(as_floats(item))
        own = triplets_of(item).canonical()
        kind = item.is_matrix if is_active_sparse(item) else is_matrix(item)
        return ActiveSparse(
            own._replace(entries=numbers_for(own.entries)), item.format, kind
        ).plain()

    result = plain(numbered(parts), *others, **options)
    return ActiveSparse(
        renumbered(triplets_of(result), np.concatenate(found)), result.format, is_matrix(result)
    )


def kron(plain: Function, A: Any, B: Any, format: str | None = None) -> ActiveSparse:
    a, b, like = triplets_of(A), triplets_of(B), plain(plain_within(A), plain_within(B), format)
    rows, columns = (np.add.outer(a[k] * b.shape[k - 1], b[k]).ravel() for k in (1, 2))
    triplets = Triplets(np.outer(a.entries, b.entries).ravel(), rows, columns, like.shape)
    return ActiveSparse(triplets, like.format if like.format in FORMATS else "csr", is_matrix(like))


CLASSES = [f"{format}_{kind}" for format in FORMATS for kind in ("matrix", "array")]
LATE_RULES["scipy.sparse"] = {
    **{f"{c}.__init__": if_active(construct) for c in CLASSES},
    **{f"{c}.{n}": if_active(partial(operate, n)) for c in CLASSES for n in OPERATORS.split()},
    **{f"{c}.{n}": if_active(partial(update, n)) for c in CLASSES for n in UPDATES.split()},
    **dict.fromkeys(ASSEMBLERS.split(), if_active(assemble)),
    "kron": if_active(kron),
    "issparse": if_active(lambda plain, x: plain(plain_within(x))),
}
