"""A call's payload: counted first, then written, and read back in the same order."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import LowLevelFunctionError
from ..tape import Indices


class PayloadWriter:
    def __init__(self, size: int) -> None:
        self.payload = np.zeros(size, np.uint8)
        self.read_spans: list[tuple[int, int]] = []
        self.write_spans: list[tuple[int, int]] = []
        self.offset = 0
        self.limit = 0
        """Where the room that was counted for the present argument ends."""

    def write(self, data: ArrayLike, dtype: Any) -> None:
        flat = np.ascontiguousarray(data, np.dtype(dtype).newbyteorder("<")).reshape(-1)
        if self.offset + flat.nbytes > self.limit:
            raise LowLevelFunctionError(
                f"store writes at least {self.offset + flat.nbytes - self.limit} bytes more than"
                " count_size counted. Make the two agree."
            )
        self.payload[self.offset : self.offset + flat.nbytes] = flat.view(np.uint8)
        self.offset += flat.nbytes

    def write_identifiers(self, identifiers: Indices, *, of_output: bool) -> None:
        """Identifiers must go through here, so that a rewrite finds them."""
        spans = self.write_spans if of_output else self.read_spans
        spans.append((self.offset, identifiers.size))
        self.write(identifiers, np.uint32)


class PayloadReader:
    def __init__(self, payload: NDArray[np.uint8]) -> None:
        self._payload = payload
        self._offset = 0

    def read(self, count: int, dtype: Any) -> NDArray[Any]:
        if count < 0:
            raise ValueError("the payload has a negative length in it")
        array = np.frombuffer(self._payload, np.dtype(dtype).newbyteorder("<"), count, self._offset)
        self._offset += array.nbytes
        return np.require(array, dtype, "A")
