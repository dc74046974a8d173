"""What the names of NumPy's functions mean while recording.

NumPy hands a call over only if an argument is one of our objects. These stand-ins catch the rest:
a new buffer, a conversion, a list of reals.
"""

import sys
import traceback
from contextlib import suppress
from functools import lru_cache, update_wrapper
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import islice
from pkgutil import resolve_name
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from ..complex.buffers import as_complex_buffer
from ..dispatching import follow
from ..registry import BUFFERS, CONVERSIONS, RULES, UFUNC_METHODS, Function, Role
from ..source import package_of
from .kernels.entry_points import StandInBase
from .kernels.operands import holds_complex, holds_ours, plain_within
from .kernels.storage import as_buffer
from .operands import Unsupported, as_array, is_active, is_array
from .results import leaves
from .signatures import Call, signature_of
from .ufuncs import rule_for

WRAPPER_DEPTH = 3  # SciPy calls NumPy through a layer of its own
IMPORT_DEPTH = 40  # so that a new array costs no more in deep recursion


@lru_cache(maxsize=1)
def compiled_packages(loaded_modules: int) -> set[str]:
    return {
        name.partition(".")[0]
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType and is_compiled(vars(module))
    }


def is_compiled(names: dict[str, Any]) -> bool:
    return str(names.get("__file__")).endswith(tuple(EXTENSION_SUFFIXES))


def has_compiled_code(package: str) -> bool:
    return package in compiled_packages(len(sys.modules))


def is_importing(frame: FrameType) -> bool:
    """Whether a module's import has begun within the model."""
    for caller, _ in islice(traceback.walk_stack(frame), IMPORT_DEPTH):
        if caller.f_code.co_name == "_call_with_frames_removed":
            return True
        if package_of(caller) == "adtool":
            break
    return False


def wants_buffers(frame: FrameType) -> bool:
    """Compiled packages need true arrays, unless they are at work on active values."""
    package = package_of(frame)
    if has_compiled_code(package):
        is_numpys_core = package == "numpy" and "polynomial" not in frame.f_globals[
            "__name__"
        ].split(".")
        callers = islice(traceback.walk_stack(frame), 0 if is_numpys_core else WRAPPER_DEPTH)
        own = (caller for caller, _ in callers if package_of(caller) == package)
        return any(is_active(list(caller.f_locals.values())) for caller in own)
    return not is_importing(frame)  # a module's tables outlive the recording


def view_of_objects(function: Function, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """If that is what the call gives. Writes to a copy of the reals would not reach them."""
    rule, source = RULES[function], next(iter(arguments), None)
    if (
        type(source) is not np.ndarray
        or source.dtype != object
        or Role.MOVED not in rule.roles.values()
    ):
        return None
    dtype = Call.bind(function, arguments, options, signature_of(function).positional).get("dtype")
    if (
        rule.target
        or holds_ours((*arguments[1:], *options.values()))
        or dtype not in (None, object)
    ):
        return None
    result = function(*arguments, **options)
    return result if np.may_share_memory(leaves(result)[0], source) else None


class NumpyStandIn(StandInBase):
    def __init__(self, plain: Function) -> None:
        super().__init__(plain)
        update_wrapper(self, plain)

    def call(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        plain, everything = self.plain, (*arguments, *options.values())
        if plain in RULES and (always := RULES[plain].always):
            return always(plain, *arguments, **options)
        if plain in RULES and holds_ours(everything, True):
            if plain not in CONVERSIONS or is_active(everything) or wants_buffers(sys._getframe(1)):
                view = view_of_objects(plain, arguments, options)
                return follow(plain, arguments, options) if view is None else view
            arguments = tuple(a if is_array(a) else plain_within(a) for a in arguments)
        result = plain(*arguments, **options)
        if plain not in BUFFERS or type(result) is not np.ndarray or result.dtype.char not in "dD":
            return result
        is_view = any(
            hasattr(a, "__array__") and not is_array(a) and np.may_share_memory(result, a)
            for a in everything
        )
        if is_view or not wants_buffers(sys._getframe(1)):
            return result
        return as_complex_buffer(as_buffer(result))

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.plain

    def __hash__(self) -> int:
        return hash(self.plain)

    def __reduce__(self) -> Any:
        return resolve_name, (
            f"{getattr(self.plain, '__module__', 'numpy')}:{self.plain.__name__}",
        )

    def __repr__(self) -> str:
        return repr(self.plain)


class UfuncStandIn(NumpyStandIn):
    """NumPy would make an object array of `[x, 1.0]`, and find no method `exp` on its float."""

    def call(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        inputs = map(as_input, arguments[: self.plain.nin])
        return self.plain(*inputs, *arguments[self.plain.nin :], **options)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.plain, name)
        if name not in UFUNC_METHODS or name == "at":
            return member
        return lambda *arguments, **options: member(*map(as_input, arguments), **options)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ufunc


def as_input(item: Any) -> Any:
    if type(item) in (list, tuple, np.ndarray) and holds_ours(item):
        if holds_complex(item):
            return follow(np.array, (item,), {})
        with suppress(Unsupported):
            return as_array(item)
    return item


def ufunc_stand_ins(module: ModuleType) -> list[NumpyStandIn]:
    ufuncs = {item for item in vars(module).values() if type(item) is np.ufunc}
    return [UfuncStandIn(ufunc) for ufunc in ufuncs if rule_for(ufunc)]


def numpy_stand_ins() -> list[NumpyStandIn]:
    functions = (f for f in {*RULES, *BUFFERS} if not hasattr(f, "__objclass__"))  # no methods
    return [NumpyStandIn(function) for function in functions if not isinstance(function, np.ufunc)]
