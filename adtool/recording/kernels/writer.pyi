from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.program import Program

Sink: TypeAlias = Callable[
    [NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64], range], None
]

class TapeWriter:
    identifier_count: int
    position: int
    notes: dict[tuple[str, int], int]
    chunks_are_transient: bool
    def __init__(
        self,
        sink: Sink | None,
        find_head: Callable[[int, bytes, int, int], tuple[int, Program]],
    ) -> None: ...
    def restart(self, sink: Sink | None) -> None: ...
    def close_chunk(self) -> None: ...
