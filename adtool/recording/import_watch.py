"""Tells of the first import of some modules, which may come in the middle of a recording."""

import sys
from collections.abc import Callable, Container, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class ImportWatch:
    """A finder that leaves the finding to Python's own."""

    def __init__(self, names: Container[str], after_import: Callable[[str], None]) -> None:
        self._names, self._after_import = names, after_import

    def set(self, is_on: bool) -> None:
        if is_on and self not in sys.meta_path:
            sys.meta_path = [self, *sys.meta_path]  # another thread may be going through the list
        elif not is_on and self in sys.meta_path:
            sys.meta_path = [finder for finder in sys.meta_path if finder is not self]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in self._names else None
        loader: Any = spec and spec.loader
        if not hasattr(loader, "__dict__") or isinstance(loader, type):
            return None

        def exec_module(module: ModuleType) -> None:
            del loader.exec_module
            loader.exec_module(module)
            self._after_import(name)

        loader.exec_module = exec_module
        return spec
