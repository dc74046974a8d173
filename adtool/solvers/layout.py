"""Named arrays as one vector."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..tape import Floats

Arrays: TypeAlias = dict[str, Any]


class Layout:
    def __init__(self, shapes: Mapping[str, Sequence[int]]) -> None:
        self.shapes = {name: tuple(shape) for name, shape in shapes.items()}
        self.places: dict[str, slice] = {}
        self.size = 0
        for name, shape in self.shapes.items():
            self.places[name] = slice(self.size, self.size + math.prod(shape))
            self.size = self.places[name].stop

    def part(self, vector: Any, name: str) -> Any:
        return vector[self.places[name]].reshape(self.shapes[name])

    def split(self, vector: Any) -> Arrays:
        return {name: self.part(vector, name) for name in self.shapes}

    def join(self, arrays: Mapping[str, Any]) -> Floats:
        """What is missing is zero, and what has no place is left out."""
        vector = np.zeros(self.size)
        for name in self.shapes.keys() & arrays.keys():
            vector[self.places[name]] = np.ravel(arrays[name])
        return vector
