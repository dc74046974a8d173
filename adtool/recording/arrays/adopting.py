"""Gives a library's own result the derivatives of ours, where no rule of following.py can."""

from typing import Any

import numpy as np

from .kernels.operands import identifiers_within, plain_within
from .operands import Unsupported, as_floats, one_recording, with_identifiers

TOLERANCE = 1e-7
FLOOR = 1e-9  # a single result may have cancelled, and then shows no scale


def require_close(expected: Any, found: Any, scale: Any = None) -> None:
    """Where both are finite, relative to the largest element."""
    gaps = np.abs(expected - found)
    sizes = np.abs(expected if scale is None else scale)
    largest = np.max(sizes, initial=0, where=np.isfinite(sizes))
    if np.any(np.isfinite(gaps) & (gaps > TOLERANCE * largest + FLOOR)):
        k = np.nanargmax(np.where(np.isfinite(gaps), gaps, 0))
        values = (np.broadcast_to(x, np.shape(gaps)).flat[k] for x in (expected, found))
        raise Unsupported(" here: it gives {}, and the tape would give {}".format(*values))


def adopted(expected: Any, result: Any, scale: Any = None) -> Any:
    """`expected` is a fresh array or a scalar. `scale` gives its size, if it may cancel."""
    result = as_floats(result)
    result = np.reshape(result, np.shape(expected)) if result.size == np.size(expected) else result
    with np.errstate(all="ignore"):
        require_close(expected, plain_within(result), scale)
    recording = one_recording(result)
    identifiers = np.broadcast_to(identifiers_within(result), np.shape(expected))
    return with_identifiers(expected, identifiers, recording)
