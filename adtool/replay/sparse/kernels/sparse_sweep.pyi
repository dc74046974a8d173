import numpy as np
from numpy.typing import NDArray

from ....core.view import ChunkView

class SparseSweep:
    work: int
    def __init__(self, identifier_count: int, inputs: NDArray[np.uint32]) -> None: ...
    def sweep(
        self,
        view: ChunkView,
        partials: NDArray[np.float64],
        limit: int,
        wanted: NDArray[np.uint8] | None = None,
    ) -> bool: ...
    def result(
        self, outputs: NDArray[np.uint32]
    ) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]: ...
