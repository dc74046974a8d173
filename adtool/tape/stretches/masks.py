"""Masks that are kept for every stretch of a long tape."""

import numpy as np
import zstandard

from ..columns import Mask


class PackedMasks:
    def __init__(self, *masks: Mask) -> None:
        self._ends = np.cumsum([len(mask) for mask in masks])
        # The copy is as short as the frame. The compressor's own bytes hold on to more.
        self._frame = bytearray(zstandard.compress(np.packbits(np.concatenate(masks)).data))

    def unpacked(self) -> list[Mask]:
        bits = np.frombuffer(zstandard.decompress(self._frame), np.uint8)
        return np.split(np.unpackbits(bits).view(bool), self._ends)[:-1]
