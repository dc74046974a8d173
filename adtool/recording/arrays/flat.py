"""`array.flat`."""

import operator
from typing import Any, Self

import numpy as np

from .guards import plain_key
from .moving import move_into, moved


class Flat:
    def __init__(self, array: Any) -> None:
        self.base, self.index = array, 0

    @property
    def coords(self) -> tuple[int, ...]:
        shape = self.base.shape
        if self.index == self.base.size:
            return (*shape[:1], *[0] * (len(shape) - 1))
        return tuple(map(int, np.unravel_index(self.index, shape)))

    def __len__(self) -> int:
        return int(self.base.size)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        if self.index >= self.base.size:
            raise StopIteration
        element = self.base[self.coords]
        self.index += 1
        return element

    def __getitem__(self, key: Any) -> Any:
        key, self.index = plain_key(key), 0
        return moved(lambda part: part.flat[key], self.base)

    def __setitem__(self, key: Any, source: Any) -> None:
        key, self.index = plain_key(key), 0
        move_into(lambda slots, part: operator.setitem(slots.flat, key, part), self.base, source)

    def copy(self) -> Any:
        return self.base.flatten()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self.copy(), dtype)


def comparison(name: str) -> Any:
    return lambda flat, other: getattr(operator, name)(flat.copy(), other)


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(Flat, f"__{_name}__", comparison(_name))
