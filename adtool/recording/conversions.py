"""`float(x)`, `complex(a, b)` and NumPy's like of them, called from Python source."""

from typing import Any

import numpy as np

from .arrays.kernels.operands import holds_ours, plain_within
from .arrays.operands import is_active
from .complex.following import with_derivatives
from .complex.pairs import Pair, plus
from .complex.values import pair_of
from .kernels.recording import running_recording


def convert(kind: type, *arguments: Any) -> Any:
    """None, to leave the call to the type."""
    if running_recording() is None or not (holds_ours(arguments) and is_active(arguments)):
        return None
    expected, value = kind(*plain_within(arguments)), pair_of(arguments[0])
    if isinstance(expected, np.ndarray):
        expected = expected.copy("K")
    if len(arguments) == 2:
        other = pair_of(arguments[1])
        value = Pair(plus(value.real, -other.imag), plus(value.imag, other.real))
    return with_derivatives(expected, value if np.iscomplexobj(expected) else value.real)
