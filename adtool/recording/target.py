"""Finds the function that a target names, and passes it arguments by name."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import TargetError, nearest

Model = Callable[..., Any]
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


@contextmanager
def opened(target: Model | str) -> Iterator[Model]:
    """The target's function. Within the block it can import the modules beside it."""
    if callable(target):
        yield target
        return
    where, _, name = str(target).rpartition(":")
    if not where or not name:
        raise TargetError(
            f"{target!r} names no function. Write path/to/model.py:function"
            " or package.module:function."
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
    if not path.is_file() or path.suffix != ".py":
        raise TargetError(f"There is no Python file {path}. Check the path.")
    path = path.absolute()
    root, parts = path.parent, [path.stem.replace(".", "_")]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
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


def find_function(module: ModuleType, dotted_name: str, where: str) -> Model:
    found: Any = module
    for name in dotted_name.split("."):
        if not hasattr(found, name):
            names = [n for n in dir(found) if n[0] != "_" and callable(getattr(found, n, None))]
            hint = nearest(name, names) or f" It has: {', '.join(names[:12]) or 'none'}."
            raise TargetError(f"{where} has no function {dotted_name!r}.{hint}")
        found = getattr(found, name)
    if not callable(found):
        raise TargetError(f"{dotted_name} in {where} is a {type(found).__name__}, not a function.")
    return found  # type: ignore[no-any-return]


def parameters_of(model: Model) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(model).parameters.values())
    except (TypeError, ValueError):
        return None


def argument_names(model: Model) -> list[str]:
    return [p.name for p in parameters_of(model) or [] if p.kind not in VARIADIC]


def bind_by_name(
    model: Model, inputs: Mapping[str, Any], constants: Mapping[str, Any]
) -> Callable[[Mapping[str, Any]], Any]:
    """Check the names, and return a function from the inputs to the model's result."""
    title = getattr(model, "__name__", "The function")
    given = [*inputs, *constants]
    if both := [name for name in inputs if name in constants]:
        raise TargetError(f"{both[0]!r} is given as an input and as a constant. Give it once.")
    parameters = parameters_of(model)
    if parameters is None:
        return lambda values: model(*values.values(), **constants)
    names = argument_names(model)
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for name in given:
            if name not in names:
                raise TargetError(
                    f"{title} has no argument {name!r}.{nearest(name, names)}"
                    f" It takes: {', '.join(names) or 'none by name'}."
                )
    for p in parameters:
        if p.name in names and p.default is p.empty and p.name not in given:
            raise TargetError(
                f"{title} needs the argument {p.name!r}. Give it as an input (--at {p.name}=...)"
                f" or as a constant (--const {p.name}=...)."
            )

    def call(values: Mapping[str, Any]) -> Any:
        named = {**values, **constants}
        positional = [
            named.pop(p.name, p.default) for p in parameters if p.kind is p.POSITIONAL_ONLY
        ]
        return model(*positional, **named)

    return call


def source_file(model: Model) -> str:
    return str(getattr(inspect.getmodule(model), "__file__", ""))
