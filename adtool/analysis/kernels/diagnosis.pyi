import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

def examine_chunk(
    view: ChunkView, values: NDArray[np.float64], margins: NDArray[np.float32]
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]: ...
def trace_back(
    view: ChunkView, eligible: NDArray[np.uint8], readers: NDArray[np.uint32], any_way: bool
) -> None: ...
def follow(readers: NDArray[np.uint32], start: int) -> NDArray[np.uint32]: ...
