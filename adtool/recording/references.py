"""Finds the places where code keeps a function: globals, defaults, closures, classes, tables."""

import builtins
import gc
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

from .kernels.swapping import GONE, swap_entries

Names = dict[str, Any]
# Larger containers hold data, not functions, and would make every recording slow.
MAX_CONTAINER = 200
MAX_DEPTH = 4


class Reference(NamedTuple):
    get: Callable[[], Any]
    set: Callable[[Any], None]
    entry: tuple[Names, Any] | None = None
    """Its dict and its key, if it is in one."""


class Search:
    """The references that were swapped once, to be swapped again many times as fast.

    It holds while there are so many `modules`.
    """

    def __init__(self) -> None:
        self.modules = 0
        self._entries: list[tuple[Names, Any, Any, Any]] = []
        self._others: list[tuple[Reference, Any, Any]] = []

    def keep(self, references: list[Reference], to_plain: Mapping[int, Any], modules: int) -> None:
        """Those that hold a stand-in now."""
        self._entries, self._others, self.modules = [], [], modules
        for reference in references:
            with suppress(*GONE):
                plain = to_plain[id(stand_in := reference.get())]
                if reference.entry:
                    self._entries.append((*reference.entry, plain, stand_in))
                else:
                    self._others.append((reference, plain, stand_in))

    def swap(self, *, forwards: bool) -> None:
        swap_entries(self._entries, forwards)
        for reference, before, after in self._others:
            try:
                if reference.get() is (before if forwards else after):
                    reference.set(after if forwards else before)
            except GONE:
                continue


def attribute_of(owner: object, name: str) -> Reference:
    return Reference(partial(getattr, owner, name), partial(setattr, owner, name))


def function_of(owner: Any) -> Reference:
    """Of a `partial`, which can be set only with all its state."""

    def replace(function: Any) -> None:
        owner.__setstate__((function, owner.args, owner.keywords, vars(owner)))

    return Reference(lambda: owner.func, replace)


def item_of(outer: Reference, index: int) -> Reference:
    """Of a tuple, which has to be replaced as a whole."""

    def replace(value: Any) -> None:
        items = outer.get()
        outer.set(tuple.__new__(type(items), (*items[:index], value, *items[index + 1 :])))

    return Reference(lambda: outer.get()[index], replace)


def is_plain_tuple(value: Any) -> bool:
    """Or a named one: its items are all that there is to it."""
    kind = type(value)
    return kind is tuple or (issubclass(kind, tuple) and "_make" in vars(kind))


class Finder:
    """Collects the references to the objects whose addresses are in `wanted`.

    `home` is the globals of the module being searched, whose imports have their own turn. Without
    a home, the search follows a function into its module.
    """

    def __init__(
        self,
        wanted: Container[int],
        is_left_alone: Callable[[Names], bool],
        *,
        enters_modules: bool = True,
    ) -> None:
        self._wanted, self._is_left_alone = wanted, is_left_alone
        self._enters_modules = enters_modules
        self._seen: set[int] = set()
        self.references: list[Reference] = []

    def visit_globals(self, names: Names) -> None:
        if id(names) not in self._seen:
            self._visit_items(names, MAX_DEPTH, names)

    def visit(self, item: Any, depth: int = MAX_DEPTH, home: Names | None = None) -> None:
        kind = type(item)
        # The collector leaves a dict alone while it holds nothing that it tracks, such as a ufunc.
        if depth == 0 or not (kind is dict or gc.is_tracked(item)) or id(item) in self._seen:
            return
        if kind is FunctionType:
            is_near = home is None or item.__globals__ is home or item.__closure__
            if is_near and not self._is_left_alone(item.__globals__):
                self._visit_function(item, depth - 1, home)
            elif item.__closure__:
                self.visit(vars(item).get("__wrapped__"), depth, home)
        elif kind is dict or kind is list:
            if len(item) <= MAX_CONTAINER:
                self._visit_items(item, depth - 1, home)
        elif kind is MethodType:
            self.visit(item.__func__, depth, home)
            self.visit(item.__self__, depth, home)
        elif kind is partial:
            self._consider(item.func, lambda: function_of(item), depth, home)
            self.visit(item.keywords, depth, home)
        elif issubclass(kind, type):
            if self._is_from(item, home):
                self._visit_class(item, depth - 1, home)
        elif self._is_from(kind, home) and not issubclass(kind, ModuleType):
            self.visit(kind, depth, home)
            with suppress(AttributeError):
                self.visit(object.__getattribute__(item, "__dict__"), depth, home)

    def _is_from(self, owner: type, home: Names | None) -> bool:
        module = vars(owner).get("__module__")
        if home is None:
            return not self._is_left_alone({"__name__": module})
        return module is home.get("__name__") or module == home.get("__name__")

    def _consider(
        self, value: Any, where: Callable[[], Reference], depth: int, home: Names | None
    ) -> None:
        if id(value) in self._wanted:
            self.references.append(where())
        elif not is_plain_tuple(value):
            self.visit(value, depth, home)
        elif depth and len(value) <= MAX_CONTAINER:
            for index, item in enumerate(value):
                self._consider(item, lambda k=index: item_of(where(), k), depth - 1, home)  # type: ignore[misc]

    def _visit_items(self, container: Any, depth: int, home: Names | None) -> None:
        def place(key: Any) -> Reference:
            return Reference(
                partial(container.__getitem__, key),
                partial(container.__setitem__, key),
                (container, key) if type(container) is dict else None,
            )

        self._seen.add(id(container))
        pairs = container.items() if type(container) is dict else enumerate(container)
        for key, value in list(pairs):
            if value is not vars(builtins):  # every module has it, and it has a turn of its own
                self._consider(value, partial(place, key), depth, home)

    def _visit_class(self, owner: type, depth: int, home: Names | None) -> None:
        self._seen.add(id(owner))
        for name, value in list(vars(owner).items()):
            if type(value) is staticmethod:
                # It must be wrapped again, or NumPy's function would bind as a method.
                def wrap(function: Any, name: str = name) -> None:
                    setattr(owner, name, staticmethod(function))

                where = partial(Reference, partial(getattr, owner, name), wrap)
                self._consider(value.__func__, where, depth, home)
            elif type(value) is classmethod:
                self.visit(value.__func__, depth, home)
            else:
                self._consider(value, partial(attribute_of, owner, name), depth, home)

    def _visit_function(self, function: FunctionType, depth: int, home: Names | None) -> None:
        self._seen.add(id(function))
        if home is None and self._enters_modules:
            self.visit_globals(function.__globals__)
        defaults = partial(attribute_of, function, "__defaults__")
        self._consider(function.__defaults__, defaults, depth + 1, home)
        self.visit(function.__kwdefaults__, depth + 1, home)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                contents = partial(attribute_of, cell, "cell_contents")
                self._consider(cell.cell_contents, contents, depth, home)
