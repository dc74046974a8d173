"""One call of a low-level function: an entry with a payload in place of many statements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .columns import Indices, freeze

Spans: TypeAlias = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class ArgumentSpec:
    """How an input or an output was stored: by which traits, with how many numbers that give its
    layout, and by which store actions."""

    traits: str
    rank: int
    actions: int


@dataclass(frozen=True, eq=False)
class Call:
    function: str
    site: int
    options: str
    """Its keyword arguments, as a JSON object."""
    inputs: tuple[ArgumentSpec, ...]
    outputs: tuple[ArgumentSpec, ...]
    payload: NDArray[np.uint8]
    read_spans: Spans
    """The offset and count of each run of input identifiers in the payload. With these, a rewrite
    needs neither the function nor its traits."""
    write_spans: Spans
    sizes: Mapping[str, int]
    """The payload's size under each strategy."""

    def __post_init__(self) -> None:
        freeze(self.payload)

    def _identifiers(self, spans: Spans) -> Indices:
        runs = [np.frombuffer(self.payload, "<u4", count, offset) for offset, count in spans]
        return np.concatenate([np.empty(0, np.uint32), *runs])

    @property
    def reads(self) -> Indices:
        return self._identifiers(self.read_spans)

    @property
    def writes(self) -> Indices:
        """0 for an output that is passive."""
        return self._identifiers(self.write_spans)

    @cached_property
    def results(self) -> Indices:
        writes = self.writes
        return np.compress(writes != 0, writes)

    def renamed(self, reads: Indices, writes: Indices) -> Self:
        payload, start = self.payload.copy(), 0
        identifiers = np.concatenate([reads, writes])
        for offset, count in self.read_spans + self.write_spans:
            np.frombuffer(payload, "<u4", count, offset)[:] = identifiers[start : start + count]
            start += count
        return replace(self, payload=payload)
