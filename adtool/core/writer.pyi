from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

class TapeWriter:
    identifier_count: int
    position: int
    shapes: list[tuple[int, bytes]]
    head_rows: list[tuple[int, int, int]]
    def __init__(
        self,
        sink: Callable[[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64], range], None],
    ) -> None: ...
    def close_chunk(self) -> None: ...
