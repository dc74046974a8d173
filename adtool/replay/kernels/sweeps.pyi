import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

WIDTH: int

def sweep_directions(
    view: ChunkView, partials: NDArray[np.float64], vector: NDArray[np.float64], forwards: bool
) -> None: ...
def forward(
    view: ChunkView, partials: NDArray[np.float64], tangents: NDArray[np.float64]
) -> None: ...
def reverse(
    view: ChunkView,
    partials: NDArray[np.float64],
    adjoints: NDArray[np.float64],
    keep: bool = False,
) -> None: ...
