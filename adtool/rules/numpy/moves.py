"""Functions that only move elements, and those that only look at shapes and types."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from ...recording.arrays.kernels.operands import plain_within
from ...recording.arrays.operands import is_array, recording_for
from ...recording.registry import RULES, Function, Role, Rule
from ...recording.text import note_text

# By the parameters that hold elements. One with a `?` holds a condition.
MOVES = {
    "a": """ravel reshape resize transpose swapaxes moveaxis rollaxis squeeze expand_dims roll
        repeat take diagonal copy real_if_close""",
    "m": "flip fliplr flipud rot90 tril triu",
    "v": "diag diagflat",
    "A": "tile",
    "x": "matrix_transpose unstack astype",
    "val": "real",
    "array": "broadcast_to",
    "ary": "split array_split hsplit vsplit dsplit",
    "arr": "delete take_along_axis",
    "arr values": "append insert",
    "condition? a": "compress",
    "condition? arr": "extract",
    "choices": "choose",
    "arrays": "concatenate stack block",
    "tup": "hstack vstack dstack column_stack",
    "arys": "atleast_1d atleast_2d atleast_3d",
    "args": "broadcast_arrays",
    "xi": "meshgrid",
}
MOVES_INTO_FIRST = {
    "dst src": "copyto",
    "a v": "put",
    "a val": "fill_diagonal",
    "arr mask? vals": "place",
    "a mask? values": "putmask",
    "arr values": "put_along_axis",
}
DESCRIPTIONS = {
    "a": "shape ndim size zeros_like ones_like",
    "prototype": "empty_like",
    "x": "iscomplexobj isrealobj iscomplex isreal",
    "val": "imag",
    "arrays_and_dtypes": "result_type",
    "from_": "can_cast",
    "arrays": "common_type",
    "a b": "may_share_memory shares_memory",
    "arr": "diag_indices_from triu_indices_from tril_indices_from",
}
PAD_MODES = ("constant", "edge", "wrap", "reflect", "symmetric")


def register(table: dict[str, str], role: Role, *, into_first: bool = False) -> None:
    for parameters, functions in table.items():
        names = parameters.split()
        roles = {name.rstrip("?"): Role.CONDITION if "?" in name else role for name in names}
        rule = Rule(roles, target=names[0] if into_first else None)
        RULES.update({getattr(np, name): rule for name in functions.split() if hasattr(np, name)})


def pad_only_moves(arguments: Mapping[str, Any]) -> bool:
    mode, reflection = arguments.get("mode", "constant"), arguments.get("reflect_type", "even")
    return mode in PAD_MODES and reflection == "even"


def printing(function: Function) -> Rule:
    def direct(*arguments: Any, **options: Any) -> Any:
        if recording := recording_for([*arguments, *options.values()]):
            note_text(recording)
        return function(
            *plain_within(arguments), **{k: plain_within(v) for k, v in options.items()}
        )

    return Rule(direct=direct)


register(MOVES, Role.MOVED)
register(MOVES_INTO_FIRST, Role.MOVED, into_first=True)
register(DESCRIPTIONS, Role.SEEN)
RULES[sliding_window_view] = Rule({"x": Role.MOVED})
# Its strides count bytes, so it can only make a view of memory that has identifiers.
RULES[as_strided] = Rule({"x": Role.MOVED}, applies=lambda arguments: is_array(arguments.get("x")))
RULES[np.pad] = Rule(
    dict.fromkeys(["array", "constant_values"], Role.MOVED), applies=pad_only_moves
)
RULES.update({f: printing(f) for f in (np.array2string, np.array_str, np.array_repr)})
