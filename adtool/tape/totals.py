"""What a tape's chunks add up to. A file holds these, so that counting needs no chunk."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .byte_model import INLINE_PAYLOAD, call_bytes
from .call import Call
from .chunk import Chunk
from .kernels.validation import count_heads


class CallKind(NamedTuple):
    function: str
    site: int
    traits: tuple[str, ...]


class CallTotal(NamedTuple):
    """`jacobian_bytes` and `primal_bytes` are the byte model's."""

    calls: int = 0
    payload_bytes: int = 0
    out_of_line_bytes: int = 0
    jacobian_bytes: int = 0
    primal_bytes: int = 0


@dataclass(frozen=True, eq=False)
class Totals:
    by_head: NDArray[np.int64]
    calls: dict[CallKind, CallTotal]
    """In the order of their first calls."""


class TotalsBuilder:
    def __init__(self) -> None:
        self._by_head = np.zeros(0, np.int64)
        self._calls: dict[CallKind, Counter[str]] = {}

    def add(self, chunks: Iterable[Chunk], head_count: int, sign: int = 1) -> Self:
        if head_count > len(self._by_head):
            self._by_head = np.pad(self._by_head, (0, head_count - len(self._by_head)))
        for chunk in chunks:
            count_heads(chunk.heads, self._by_head, sign)
            if chunk.call:
                self._add_call(chunk.call, sign)
        return self

    def _add_call(self, call: Call, sign: int) -> None:
        traits = tuple(sorted({spec.traits for spec in call.inputs + call.outputs}))
        total = self._calls.setdefault(CallKind(call.function, call.site, traits), Counter())
        size = len(call.payload)
        modelled = (call_bytes(call.sizes[strategy]) for strategy in ("jacobian", "primal"))
        own = CallTotal(1, size, size * (size > INLINE_PAYLOAD), *modelled)
        total.update({name: sign * count for name, count in own._asdict().items()})

    def is_within(self, by_head: NDArray[np.int64], chunks: list[Chunk]) -> bool:
        """After those chunks. Small ones are not worth a look at every head."""
        if sum(len(chunk.heads) for chunk in chunks) >= len(by_head):
            return bool((self._by_head <= by_head).all())
        return all((self._by_head[own.heads] <= by_head[own.heads]).all() for own in chunks)

    def build(self) -> Totals:
        calls = {kind: CallTotal(**total) for kind, total in self._calls.items() if total["calls"]}
        return Totals(self._by_head.copy(), calls)
