import numpy as np
from numpy.typing import NDArray

from ...core.view import ChunkView

SOUGHT: dict[str, int]

def find_special(
    view: ChunkView,
    values: NDArray[np.float64],
    moved: NDArray[np.float64],
    matters: NDArray[np.uint8],
    sought: int,
) -> NDArray[np.bool_]: ...
def compared_sides(
    view: ChunkView, values: NDArray[np.float64], place: int
) -> tuple[float, float] | None: ...
