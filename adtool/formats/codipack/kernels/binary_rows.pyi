from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.view import ChunkView

LAYOUTS: dict[str, int]
INPUT_HEAD: int

class BadRow(ValueError): ...

class RowParser:
    row_count: int
    argument_count: int
    number_count: int
    smallest: int
    largest: int
    def __init__(
        self,
        layout: int,
        width: int,
        size: int,
        find_head: Callable[[int, bytes, int, int], tuple[int, bytes | None]],
    ) -> None: ...
    def columns(self) -> tuple[NDArray[Any], ...]: ...
    def parse(self, data: bytes | bytearray | memoryview) -> int: ...

def read_before_written(view: ChunkView, states: NDArray[np.uint8]) -> None: ...
def binary_rows(
    view: ChunkView, is_given: NDArray[np.uint8], lists_inputs: bool
) -> NDArray[np.uint8]: ...
