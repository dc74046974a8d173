"""Points the names of `math`'s and NumPy's functions at stand-ins while any thread records.

This is the only place where adtool changes other people's modules. A reference that it misses
keeps the plain function, which refuses an active value loudly.
"""

import cmath
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from .arrays.kernels import plain_indexing
from .arrays.stand_ins import (
    NumpyStandIn,
    has_compiled_code,
    is_compiled,
    numpy_stand_ins,
    ufunc_stand_ins,
)
from .bytecode import is_reading_attribute
from .diverting import Diversion
from .import_watch import ImportWatch
from .interpreter import try_rebinding
from .kernels.swapping import Intercepted, ModuleWatch, intercept_conversions, set_method, swap
from .references import Finder, Reference, Search
from .registry import COMPILED_METHODS, EXTREMES, LATE_RULES, MATH_STAND_INS, RULES, Rule
from .source import package_of

Swaps = dict[int, Any]  # by the address of what is replaced

FOR_ALL: dict[int, Any] = {}
# Packages with compiled code of their own rely on a ufunc being that very object.
TO_STAND_INS: dict[int, Any] = {}
TO_PLAIN: dict[int, Any] = {}
SWAPPED: set[int] = set()
SIGNS_OF_USE = {id(math), id(cmath)}
INTERCEPTED_MODULES = (
    "numpy",
    "numpy.fft",
    "numpy.linalg",
    "numpy.lib.stride_tricks",
    "scipy.special",
)
DIVERSIONS: dict[FunctionType, Diversion] = {}
MET: set[str] = set()
INTERCEPTING_CLASSES: dict[ModuleType, type] = {}


def stand_in_for(function: Any) -> Any:
    with _lock:
        meet_modules()
    return TO_STAND_INS.get(id(function), function)


def is_left_alone(names: dict[str, Any]) -> bool:
    """adtool and NumPy's core need the plain functions, and compiled code trusts them."""
    name = str(names.get("__name__"))
    is_own = name.partition(".")[0] in ("adtool", "numpy") and not name.startswith("numpy.lib._")
    return name not in ("math", "cmath") and (is_own or is_compiled(names))


def intercepting_class(module: ModuleType) -> type:
    """A class for a module of functions, which gives stand-ins to Python code only.

    Compiled code looks `np.empty` up too, and would crash on what the stand-in returns.
    """

    def attribute(name: str, stand_in: Any) -> Intercepted:
        def choose(value: object) -> object:
            frame = sys._getframe(1)
            if value is not stand_in.plain or not is_reading_attribute(frame, name):
                return value
            is_limited = id(value) not in FOR_ALL and has_compiled_code(package_of(frame))
            return value if is_limited else stand_in

        return Intercepted(vars(module), name, choose)

    swapped = {n: TO_STAND_INS[id(v)] for n, v in vars(module).items() if id(v) in TO_STAND_INS}
    members = {name: attribute(name, stand_in) for name, stand_in in swapped.items()}
    # Python 3.14 reads a module's dict past its class once the code is warm, unless that has this.
    return type("module", (ModuleType,), {**members, "__getattr__": ModuleType.__getattribute__})


_lock = threading.RLock()
_users = 0
_roots: list[object] = []
_repeated: Search | None = None
"""The search that was swapped again, if nothing else has been."""
# A module is searched again only once it has gained a name: SciPy alone has a thousand.
_watch = ModuleWatch()
_references: dict[str, list[Reference]] = {}


def is_imported(name: str) -> bool:
    spec = getattr(sys.modules.get(name), "__spec__", None)
    return spec is not None and not getattr(spec, "_initializing", False)


def stand_in_by(rule: Rule, plain: Any) -> NumpyStandIn:
    RULES[plain] = rule
    return NumpyStandIn(plain)


def divert(module: str) -> None:
    """A name that this release of the module lacks is left out."""
    for name, rule in LATE_RULES[module].items():
        function: Any = sys.modules[module]
        for part in name.split("."):
            function = getattr(function, part, None)
        if type(function) is FunctionType and function not in DIVERSIONS:
            DIVERSIONS[function] = Diversion(function, partial(stand_in_by, rule))


def meet_modules(just_imported: str = "") -> None:
    """SciPy's functions get their stand-ins once somebody has imported it."""
    if not FOR_ALL:
        FOR_ALL.update({id(s.plain): s for s in (*MATH_STAND_INS, *EXTREMES, *numpy_stand_ins())})
        TO_STAND_INS.update(FOR_ALL)
    for name in {*INTERCEPTED_MODULES, *LATE_RULES} - MET:
        if name != just_imported and not is_imported(name):
            continue
        MET.add(name)
        if name in LATE_RULES:
            divert(name)
        if name in INTERCEPTED_MODULES:
            for stand_in in ufunc_stand_ins(module := sys.modules[name]):
                TO_STAND_INS.setdefault(id(stand_in.plain), stand_in)
            TO_PLAIN.update({id(stand_in): stand_in.plain for stand_in in TO_STAND_INS.values()})
            SWAPPED.update(TO_STAND_INS, TO_PLAIN)
            SIGNS_OF_USE.update(SWAPPED)
            INTERCEPTING_CLASSES[module] = intercepting_class(module)
            _watch.forget()


def search_modules() -> None:
    changes = _watch.changes(sys.modules)
    # A notebook gives its names other values all the time.
    changes["__main__"] = getattr(sys.modules.get("__main__"), "__dict__", None)
    for name, names in changes.items():
        earlier, finder = _references.pop(name, []), Finder(SWAPPED, is_left_alone)
        if names is None:
            swap(earlier, TO_PLAIN)
        elif not (SIGNS_OF_USE.isdisjoint(map(id, list(names.values()))) or is_left_alone(names)):
            finder.visit_globals(names)
        if finder.references:
            _references[name] = finder.references


def intercept(is_on: bool) -> None:
    for module, intercepting in INTERCEPTING_CLASSES.items():
        module.__class__ = intercepting if is_on else ModuleType
    plain_indexing.intercept(is_on)
    intercept_conversions(is_on)
    for (owner, name), methods in COMPILED_METHODS.items():
        set_method(owner, name, methods[is_on])
    for diversion in DIVERSIONS.values():
        diversion.set(is_on)
    IMPORT_WATCH.set(is_on)


def swap_everywhere(swaps: Swaps) -> list[Reference]:
    """Returns all references that it knows of."""
    search_modules()
    known: list[Reference] = []
    for name, references in _references.items():
        is_limited = swaps is not TO_PLAIN and has_compiled_code(name.partition(".")[0])
        swap(references, FOR_ALL if is_limited else swaps)
        known += references
    finder = Finder(swaps, is_left_alone)
    for root in _roots:
        finder.visit(root)
    swap(finder.references, swaps)
    intercept(swaps is not TO_PLAIN)
    return known + finder.references


def search_thoroughly() -> list[Reference]:
    global _repeated
    _repeated = None
    meet_modules()
    return swap_everywhere(TO_STAND_INS)


def after_import(name: str) -> None:
    with _lock:
        meet_modules(name)
        for diversion in DIVERSIONS.values():
            diversion.set(_users > 0)


IMPORT_WATCH = ImportWatch(LATE_RULES, after_import)


def repeat(last: Search, roots: tuple[object, ...]) -> None:
    """Only the roots themselves are searched: their closures, but not their modules."""
    global _repeated
    if _users == 1:
        _repeated = last
        last.swap(forwards=True)
        intercept(True)
    finder = Finder(TO_STAND_INS, is_left_alone, enters_modules=False)
    for root in roots:
        finder.visit(root)
    if finder.references:
        _roots.extend(roots)
        search_thoroughly()


@contextmanager
def rebound(*roots: object, last: Search | None = None) -> Iterator[None]:
    """Rebind in all modules and in `roots`. The last thread to leave undoes it all.

    `last` keeps what a search has found, for the next call on the same code.
    """
    global _users, _repeated
    with _lock:
        _users += 1
    try:
        with _lock:
            if last is not None and last.modules == len(sys.modules):
                repeat(last, roots)
            else:
                _roots.extend(roots)
                references = search_thoroughly()
                if last is not None:
                    last.keep(references, TO_PLAIN, len(sys.modules))
        try_rebinding()
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                if _repeated is not None and _repeated.modules == len(sys.modules):
                    _repeated.swap(forwards=False)
                    intercept(False)
                else:
                    swap_everywhere(TO_PLAIN)
                _repeated = None
                _roots.clear()
