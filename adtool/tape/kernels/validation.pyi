import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

INPUT_MARK: int
ASSIGNED_MARK: int

def count_heads(heads: NDArray[np.uint32], counts: NDArray[np.int64], weight: int = 1) -> None: ...
def sum_widths(
    heads: NDArray[np.uint32],
    arguments: NDArray[np.uint32],
    numbers: NDArray[np.uint32],
    results: NDArray[np.uint32],
) -> tuple[int, int, int]: ...
def check_linear(view: ChunkView, inputs: NDArray[np.uint32]) -> str | None: ...
def check_identifiers(view: ChunkView, states: NDArray[np.uint8]) -> str | None: ...
