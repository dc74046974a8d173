"""Points the names of `math`'s functions at stand-ins while any thread records.

This is the only place where adtool changes other people's modules. A reference that it misses
keeps the plain function, which refuses an active value loudly.
"""

import gc
import math
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

from .math_rules import MATH_STAND_INS

Swaps = Mapping[int, object]  # by the address of what is replaced

TO_STAND_INS: Swaps = {id(stand_in.plain): stand_in for stand_in in MATH_STAND_INS}
TO_PLAIN: Swaps = {id(stand_in): stand_in.plain for stand_in in MATH_STAND_INS}
SIGNS_OF_USE = {id(math), *TO_STAND_INS, *TO_PLAIN}
# Larger containers hold data, not functions, and would make every recording slow.
MAX_CONTAINER = 200
MAX_DEPTH = 4


def stand_in_for(function: Any) -> Any:
    return TO_STAND_INS.get(id(function), function)


class Rebinder:
    """Swaps functions wherever code keeps them: globals, defaults, closures, classes and tables."""

    def __init__(self, swaps: Swaps) -> None:
        self._swaps = swaps
        self._seen: set[int] = set()

    def visit_globals(self, names: dict[str, Any]) -> None:
        if id(names) not in self._seen:
            self._seen.add(id(names))
            self._visit_items(names, list(names.items()), MAX_DEPTH, names)

    def visit(self, item: Any, depth: int, home: dict[str, Any] | None) -> None:
        """`home` is the globals of the module being searched; its imports have their own turn."""
        kind = type(item)
        if depth == 0 or not gc.is_tracked(item) or id(item) in self._seen or kind is ModuleType:
            return
        if kind is FunctionType:
            if home is None or item.__globals__ is home or item.__closure__:
                self._seen.add(id(item))
                self._visit_function(item, depth - 1, home)
        elif kind is dict or kind is list:
            if len(item) <= MAX_CONTAINER:
                self._seen.add(id(item))
                pairs = list(item.items() if kind is dict else enumerate(item))
                self._visit_items(item, pairs, depth - 1, home)
        elif kind is MethodType or kind is partial:
            self.visit(item.__func__ if kind is MethodType else item.func, depth, home)
            self.visit(item.__self__ if kind is MethodType else item.keywords, depth, home)
        elif issubclass(kind, type):
            if home is None or vars(item).get("__module__") == home.get("__name__"):
                self._seen.add(id(item))
                self._visit_class(item, depth - 1, home)
        elif home is None or vars(kind).get("__module__") == home.get("__name__"):
            self.visit(kind, depth, home)
            with suppress(AttributeError):
                self.visit(object.__getattribute__(item, "__dict__"), depth, home)

    def _visit_items(self, container: Any, pairs: list[Any], depth: int, home: Any) -> None:
        for key, value in pairs:
            if id(value) in self._swaps:
                container[key] = self._swaps[id(value)]
            else:
                self.visit(value, depth, home)

    def _visit_class(self, owner: type, depth: int, home: Any) -> None:
        for name, value in list(vars(owner).items()):
            is_static = type(value) is staticmethod
            inner = value.__func__ if type(value) in (staticmethod, classmethod) else value
            if id(inner) in self._swaps:
                swapped: Any = self._swaps[id(inner)]
                with suppress(AttributeError, TypeError):
                    setattr(owner, name, staticmethod(swapped) if is_static else swapped)
            else:
                self.visit(inner, depth, home)

    def _visit_function(self, function: FunctionType, depth: int, home: Any) -> None:
        if home is None:
            self.visit_globals(function.__globals__)
        if function.__defaults__ and any(id(v) in self._swaps for v in function.__defaults__):
            function.__defaults__ = tuple(self._swaps.get(id(v), v) for v in function.__defaults__)
        self.visit(function.__kwdefaults__, depth + 1, home)
        for cell in function.__closure__ or ():
            self._visit_cell(cell, depth, home)

    def _visit_cell(self, cell: CellType, depth: int, home: Any) -> None:
        with suppress(ValueError):  # an empty cell
            if id(cell.cell_contents) in self._swaps:
                cell.cell_contents = self._swaps[id(cell.cell_contents)]
            else:
                self.visit(cell.cell_contents, depth, home)


_lock = threading.RLock()
_users = 0
_roots: list[object] = []
# Most modules never mention `math`. They are searched again only once they have gained a name.
_unconcerned: dict[str, tuple[int, int]] = {}


def concerned_globals() -> Iterator[dict[str, Any]]:
    for name, module in sys.modules.copy().items():
        if not issubclass(type(module), ModuleType) or name.partition(".")[0] == "adtool":
            continue
        names = object.__getattribute__(module, "__dict__")  # a lazy module must not wake up
        state = (id(names), len(names))
        if _unconcerned.get(name) == state:
            continue
        if SIGNS_OF_USE.isdisjoint(map(id, list(names.values()))) and name != "__main__":
            _unconcerned[name] = state
        else:
            yield names


def swap_everywhere(swaps: Swaps, roots: list[object]) -> None:
    rebinder = Rebinder(swaps)
    for root in roots:
        rebinder.visit(root, MAX_DEPTH, None)
    for names in concerned_globals():
        rebinder.visit_globals(names)


@contextmanager
def rebound(*roots: object) -> Iterator[None]:
    """Rebind in all modules and in `roots`. The last thread to leave undoes it all."""
    global _users
    with _lock:
        _users += 1
    try:
        with _lock:
            _roots.extend(roots)
            swap_everywhere(TO_STAND_INS, _roots)
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                # Searching afresh also finds the modules that the model imported meanwhile.
                swap_everywhere(TO_PLAIN, _roots)
                _roots.clear()
