import numpy as np
from numpy.typing import NDArray

from .wiring import Wirings

class Layout:
    value_count: int
    adjoint_count: int
    def __init__(
        self,
        wirings: Wirings,
        identifier_count: int,
        inputs: NDArray[np.uint32],
        outputs: NDArray[np.uint32],
        call_reads: list[NDArray[np.uint32]],
    ) -> None: ...
    def of(self, identifiers: NDArray[np.uint32]) -> NDArray[np.uint32]: ...
