"""Finds the places where code keeps a function: globals, defaults, closures, classes, tables."""

import gc
from collections.abc import Callable, Container
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

Names = dict[str, Any]
# Larger containers hold data, not functions, and would make every recording slow.
MAX_CONTAINER = 200
MAX_DEPTH = 4


class Reference(NamedTuple):
    get: Callable[[], Any]
    set: Callable[[Any], None]


def set_default(function: FunctionType, index: int, value: Any) -> None:
    defaults = function.__defaults__ or ()
    function.__defaults__ = (*defaults[:index], value, *defaults[index + 1 :])


class Finder:
    """Collects the references to the objects whose addresses are in `wanted`.

    `home` is the globals of the module being searched, whose imports have their own turn. Without
    a home, the search follows a function into its module.
    """

    def __init__(self, wanted: Container[int], is_left_alone: Callable[[Names], bool]) -> None:
        self._wanted, self._is_left_alone = wanted, is_left_alone
        self._seen: set[int] = set()
        self.references: list[Reference] = []

    def visit_globals(self, names: Names) -> None:
        if id(names) not in self._seen:
            self._visit_items(names, MAX_DEPTH, names)

    def visit(self, item: Any, depth: int = MAX_DEPTH, home: Names | None = None) -> None:
        kind = type(item)
        if depth == 0 or not gc.is_tracked(item) or id(item) in self._seen:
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
        elif kind is MethodType or kind is partial:
            self.visit(item.__func__ if kind is MethodType else item.func, depth, home)
            self.visit(item.__self__ if kind is MethodType else item.keywords, depth, home)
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

    def _consider(self, reference: Reference, depth: int, home: Names | None) -> None:
        with suppress(ValueError):  # an empty cell
            if id(reference.get()) in self._wanted:
                self.references.append(reference)
            else:
                self.visit(reference.get(), depth, home)

    def _visit_items(self, container: Any, depth: int, home: Names | None) -> None:
        self._seen.add(id(container))
        pairs = container.items() if type(container) is dict else enumerate(container)
        for key, value in list(pairs):
            if id(value) in self._wanted:
                accessors = container.__getitem__, container.__setitem__
                self.references.append(Reference(*(partial(f, key) for f in accessors)))
            else:
                self.visit(value, depth, home)

    def _visit_class(self, owner: type, depth: int, home: Names | None) -> None:
        self._seen.add(id(owner))
        for name, value in list(vars(owner).items()):
            if type(value) is staticmethod:
                # It must be wrapped again, or NumPy's function would bind as a method.
                def wrap(function: Any, name: str = name) -> None:
                    setattr(owner, name, staticmethod(function))

                self._consider(Reference(partial(getattr, owner, name), wrap), depth, home)
            elif id(value) in self._wanted:
                accessors = partial(getattr, owner, name), partial(setattr, owner, name)
                self.references.append(Reference(*accessors))
            else:
                self.visit(value.__func__ if type(value) is classmethod else value, depth, home)

    def _visit_function(self, function: FunctionType, depth: int, home: Names | None) -> None:
        self._seen.add(id(function))
        if home is None:
            self.visit_globals(function.__globals__)
        for index, default in enumerate(function.__defaults__ or ()):
            if id(default) in self._wanted:
                get = partial(lambda index: (function.__defaults__ or ())[index], index)
                self.references.append(Reference(get, partial(set_default, function, index)))
        self.visit(function.__kwdefaults__, depth + 1, home)
        for cell in function.__closure__ or ():
            accessors = (partial(f, cell, "cell_contents") for f in (getattr, setattr))
            self._consider(Reference(*accessors), depth, home)
