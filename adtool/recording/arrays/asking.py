"""Asks NumPy for a call's result, and keeps its errors apart from ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import AdtoolError
from ..kernels.recording import Recording
from .elementwise import elementwise
from .guards import observe
from .kernels.operands import plain_within, recordings_within
from .operands import Unsupported, as_array
from .results import leaves
from .signatures import Call

# Unlike an error about shapes or types, these may not arise at another point.
VALUE_ERRORS = (ArithmeticError, np.linalg.LinAlgError, RuntimeWarning)


def ask_numpy(call: Call, given: list[Any], recording: Recording | None) -> tuple[Any, bool]:
    """Its result, and whether the model would have caught a floating-point error."""
    is_watched = recording is not None and recording.catches_numpy_errors()
    try:
        if is_watched:
            return call.run(given), True
        with np.errstate(all="ignore"):
            return call.run(given), False
    except VALUE_ERRORS:
        if recording:
            recording.note("caught")  # it matters only if the model goes on
        raise


@contextmanager
def on_our_own() -> Iterator[None]:
    """NumPy has taken the call, so what goes wrong from here on is no error of the model's."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (AdtoolError, Unsupported, MemoryError, Warning):
        raise
    except Exception as error:
        raise Unsupported(f" in this form ({error})") from error


def guard_against_errors(result: Any, has_raised: bool = False) -> None:
    """An operation that raises gives a result that is not finite, or is tiny."""
    heeds_underflow = np.geterr()["under"] != "ignore"
    for leaf in leaves(result):
        if recordings_within(leaf) and leaf.dtype.kind == "f":
            observe(elementwise("isfinite", leaf))
            if heeds_underflow:  # an exact zero is no underflow
                sizes = as_array(leaf)[(np.asarray(plain_within(leaf)) != 0) | has_raised]
                observe(elementwise("less", elementwise("absolute", sizes), np.finfo(float).tiny))
