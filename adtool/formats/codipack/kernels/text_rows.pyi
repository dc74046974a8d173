import numpy as np
from numpy.typing import NDArray

class Transcoder:
    line: int
    lines: list[int]
    saw_function: bool
    def __init__(self, layout: int, line: int) -> None: ...
    def transcode(self, text: bytes) -> bytearray: ...

def jacobian_text(rows: NDArray[np.uint8]) -> bytearray: ...
