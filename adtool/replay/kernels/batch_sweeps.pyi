import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

class BatchSweeps:
    values: NDArray[np.float64]
    adjoints: NDArray[np.float64]
    flipped: NDArray[np.int64]
    edges: NDArray[np.uint64]
    outcomes: NDArray[np.float64]
    def __init__(self, identifiers: int, lanes: int, statements: int) -> None: ...
    def evaluate(self, view: ChunkView) -> None: ...
    def reverse(self, view: ChunkView) -> None: ...
