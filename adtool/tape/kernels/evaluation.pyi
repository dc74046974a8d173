import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

def evaluate(
    view: ChunkView,
    values: NDArray[np.float64],
    partials: NDArray[np.float64] | None,
    check_guards: bool,
    edges: NDArray[np.uint64] | None = None,
) -> tuple[int, float, float] | None: ...
