"""Functions that only move elements. Each runs twice: on the values, then on the identifiers."""

from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...recording.arrays.buffers import (
    activate,
    holds_ours,
    is_array,
    one_recording,
    parts_of,
    refusal,
    values_of,
)
from ...recording.arrays.elementwise import plain_key
from ...recording.arrays.moving import moved
from ...recording.registry import Function, implements

# Each function's leading parameters. Those with a name hold elements; `*` marks a list of arrays.
MOVES = {
    "a": """ravel reshape resize transpose swapaxes moveaxis rollaxis squeeze expand_dims roll
        repeat take diagonal copy""",
    "m": "flip fliplr flipud rot90 tril triu",
    "v": "diag diagflat",
    "A": "tile",
    "x": "matrix_transpose unstack",
    "array": "broadcast_to",
    "ary": "split array_split hsplit vsplit dsplit",
    "arr": "delete take_along_axis",
    "arr values": "append",
    "arr _ values": "insert",
    "_ a": "compress",
    "_ arr": "extract",
    "_ *choices": "choose",
    "*arrays": "concatenate stack block",
    "*tup": "hstack vstack dstack column_stack",
}
MOVES_OF_ALL_ARGUMENTS = "atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid"
MOVES_INTO_FIRST = {
    "dst src": "copyto",
    "a _ v": "put",
    "a val": "fill_diagonal",
    "arr _ vals": "place",
    "a _ values": "putmask",
    "arr _ values": "put_along_axis",
}
# These move nothing: they look at shapes, types or memory, or print.
DESCRIPTIONS = """shape ndim size iscomplexobj isrealobj iscomplex isreal imag result_type can_cast
    common_type may_share_memory shares_memory diag_indices_from triu_indices_from
    tril_indices_from array2string array_str array_repr"""
PAD_MODES = ("constant", "edge", "wrap", "reflect", "symmetric")


def separate(
    function: Function, parameters: list[str], arguments: Any, options: Any
) -> tuple[Function, list[Any]]:
    """The call's arguments that hold elements, and the call as a function of them alone."""
    sources: list[Any] = []

    def mark(item: Any, parameter: str) -> Function:
        if parameter == "_":
            constant = plain_key(item)
            return lambda parts: constant
        if parameter[0] == "*" and isinstance(item, list | tuple):
            inner = parameter if function is np.block else parameter[1:]
            getters = [mark(member, inner) for member in item]
            return lambda parts: [getter(parts) for getter in getters]
        sources.append(item)
        return partial(lambda index, parts: parts[index], len(sources) - 1)

    by_name = {parameter.lstrip("*"): parameter for parameter in parameters}
    positional = [
        mark(item, parameters[k] if k < len(parameters) else "_")
        for k, item in enumerate(arguments)
    ]
    named = {name: mark(item, by_name.get(name, "_")) for name, item in options.items()}

    def move(*parts: Any) -> Any:
        return function(
            *(get(parts) for get in positional), **{n: get(parts) for n, get in named.items()}
        )

    return move, sources


def move_rule(function: Function, parameters: list[str], /, *arguments: Any, **options: Any) -> Any:
    move, sources = separate(function, parameters or ["each"] * len(arguments), arguments, options)
    return moved(move, *sources)


def move_into_rule(
    function: Function, parameters: list[str], /, *arguments: Any, **options: Any
) -> None:
    move, sources = separate(function, parameters, arguments, options)
    target, *others = sources
    parts = [parts_of(source) for source in sources]
    recording = one_recording(part.recording for part in parts)
    if is_array(target):
        activate(target._storage, recording)
        move(*(part.values for part in parts))
        move(*(part.all_identifiers for part in parts))
    elif recording and any(part.all_identifiers.any() for part in parts[1:]):
        raise refusal(
            f"numpy.{function.__name__} stores an active value in a plain array, which cannot keep"
            " its derivative. Make the array while recording, with np.zeros or np.array."
        )
    else:
        move(target, *map(values_of, others))


@implements(np.pad)
def pad(array: Any, pad_width: Any, mode: Any = "constant", constant_values: Any = 0.0) -> Any:
    if mode not in PAD_MODES:
        return NotImplemented
    if mode != "constant":
        return moved(lambda part: np.pad(part, pad_width, mode), array)
    return moved(
        lambda part, fill: np.pad(part, pad_width, constant_values=fill), array, constant_values
    )


@implements(np.real, np.real_if_close, always=True)
def real(val: Any, tol: float = 100) -> Any:
    return val


def register(table: dict[str, str], rule: Function) -> None:
    for parameters, names in table.items():
        for function in filter(None, (getattr(np, name, None) for name in names.split())):
            implements(function, always=True)(partial(rule, function, parameters.split()))


def describe(function: Function, a: Any, /, *arguments: Any, **options: Any) -> Any:
    def stand_in(item: Any) -> Any:
        return values_of(item) if holds_ours(item) else item

    return function(stand_in(a), *map(stand_in, arguments), **options)


register(MOVES | {"": MOVES_OF_ALL_ARGUMENTS}, move_rule)
register(MOVES_INTO_FIRST, move_into_rule)
implements(sliding_window_view, always=True)(partial(move_rule, sliding_window_view, ["x"]))
for _name in DESCRIPTIONS.split():
    implements(getattr(np, _name), always=True)(partial(describe, getattr(np, _name)))
