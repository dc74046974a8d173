import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

INPUT_MARK: int
ASSIGNED_MARK: int

def count_heads(heads: NDArray[np.uint32], counts: NDArray[np.int64]) -> bool: ...
def check_identifiers(view: ChunkView, states: NDArray[np.uint8]) -> str | None: ...
