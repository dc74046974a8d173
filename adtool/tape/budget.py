"""How much memory the passes over a tape may take."""

import math
import re
from dataclasses import dataclass
from typing import TypeAlias

from ..errors import OptionError

Memory: TypeAlias = float | str | None
"""Bytes, or text such as "500MB" or "2GiB". None is the default."""

SIZE = re.compile(r"\s*([\d_.]+(?:e[+-]?\d+)?)\s*(?:([kmgt])(i)?)?b?\s*")


@dataclass(frozen=True)
class Budget:
    bytes: float = 200e6
    is_given: bool = False

    def holds(self, size: int, weight: int = 1) -> bool:
        """Whether a tape stays whole, if its replay takes `size` and this pass `weight` times that.

        A whole tape is several times faster, so it gets more room unless the user has said no.
        A weight of 0 is for a caller that holds all of it already.
        """
        return size * weight <= self.bytes if self.is_given else size * bool(weight) <= 512e6

    @property
    def for_stretch(self) -> float:
        """Its columns. With their renamed copy, partials and vectors, they take nearly half."""
        return self.bytes / 16

    @property
    def for_checkpoints(self) -> float:
        return self.bytes / 2

    def for_new_tape(self, *, is_whole: bool) -> float:
        """What a rewrite keeps of its result before it encodes that."""
        return math.inf if is_whole else self.bytes / 4

    @property
    def for_packs(self) -> float:
        return self.bytes / 8


UNLIMITED = Budget(math.inf, True)


def budget_of(memory: Memory) -> Budget:
    if memory is None:
        return Budget()
    match = SIZE.fullmatch(str(memory).lower())
    try:
        number, prefix, is_binary = match.groups() if match else ("", "", "")
        size = float(number) * (1024 if is_binary else 1000) ** " kmgt".index(prefix or " ")
    except ValueError:
        size = 0
    if not size > 0:
        raise OptionError(f"memory is {memory!r}; give a size such as 500MB or 2GiB.")
    return Budget(size, True)
