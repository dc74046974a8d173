"""Finds the function that a target names."""

import ast
import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import MethodType, ModuleType
from typing import Any

from ..errors import TargetError, nearest
from .arguments.templates import Model, Unbuilt, argument_names

MAX_OFFERED = 20


@contextmanager
def opened(target: Model | str) -> Iterator[Model]:
    """The target's function. Within the block it can import the modules beside it."""
    if callable(target):
        yield target
        return
    where, _, name = str(target).rpartition(":")
    if not where or not name:
        file = where or name
        raise TargetError(
            f"{target!r} names no function. Write path/to/model.py:function"
            " or package.module:function."
            + (offer(functions_in(file)) if os.path.isfile(file) else "")
        )
    with imported(where) as module:
        yield find_function(module, name, where)


@contextmanager
def imported(where: str) -> Iterator[ModuleType]:
    """A module, by its name or its file."""
    with ExitStack() as stack:
        if where.endswith(".py") or os.sep in where:
            yield import_file(Path(where), stack)
        else:
            stack.enter_context(on_path(Path.cwd()))
            yield import_named(where)


@contextmanager
def on_path(folder: Path) -> Iterator[None]:
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))


def import_named(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise TargetError(f"{name!r} is neither a module's name nor a .py file.")
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise  # the module exists, and one of its own imports fails
        raise TargetError(
            f"There is no module {name!r}. Install it, or give a file: model.py:function."
        ) from None


def import_file(path: Path, stack: ExitStack) -> ModuleType:
    if not os.path.isfile(path) or path.suffix != ".py":
        raise TargetError(f"There is no Python file {path} that can be read. Check the path.")
    path = path.absolute()
    root, parts = path.parent, [path.stem.replace(".", "_")]
    while os.path.isfile(root / "__init__.py") and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    for folder in dict.fromkeys([root, path.parent]):
        stack.enter_context(on_path(folder))
    # A file called random.py must not take the place of a module that others use.
    name = ".".join(parts)
    while name in sys.modules or name in sys.stdlib_module_names:
        name += "_"
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification is not None
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    stack.callback(sys.modules.pop, name, None)
    # From the text: cached bytecode misses an edit within the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def offer(names: list[str]) -> str:
    if not names:
        return (
            " It defines no function. Put the computation into one, or mark its inputs and outputs"
            " where it stands, with adtool.Recorder."
        )
    shown = ", ".join(names[:MAX_OFFERED]) + ", ..." * (len(names) > MAX_OFFERED)
    return f" It has: {shown}. For code that is no function, use adtool.Recorder."


def functions_in(file: str) -> list[str]:
    """The public ones, and the methods, by the text: to run a flat script may take hours."""

    def within(body: list[ast.stmt], prefix: str) -> Iterator[str]:
        for node in body:
            if isinstance(node, ast.ClassDef):
                yield from within(node.body, f"{prefix}{node.name}.")
            elif isinstance(node, ast.FunctionDef) and node.name[0] != "_":
                yield prefix + node.name

    try:
        return list(within(ast.parse(Path(file).read_bytes()).body, ""))
    except (OSError, SyntaxError, ValueError):
        return []


def find_function(module: ModuleType, dotted_name: str, where: str) -> Model:
    owner: Any = None
    found: Any = module
    for name in dotted_name.split("."):
        if not hasattr(found, name):
            names = [n for n in dir(found) if n[0] != "_" and callable(getattr(found, n, None))]
            own = functions_in(str(module.__file__)) if where.endswith(".py") else names
            hint = nearest(name, names) + offer(own if found is module else names)
            raise TargetError(f"{where} has no function {dotted_name!r}.{hint}")
        owner, found = found, getattr(found, name)
    if not callable(found):
        raise TargetError(f"{dotted_name} in {where} is a {type(found).__name__}, not a function.")
    is_method = isinstance(owner, type) and inspect.isfunction(inspect.getattr_static(owner, name))
    if is_method and argument_names(found)[:1] == ["self"]:
        return MethodType(found, Unbuilt(owner))
    return found  # type: ignore[no-any-return]


def source_file(model: Model) -> str:
    return str(getattr(inspect.getmodule(model), "__file__", ""))
