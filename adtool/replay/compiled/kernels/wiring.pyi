from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .loop_finder import LoopFinder

class Wiring:
    index: int
    shapes: tuple[int, ...]
    sources: tuple[int, ...]
    squares: tuple[int, ...]
    trips: int
    is_scattered: bool
    def leave_to_interpreter(self) -> None: ...
    def keep(self, operands: Iterable[int], stash_count: int) -> None: ...

class Wirings:
    def __init__(
        self, finder: LoopFinder, numbers: NDArray[np.float64], exponents: NDArray[np.uint8]
    ) -> None: ...
    def distinct(self) -> list[Wiring]: ...
