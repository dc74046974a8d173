from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.recording import Recording

def record_elements(
    recording: Recording,
    operation: int,
    operands: tuple[Any, ...],
    values: NDArray[Any],
    into: Any = None,
) -> Any: ...
def guard_elements(recording: Recording, array: Any) -> None: ...
def fold_rows(
    recording: Recording | None, operation: int, factors: list[tuple[Any, Any]], then: bytes = b""
) -> tuple[NDArray[np.float64], NDArray[np.uint32]]: ...
