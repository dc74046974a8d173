"""What the kernels call for all but the commonest cases."""

import sys

from ..replay.recordable import HANDLERS
from .arrays.array import ActiveArray, Buffer
from .arrays.exports import export_buffer
from .arrays.following import plain_parameters_of_move
from .arrays.guards import plain_key
from .arrays.kernels.entry_points import call_function, call_ufunc
from .arrays.kernels.storage import set_array_types
from .arrays.moving import assign, select
from .arrays.operands import WAYS_OUT
from .arrays.ufuncs import operation_code
from .conversions import convert
from .dispatching import follow, follow_operator, follow_ufunc
from .kernels import fast_operators
from .kernels.real import set_hooks
from .nested.loans import borrow
from .nested.modes import recorded_replay
from .registry import load_rules
from .scalars import (
    OPERATORS,
    heed_operator,
    index_scalar,
    on_whole_numbers,
    round_to_digits,
    scalar_attribute,
    to_whole_number,
    with_other_operand,
)
from .text import note_text

__all__ = [
    "OPERATORS",
    "WAYS_OUT",
    "assign",
    "borrow",
    "call_function",
    "call_ufunc",
    "convert",
    "export_buffer",
    "follow",
    "follow_operator",
    "follow_ufunc",
    "heed_operator",
    "index_scalar",
    "note_text",
    "on_whole_numbers",
    "operation_code",
    "plain_key",
    "plain_parameters_of_move",
    "round_to_digits",
    "scalar_attribute",
    "select",
    "to_whole_number",
    "with_other_operand",
]

set_array_types(ActiveArray, Buffer)
set_hooks(sys.modules[__name__])
fast_operators.install()
HANDLERS.append(recorded_replay)
load_rules()
