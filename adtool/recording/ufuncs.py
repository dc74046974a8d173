"""NumPy's ufuncs on active scalars."""

from functools import partial
from typing import Any

import numpy as np

from ..core.operations import ARITIES, CODES
from ..core.real import Real, apply


def apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: Any) -> Any:
    if ufunc.__name__ not in ARITIES or method != "__call__" or options:
        return NotImplemented
    operation = partial(apply, CODES[ufunc.__name__])
    operands = [np.array(x, object) if type(x) is Real else x for x in inputs]
    with np.errstate(all="ignore"):
        return np.frompyfunc(operation, ufunc.nin, 1)(*operands)
