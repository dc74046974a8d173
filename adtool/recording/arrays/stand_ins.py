"""What the names of NumPy's functions mean while recording.

NumPy hands a call over only if an argument is one of our objects. These stand-ins catch the rest:
a new buffer, a conversion, a list of reals.
"""

import sys
from functools import lru_cache, update_wrapper
from importlib.machinery import EXTENSION_SUFFIXES
from pkgutil import resolve_name
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from ..kernels.recording import running_recording
from ..registry import BUFFERS, CONVERSIONS, RULES, Function
from ..source import package_of
from .buffers import as_array, holds_ours, is_active, new_array
from .protocols import apply_function, as_plain
from .ufuncs import rule_for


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


def is_importing(frame: FrameType | None) -> bool:
    """Whether a module's import has begun within the model."""
    while frame is not None and package_of(frame) != "adtool":
        if frame.f_code.co_name == "_call_with_frames_removed":
            return True
        frame = frame.f_back
    return False


def wants_buffers(frame: FrameType) -> bool:
    """Compiled packages need true arrays, unless they are at work on active values."""
    package = package_of(frame)
    if has_compiled_code(package):
        return package != "numpy" and is_active(list(frame.f_locals.values()))
    return not is_importing(frame)  # a module's tables outlive the recording


class NumpyStandIn:
    def __init__(self, plain: Function) -> None:
        self.plain = plain
        update_wrapper(self, plain)

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        plain, recording = self.plain, running_recording()
        if recording is None:
            return plain(*arguments, **options)
        everything = (*arguments, *options.values())
        if holds_ours(everything):
            recording.begin_operation()
            if plain in RULES:
                return apply_function(plain, arguments, options)
            converts = plain is np.full or (plain in CONVERSIONS and holds_ours(everything[0]))
            if converts and (is_active(everything) or wants_buffers(sys._getframe(1))):
                return CONVERSIONS[plain](*arguments, **options)
            if converts:
                arguments = tuple(map(as_plain, arguments))
        result = plain(*arguments, **options)
        if plain not in BUFFERS or type(result) is not np.ndarray or result.dtype != np.float64:
            return result
        is_view = any(
            isinstance(a, np.ndarray) and np.may_share_memory(result, a) for a in everything
        )
        return result if is_view or not wants_buffers(sys._getframe(1)) else new_array(result)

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

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        if recording := running_recording():
            recording.begin_operation()
        return self.plain(*map(with_lists_converted, arguments), **options)

    def reduce(self, array: Any, *arguments: Any, **options: Any) -> Any:
        return self.__getattr__("reduce")(with_lists_converted(array), *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ufunc


def with_lists_converted(item: Any) -> Any:
    return as_array(item) if type(item) in (list, tuple) and holds_ours(item) else item


def ufunc_stand_ins() -> list[NumpyStandIn]:
    ufuncs = {item for item in vars(np).values() if isinstance(item, np.ufunc)}
    return [UfuncStandIn(ufunc) for ufunc in ufuncs if rule_for(ufunc, "__call__", ())]


def numpy_stand_ins() -> list[NumpyStandIn]:
    functions = {*RULES, *CONVERSIONS, *BUFFERS}
    return [NumpyStandIn(function) for function in functions if not isinstance(function, np.ufunc)]
