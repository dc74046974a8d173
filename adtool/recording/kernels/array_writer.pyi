import numpy as np
from numpy.typing import NDArray

from ...core.program import Program

class Lane:
    values: NDArray[np.float64]
    identifiers: NDArray[np.uint32] | None
    def __init__(
        self,
        values: NDArray[np.float64],
        identifiers: NDArray[np.uint32] | None = None,
        target: NDArray[np.uint32] | None = None,
    ) -> None: ...

def map_program(program: Program, leaves: NDArray[np.float64]) -> NDArray[np.float64]: ...
