"""What an entry is, apart from its identifiers and numbers: its shape and its site."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.operations import CODES, NAMES
from ..core.program import ROLES, Program
from ..core.view import HeadTable
from .columns import Indices, Mask, Picklable, freeze
from .kernels.validation import sum_widths

Role: TypeAlias = Literal["statement", "guard", "input", "result", "unlisted"]
"""An unlisted value comes from outside an imported tape, and is not among its inputs."""


@dataclass(frozen=True)
class Shape(Picklable):
    """An expression tree without its operands, shared by all entries that compute it."""

    role: Role
    arguments: int
    expression: tuple[str, ...] = ()
    """In postfix order: operations, and the leaves `argument`, `passive` and `constant`. Empty for
    an input or a result, and for a statement of which only the partials are known."""

    @classmethod
    def decode(cls, role: int, postfix: bytes) -> Self:
        expression = tuple(NAMES[code] for code in postfix)
        name = next(name for name, code in ROLES.items() if code == role)
        return cls(name, expression.count("argument"), expression)  # type: ignore[arg-type]

    @cached_property
    def program(self) -> Program:
        postfix = bytes(CODES[token] for token in self.expression)
        return Program(ROLES[self.role], postfix, self.arguments)

    @property
    def is_bare(self) -> bool:
        return not self.expression

    @property
    def passives(self) -> int:
        return self.expression.count("passive")

    @property
    def constants(self) -> int:
        """As the byte model counts them: a preaccumulated statement's value is none."""
        return self.expression.count("constant") - ("with_slopes" in self.expression)

    @property
    def numbers(self) -> int:
        """How many numbers an entry takes on a primal value tape."""
        return self.passives + self.expression.count("constant") + (self.role == "guard")


class Widths(NamedTuple):
    """By head: how much an entry takes from each column."""

    arguments: Indices
    numbers: Indices
    results: Indices

    def lengths(self, heads: Indices) -> tuple[int, int, int]:
        """Raises IndexError for a head that the table lacks."""
        return sum_widths(heads, *self)


@dataclass(frozen=True, eq=False)
class Heads(Picklable):
    """The distinct heads of a tape's entries. Loops repeat them, so there are few."""

    shapes: tuple[Shape, ...]
    shape: Indices
    site: Indices
    new_calls: Indices
    """How many of the innermost calls of the site's stack began after the previous entry. This
    tells one call of a function from the next."""

    def __post_init__(self) -> None:
        freeze(self.shape, self.site, self.new_calls)

    def __len__(self) -> int:
        return len(self.shape)

    def __getitem__(self, head: int) -> Shape:
        return self.shapes[int(self.shape[head])]

    def count(self, field: str) -> NDArray[np.int64]:
        """One of the shapes' counts, by head."""
        return np.array([getattr(shape, field) for shape in self.shapes], np.int64)[self.shape]

    def have_role(self, role: Role) -> Mask:
        return np.array([shape.role == role for shape in self.shapes], bool)[self.shape]

    @cached_property
    def assigns(self) -> Mask:
        """By head: whether its entries have a result, as all but guards do."""
        freeze(mask := ~self.have_role("guard"))
        return mask

    @cached_property
    def is_input(self) -> Mask:
        freeze(mask := self.have_role("input"))
        return mask

    @cached_property
    def widths(self) -> dict[str, Widths]:
        """By strategy."""
        columns = self.count("arguments"), self.count("numbers"), self.assigns
        arguments, numbers, results = (column.astype(np.uint32) for column in columns)
        return {
            "primal": Widths(arguments, numbers, results),
            "jacobian": Widths(arguments, arguments, results),
        }

    @cached_property
    def table(self) -> HeadTable:
        return HeadTable([self.shapes[index].program for index in self.shape.tolist()])


class HeadsBuilder:
    """A table of heads that grows. Those of `start` keep their indices."""

    def __init__(self, start: Heads | None = None) -> None:
        self._built = start
        self._shapes: list[Shape] = list(start.shapes) if start else []
        self._rows: list[tuple[int, int, int]] = []
        if start:
            columns = (start.shape.tolist(), start.site.tolist(), start.new_calls.tolist())
            self._rows.extend(zip(*columns, strict=True))
        self._shape_indices = {shape: index for index, shape in enumerate(self._shapes)}
        self._row_indices = {row: index for index, row in enumerate(self._rows)}

    def add_shape(self, shape: Shape) -> int:
        return intern(shape, self._shapes, self._shape_indices)

    def add(self, shape: int, site: int, new_calls: int) -> int:
        return intern((shape, site, new_calls), self._rows, self._row_indices)

    def add_encoded(
        self, role: int, postfix: bytes, site: int, new_calls: int
    ) -> tuple[int, Program]:
        shape = self.add_shape(Shape.decode(role, postfix))
        return self.add(shape, site, new_calls), self._shapes[shape].program

    def build(self) -> Heads:
        if self._built is None or len(self._built) < len(self._rows):
            columns = np.array(self._rows, np.uint32).reshape(-1, 3).T.copy()
            self._built = Heads(tuple(self._shapes), *columns)
        return self._built


def intern(item: Any, items: list[Any], indices: dict[Any, int]) -> int:
    index = indices.setdefault(item, len(items))
    if index == len(items):
        items.append(item)
    return index
