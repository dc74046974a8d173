import numpy as np
from numpy.typing import NDArray

def gather(
    vector: NDArray[np.float64], identifiers: NDArray[np.uint32], clear: bool = False
) -> NDArray[np.float64]: ...
def scatter(
    vector: NDArray[np.float64],
    identifiers: NDArray[np.uint32],
    rows: NDArray[np.float64],
    add: bool,
) -> None: ...
