"""A tape's named inputs and outputs."""

import math
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .columns import Floats, Indices, freeze

UNKNOWN = np.array(0x7FF8_0000_0000_0AD0, np.uint64).view(np.float64)[()]
"""The value of an output that an imported tape does not hold: a NaN that no arithmetic makes."""


MOST_EMPTY_ROWS = 1_000_000
INDICES = re.compile(r"(\[\s*-?\d+\s*(,\s*-?\d+\s*)*\])+")


def empty_rows(shape: tuple[int, ...]) -> int:
    """An array without elements still takes a list for each of these, as JSON."""
    return math.prod(length or 1 for length in shape) if 0 in shape else 0


def is_unknown(value: float) -> bool:
    return np.float64(value).tobytes() == UNKNOWN.tobytes()


@dataclass(frozen=True, eq=False)
class Variable:
    """A scalar or an array: the identifier and the recorded value of each element.

    An output's element is passive, with identifier 0, if it depends on no input.
    """

    identifiers: Indices
    values: Floats

    def __post_init__(self) -> None:
        freeze(self.identifiers, self.values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def size(self) -> int:
        return self.values.size

    def renamed(self, identifiers: Indices) -> Self:
        return replace(self, identifiers=np.reshape(identifiers, self.shape))


def shapes_of(variables: Mapping[str, Variable]) -> dict[str, tuple[int, ...]]:
    return {name: variable.shape for name, variable in variables.items()}


def all_identifiers(variables: Mapping[str, Variable]) -> Indices:
    """The elements of all variables in one vector, in the order of `labels`."""
    parts = [variable.identifiers.ravel() for variable in variables.values()]
    return np.concatenate([np.empty(0, np.uint32), *parts])


def all_values(variables: Mapping[str, Variable]) -> Floats:
    return np.concatenate([np.empty(0), *(v.values.ravel() for v in variables.values())])


def by_name(variables: Mapping[str, Variable], vector: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Cut a vector over all elements into the variables' shapes. Leading axes stay."""
    parts, begin = {}, 0
    for name, variable in variables.items():
        parts[name] = vector[..., begin : begin + variable.size].reshape(
            vector.shape[:-1] + variable.shape
        )
        begin += variable.size
    return parts


def label(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def split_label(key: str, known: Container[str] = ()) -> tuple[str, tuple[int, ...]]:
    """`A[1,2]` and `A[1][2]` as `("A", (1, 2))`. A `known` name may end in brackets itself, and
    may be given without its `self.`."""
    cuts = [k for k, sign in enumerate(key) if sign == "[" and INDICES.fullmatch(key, k)]
    cuts.append(len(key))
    candidates = [(own + key[:cut].rstrip(), cut) for own in ("", "self.") for cut in cuts[::-1]]
    found = (candidate for candidate in candidates if candidate[0] in known)
    name, cut = next(found, (key[: cuts[0]].rstrip() if cuts[1:] else key, cuts[0]))
    return name, tuple(map(int, re.findall(r"-?\d+", key[cut:])))


def labels(shapes: Mapping[str, Any]) -> list[str]:
    """`x[0]`, `x[1]`, `A[0,0]`, ... for the elements of variables or of arrays."""
    return [
        f"{name}[{index}]" if index else name
        for name, item in shapes.items()
        for index in map(",".join, product(*(map(str, range(length)) for length in item.shape)))
    ]
