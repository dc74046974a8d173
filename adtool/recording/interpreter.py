"""Tries out what the recorder relies on in the interpreter, so that an untried one fails loudly."""

import platform
from functools import cache
from typing import Any

import numpy as np

from ..errors import RecordingError
from .arrays.stand_ins import NumpyStandIn
from .bytecode import instruction_table
from .kernels.callstack import FLAGS

# Compiled apart, as the recorder leaves adtool's own code alone.
SAMPLES = """
def identity(x): return (x > 0) is True
def plain(x): return (x > 0) + 1
def call(x): return abs(x)
def text(x): return "%g" % x
def store(x):
    y = x * x
    return y * y - y
def loop(x):
    while x: x = x - 1
def caught(x):
    try: return 1 / x
    except ZeroDivisionError: return 0
def look_up(): return np.zeros
def looked_up(): return [look_up() for _ in range(200)]
"""
FLAG_OF_SAMPLE = {
    "identity": "tests_identity",
    "call": "is_call",
    "text": "is_format",
    "store": "is_left_operand",
    "loop": "in_loop",
}


@cache
def samples() -> dict[str, Any]:
    names = {"__name__": "samples", "np": np}
    exec(compile(SAMPLES, "<samples>", "exec"), names)
    return names


def rely_on(fact: object, what: str, way_out: str = "") -> None:
    if not fact:
        raise RecordingError(
            f"adtool cannot record on Python {platform.python_version()}: {what}."
            f" Use Python 3.11, 3.12 or 3.13{way_out}."
        )


@cache
def try_bytecode() -> None:
    def table(name: str) -> Any:
        return instruction_table(samples()[name].__code__, samples())[0]

    for name, flag in FLAG_OF_SAMPLE.items():
        rely_on((table(name)[:, 3] & FLAGS[flag]).any(), f"its bytecode does not show {flag}")
    rely_on(not (table("plain")[:, 3] & FLAGS["tests_identity"]).any(), "it misreads a sum")
    rely_on(table("store")[:, 1].max() > 0, "its bytecode does not show where statements end")
    rely_on(table("caught")[:, 4].any(), "its bytecode does not show which errors are caught")


@cache
def try_rebinding() -> None:
    """Within a recording's rebinding. The loop is long enough for the code to be specialised."""
    is_seen = all(isinstance(found, NumpyStandIn) for found in samples()["looked_up"]())
    rely_on(is_seen, "warm code reads NumPy's functions past their stand-ins", ", or --no-rebind")
