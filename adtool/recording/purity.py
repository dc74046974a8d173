"""All that a Python function can read, to tell whether a new call must do as an earlier one did.

It errs on one side: whatever it does not know makes the function unknowable.
"""

import builtins
import dis
import sys
from functools import lru_cache, partial
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
import xxhash

from ..trees import attributes_of

MOST_ITEMS = 20_000
PURE_MODULES = (
    *("math", "cmath", "operator", "_operator", "itertools", "_functools"),
    *("numpy", "scipy.special", "scipy.linalg", "scipy.fft"),
)
PURE_BUILTINS = """abs all any bool complex dict divmod enumerate filter float frozenset int
    isinstance len list map max min object pow range reversed round set slice sorted str sum super
    tuple type zip hash"""
PURE = {id(getattr(builtins, name)) for name in PURE_BUILTINS.split()} | {id(SimpleNamespace)}
# NumPy's ways to files, clocks, chance and its own settings.
IMPURE_WORDS = """random matlib testing ctypeslib load save txt fromfile fromregex memmap datetime
    datasource print seterr geterr bufsize"""
# The members that a class is given, and that only describe it or its objects.
BOOKKEEPING = """__dict__ __weakref__ __doc__ __annotations__ __repr__ __dataclass_fields__
    __dataclass_params__ __orig_bases__ __parameters__ __abstractmethods__ _abc_impl __slotnames__
    __replace__ _make _replace _asdict __getnewargs__ __firstlineno__ __static_attributes__
    __getstate__ __setstate__"""
# With these, code can reach what none of its names tells.
REFLECTION = {"__dict__", "__globals__", "__builtins__", "__subclasses__", "__getattribute__"}
TRANSPARENT = (object, SimpleNamespace, dict, list, tuple)
ATOMS = (int, bool, str, bytes, range, type(None), type(...), type(NotImplemented))


class UnknowableError(Exception):
    pass


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    """The globals, the attributes and the imports that it and its inner functions name."""
    found: tuple[dict[str, None], ...] = {}, {}, {}
    for instruction in dis.get_instructions(code):
        if instruction.opcode in dis.hasname:
            is_global = instruction.opname.endswith(("GLOBAL", "GLOBALS", "_NAME"))
            kind = 2 if instruction.opname == "IMPORT_NAME" else 0 if is_global else 1
            found[kind][instruction.argval] = None
    for inner in code.co_consts:
        for own, names in zip(
            found, names_in(inner) if type(inner) is CodeType else (), strict=False
        ):
            own.update(dict.fromkeys(names))
    return tuple(found[0]), tuple(found[1]), tuple(found[2])


def is_within(module: str, packages: tuple[str, ...]) -> bool:
    return any(module == own or module.startswith(f"{own}.") for own in packages)


def is_pure(item: Any) -> bool:
    """Whether it is a library's function, and depends on its arguments alone."""
    if id(item) in PURE or (
        isinstance(item, type) and issubclass(item, BaseException) and item.__module__ == "builtins"
    ):
        return True
    if isinstance(item, np.ufunc):
        return item.types[:1] != ["O" * item.nin + "->" + "O" * item.nout]  # not frompyfunc's
    # A decorator copies the name of the module, but not the globals.
    home = item.__globals__.get("__name__") if type(item) is FunctionType else None
    module, name = getattr(item, "__module__", None), getattr(item, "__qualname__", None)
    if not (isinstance(module, str) and isinstance(name, str) and callable(item)):
        return False
    is_public = getattr(sys.modules.get(module), name, None) is item
    is_library = is_within(module, PURE_MODULES) and (
        home is None or is_within(home, ("scipy", *PURE_MODULES))
    )
    return (
        is_public
        and is_library
        and not any(w in f"{module}.{name}".lower() for w in IMPURE_WORDS.split())
    )


class Reader:
    def __init__(self) -> None:
        self.facts: list[Any] = [np.geterr()]
        self._seen: dict[int, tuple[int, Any]] = {}  # holds each, so that no address is reused
        self._modules: list[tuple[ModuleType, set[str]]] = []
        self._attributes: dict[str, None] = {}

    def read(self, *roots: Any) -> None:
        """A module can be passed around, so each is read under every attribute's name."""
        self._items(roots)
        while due := [
            (m, done, n) for m, done in self._modules for n in self._attributes if n not in done
        ]:
            for module, done, name in due:
                done.add(name)
                if name in vars(module):
                    self._items([name, vars(module)[name]])
                elif "__getattr__" in vars(module) and not is_within(
                    module.__name__, ("scipy", *PURE_MODULES)
                ):
                    raise UnknowableError
        if not REFLECTION.isdisjoint(self._attributes):
            raise UnknowableError

    def _items(self, items: Any) -> None:
        self.facts.append(len(items))
        for item in items:
            self._item(item)

    def _item(self, item: Any) -> None:
        kind = type(item)
        if len(self.facts) > MOST_ITEMS:
            raise UnknowableError
        if kind in ATOMS:
            self.facts.append((kind, item))
        elif kind in (float, complex) or issubclass(kind, np.number | np.bool_ | np.dtype):
            self.facts.append(
                (kind, item.tobytes() if isinstance(item, np.generic) else repr(item))
            )
        elif id(item) in self._seen:
            self.facts.append(("again", self._seen[id(item)][0]))
        else:
            self._seen[id(item)] = len(self._seen), item
            self.facts.append(kind)
            self._composite(item, kind)

    def _composite(self, item: Any, kind: type) -> None:
        if kind is np.ndarray and not item.dtype.hasobject:
            digest = xxhash.xxh3_128_digest(item.ravel("K").view(np.uint8))
            self.facts.append((item.dtype, item.shape, item.strides, item.flags.writeable, digest))
        elif kind in (list, tuple, set, frozenset):
            self._items(item)
        elif kind is dict:
            self._items([*item, *item.values()])
        elif kind is slice:
            self._items([item.start, item.stop, item.step])
        elif kind is ModuleType:
            self._modules.append((item, set()))
        elif (
            kind in (MemberDescriptorType, GetSetDescriptorType) or kind.__name__ == "_tuplegetter"
        ):
            self.facts.append(item)
        elif kind is MethodType:
            self._items([item.__func__, item.__self__])
        elif kind is partial:
            self._items([item.func, item.args, item.keywords])
        elif kind in (staticmethod, classmethod):
            self._item(item.__func__)
        elif kind is property:
            self._items([item.fget, item.fset])
        elif is_pure(item):
            self.facts.append(item)
        elif kind is FunctionType:
            self._function(item)
        elif isinstance(item, type):
            self._class(item)
        else:
            self._object(item, kind)

    def _function(self, function: FunctionType) -> None:
        if (wrapped := getattr(function, "differentiates", None)) is not None:
            self._items(wrapped)
            return
        self.facts.append(function.__code__)
        names, attributes, imports = names_in(function.__code__)
        self._attributes |= dict.fromkeys(attributes)
        scope, known = function.__globals__, vars(builtins)
        try:
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            modules = [sys.modules[n] for name in imports for n in (name, name.partition(".")[0])]
        except (ValueError, KeyError):
            raise UnknowableError from None
        self._items([scope[n] if n in scope else known.get(n) for n in names] + cells + modules)
        self._items([function.__defaults__, function.__kwdefaults__, vars(function)])

    def _class(self, owner: type) -> None:
        """One with compiled methods is unknowable, by those."""
        skipped = BOOKKEEPING.split() + ["__new__"] * ("_fields" in vars(owner))
        if owner.__module__ == "builtins":
            raise UnknowableError
        self._items([*owner.__bases__, {n: v for n, v in vars(owner).items() if n not in skipped}])

    def _object(self, item: Any, kind: type) -> None:
        if any(is_pure(base) and base not in TRANSPARENT for base in kind.__mro__):
            raise UnknowableError  # it has a state that no attribute shows
        self._items([kind, attributes_of(item), getattr(item, "__dict__", None)])
        if isinstance(item, dict):
            self._items([*item, *item.values()])
        elif isinstance(item, list | tuple):
            self._items(item)


def all_that_is_read(*roots: Any) -> list[Any] | None:
    """Equal lists mean equal behaviour. None if there is no telling."""
    reader = Reader()
    try:
        reader.read(*roots)
    except (UnknowableError, RecursionError):
        return None
    return reader.facts
