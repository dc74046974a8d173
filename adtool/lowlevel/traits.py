"""Store traits: how one type of argument goes into a payload and comes back."""

import math
from dataclasses import dataclass
from enum import IntFlag, auto
from typing import Any

import numpy as np

from ..tape import Floats, Indices
from ..tape.kernels.gather_scatter import gather, scatter
from .payload import PayloadReader, PayloadWriter


class StoreAction(IntFlag):
    PRIMAL_CREATE_ON_TAPE = auto()
    """Keep the values in the payload."""
    PRIMAL_EXTRACT = auto()
    """Take the values out of the argument, for the primal rule."""
    INPUT_IDENTIFIER_STORE = auto()
    OUTPUT_IDENTIFIER_CREATE = auto()


class RestoreAction(IntFlag):
    PRIMAL_CREATE = auto()
    """Make a vector for values that are not in the payload."""
    PRIMAL_RESTORE = auto()
    INPUT_IDENTIFIER_RESTORE = auto()
    OUTPUT_IDENTIFIER_RESTORE = auto()
    INPUT_GRADIENT_CREATE = auto()
    OUTPUT_GRADIENT_CREATE = auto()


STORES_IDENTIFIERS = StoreAction.INPUT_IDENTIFIER_STORE | StoreAction.OUTPUT_IDENTIFIER_CREATE
RESTORES_IDENTIFIERS = (
    RestoreAction.INPUT_IDENTIFIER_RESTORE | RestoreAction.OUTPUT_IDENTIFIER_RESTORE
)
CREATES_GRADIENTS = RestoreAction.INPUT_GRADIENT_CREATE | RestoreAction.OUTPUT_GRADIENT_CREATE


@dataclass
class ArgumentStore:
    """One argument's data, as flat vectors. What the actions did not ask for is None."""

    layout: tuple[int, ...]
    values: Floats | None = None
    identifiers: Indices | None = None
    gradients: Floats | None = None
    """A column for each direction."""


class StoreTraits:
    """For a type of your own, set `name` and override `layout`, `size`, `elements` and `build`.

    The rest then stores it as `| layout | values | identifiers |`, and may be overridden too.
    """

    name: str

    def layout(self, value: Any) -> tuple[int, ...]:
        """The whole numbers that `size` and `build` need."""
        raise NotImplementedError

    def size(self, layout: tuple[int, ...]) -> int:
        """The number of elements."""
        raise NotImplementedError

    def elements(self, value: Any) -> Any:
        """Its numbers, active or plain, as a list or an array."""
        raise NotImplementedError

    def build(self, layout: tuple[int, ...], elements: Any) -> Any:
        """The value with these elements, which come as a vector, active or plain."""
        raise NotImplementedError

    def is_active(self, data: ArgumentStore) -> bool:
        return data.identifiers is not None and bool(data.identifiers.any())

    def count_size(self, data: ArgumentStore, actions: StoreAction) -> int:
        """The exact number of bytes that `store` writes."""
        per_element = 8 * bool(actions & StoreAction.PRIMAL_CREATE_ON_TAPE)
        per_element += 4 * bool(actions & STORES_IDENTIFIERS)
        return 8 * len(data.layout) + per_element * self.size(data.layout)

    def store(self, payload: PayloadWriter, data: ArgumentStore, actions: StoreAction) -> None:
        payload.write(data.layout, np.int64)
        if actions & StoreAction.PRIMAL_CREATE_ON_TAPE and data.values is not None:
            payload.write(data.values, np.float64)
        if actions & STORES_IDENTIFIERS and data.identifiers is not None:
            of_output = StoreAction.OUTPUT_IDENTIFIER_CREATE in actions
            payload.write_identifiers(data.identifiers, of_output=of_output)

    def restore(
        self, payload: PayloadReader, rank: int, actions: RestoreAction, directions: int = 0
    ) -> ArgumentStore:
        data = ArgumentStore(tuple(payload.read(rank, np.int64).tolist()))
        size = self.size(data.layout)
        if actions & RestoreAction.PRIMAL_RESTORE or not size:
            data.values = payload.read(size, np.float64)
        if actions & RESTORES_IDENTIFIERS:
            data.identifiers = payload.read(size, np.uint32)
        if actions & RestoreAction.PRIMAL_CREATE:
            data.values = np.zeros(size)
        if actions & CREATES_GRADIENTS:
            data.gradients = np.zeros((size, directions))
        return data

    def register_outputs(self, data: ArgumentStore, first: int) -> int:
        """Number the outputs from `first`, but for those that a 0 marks passive. Counts them."""
        assert data.identifiers is not None
        is_active = data.identifiers != 0
        count = int(np.count_nonzero(is_active))
        data.identifiers[is_active] = np.arange(first, first + count, dtype=np.uint32)
        return count

    def get_primals(self, vector: Floats, data: ArgumentStore) -> None:
        """Take the active elements' values from the vector. Passive ones keep what was stored."""
        if data.identifiers is not None:
            found = gather(vector[:, np.newaxis], data.identifiers)[:, 0]
            is_whole = data.values is None or data.identifiers.all()
            data.values = found if is_whole else np.where(data.identifiers, found, data.values)  # type: ignore[arg-type]

    def set_primals(self, vector: Floats, data: ArgumentStore) -> None:
        if data.identifiers is not None and data.values is not None:
            scatter(vector[:, np.newaxis], data.identifiers, data.values[:, np.newaxis], False)

    def get_gradients(self, vector: Floats, data: ArgumentStore, *, reset: bool) -> None:
        """`vector` has a row for each identifier and a column for each direction."""
        if data.identifiers is not None:
            data.gradients = gather(vector, data.identifiers, reset)

    def set_gradients(self, vector: Floats, data: ArgumentStore, *, update: bool) -> None:
        if data.identifiers is not None and data.gradients is not None:
            scatter(vector, data.identifiers, data.gradients, update)


class ArrayTraits(StoreTraits):
    name = "array"

    def layout(self, value: Any) -> tuple[int, ...]:
        return tuple(np.shape(value))

    def size(self, layout: tuple[int, ...]) -> int:
        return math.prod(layout)

    def elements(self, value: Any) -> Any:
        return value

    def build(self, layout: tuple[int, ...], elements: Any) -> Any:
        return elements.reshape(layout)


class ScalarTraits(ArrayTraits):
    name = "scalar"

    def build(self, layout: tuple[int, ...], elements: Any) -> Any:
        return elements[0]


ARRAY, SCALAR = ArrayTraits(), ScalarTraits()
TRAITS_BY_NAME: dict[str, StoreTraits] = {traits.name: traits for traits in (ARRAY, SCALAR)}
_by_type: dict[type, StoreTraits] = {}


def register_traits(kind: type, traits: StoreTraits) -> None:
    """Let low-level functions take and return values of this type."""
    _by_type[kind] = TRAITS_BY_NAME[traits.name] = traits


def traits_for(value: Any) -> StoreTraits:
    for kind in type(value).__mro__:
        if kind in _by_type:
            return _by_type[kind]
    return ARRAY if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 else SCALAR
