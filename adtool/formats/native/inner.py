"""A tape as the argument of a low-level function. The payload holds its file."""

import io
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...lowlevel.function import JOB, Job
from ...lowlevel.traits import StoreTraits, register_traits
from ...tape import Tape
from ...tape.fields import require
from .frame import MAGIC, OpenFile
from .reading import read_tape
from .writing import write_tape

MOST_NESTED_BYTES = 4 << 20

_layouts: WeakKeyDictionary[Tape, tuple[int, ...]] = WeakKeyDictionary()


@lru_cache(maxsize=1024)
def tape_of(layout: tuple[int, ...], job: Job | None) -> Tape:
    """Calls in a loop have equal tapes, and so share one. Its replays keep the job's rules."""
    contents = np.array(layout[1:], "<i8").tobytes()[: layout[0]]
    require(contents.startswith(MAGIC), "an inner tape is garbled")
    tape = read_tape(OpenFile("An inner tape", contents, contents)).decoded_if_short()
    # Or else each level could unpack to many times the last.
    holders = [kind.function for kind in tape.totals.calls if TapeTraits.name in kind.traits]
    sizes = (len(call.payload) for call in tape.calls if call.function in holders)
    require(
        not holders or max(sizes) <= MOST_NESTED_BYTES, "a tape within an inner tape is too large"
    )
    _layouts[tape] = layout
    return tape


class TapeTraits(StoreTraits):
    """A tape has no active elements. Its layout is its file's length, and then that file."""

    name = "adtool.tape"

    def layout(self, value: Tape) -> tuple[int, ...]:
        if value not in _layouts:
            value.require_whole("A low-level function")
            write_tape(value, file := io.BytesIO(), compress=True)
            contents = file.getvalue()
            words = np.frombuffer(contents + bytes(-len(contents) % 8), "<i8")
            _layouts[value] = len(contents), *words.tolist()
        return _layouts[value]

    def size(self, layout: tuple[int, ...]) -> int:
        return 0

    def elements(self, value: Tape) -> Any:
        return np.empty(0)

    def build(self, layout: tuple[int, ...], elements: Any) -> Tape:
        return tape_of(layout, JOB.get())


TAPE = TapeTraits()
register_traits(Tape, TAPE)
