import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

def reverse(
    view: ChunkView,
    values: NDArray[np.float64],
    tangents: NDArray[np.float64],
    adjoints: NDArray[np.float64],
    adjoint_tangents: NDArray[np.float64],
) -> None: ...
