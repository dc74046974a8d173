from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.program import Program
from .recording import Recording

def record_elements(
    recording: Recording,
    operation: int,
    operands: tuple[Any, ...],
    values: NDArray[Any],
    into: Any = None,
) -> Any: ...
def guard_elements(recording: Recording, array: Any) -> None: ...
def record_rows(
    recording: Recording | None,
    program: Program,
    postfix: bytes,
    values: NDArray[np.float64],
    identifiers: NDArray[np.uint32],
    is_constant: list[bool],
) -> tuple[NDArray[np.float64], NDArray[np.uint32]]: ...
