"""Whether `total += active` may give the name another array, as a plain one cannot take it."""

import dis
import sys
from functools import cache
from types import FrameType
from typing import Any

import numpy as np

OWNS_AND_WRITES = 0x404  # among an array's flags


def is_updating_local(frame: FrameType) -> bool:
    now, then, *_ = (x for x in dis.get_instructions(frame.f_code) if x.offset >= frame.f_lasti)
    return now.opname == "BINARY_OP" and now.argrepr[-1] == "=" and "STORE_FAST" in then.opname


def references(inputs: tuple[Any, ...]) -> int:
    return sys.getrefcount(inputs[0])


@cache
def references_of_a_local() -> int:
    """Measured, as releases of Python and NumPy differ in it."""

    class Gauge:
        def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
            return references(inputs)

    total: Any = np.zeros(1)
    total += Gauge()
    return int(total)


def is_unshared(inputs: tuple[Any, ...], options: dict[str, Any], frame: FrameType) -> bool:
    if (
        type(inputs[0]) is not np.ndarray
        or options.keys() != {"out"}
        or options["out"][0] is not inputs[0]
    ):
        return False
    flags = inputs[0].flags.num
    is_own = flags & OWNS_AND_WRITES == OWNS_AND_WRITES and inputs[0].dtype == np.float64
    return is_own and references(inputs) <= references_of_a_local() and is_updating_local(frame)
