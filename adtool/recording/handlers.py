"""Reads from a function's bytecode which errors its `except` clauses would catch."""

import builtins
import dis
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, lru_cache
from types import CodeType
from typing import Any

from .kernels.callstack import CATCHES

EVERYTHING = (BaseException,)
PADDING = ("NOP", "NOT_TAKEN", "EXTENDED_ARG", "PUSH_NULL", "BUILD_TUPLE")
STATEMENT_ENDS = ("STORE_", "POP_", "RERAISE", "RAISE_", "RETURN_", "JUMP_", "DELETE_")
WARNING_FILTERS = {"simplefilter", "filterwarnings"}


@lru_cache(maxsize=1024)
def disassembled(code: CodeType, exception_table: bytes) -> tuple[list[Any], list[dis.Instruction]]:
    """Code that differs only in its `exception_table` may compare equal."""
    listing = dis.Bytecode(code)
    return listing.exception_entries, list(listing)  # type: ignore[attr-defined]


class Handlers:
    """What a name in an `except` clause stands for may change between two recordings."""

    def __init__(self, code: CodeType, names: dict[str, Any]) -> None:
        self._code, self._names = code, names
        self._entries, self._instructions = disassembled(code, code.co_exceptiontable)
        self._starts = [entry.start for entry in self._entries]
        self._index_at = {item.offset: index for index, item in enumerate(self._instructions)}
        self._caught_from = cache(self._caught_from)  # type: ignore[method-assign]

    def ranges(self) -> Iterator[tuple[int, int, int]]:
        """The offsets at which each protected range starts and ends, and what it `catches`."""
        return ((own.start, own.end, self._caught_from(own.target)) for own in self._entries)

    def catches(self, offset: int) -> int:
        """The bits of CATCHES for the errors that would be caught, if they arose there."""
        index = bisect_right(self._starts, offset) - 1
        if index < 0 or offset >= self._entries[index].end:
            return 0
        return self._caught_from(self._entries[index].target)

    def _caught_from(self, handler: int) -> int:
        """By a handler, or by those around it."""
        classes = tuple(self._classes(handler))
        caught = {error for error in CATCHES if issubclass(error, classes)}
        # A warning is raised only under a filter, which a broad `except` alone does not suggest.
        if issubclass(Exception, classes) and WARNING_FILTERS.isdisjoint(self._code.co_names):
            caught.discard(RuntimeWarning)
        return sum(CATCHES[error] for error in caught) | self.catches(handler)

    def _classes(self, handler: int) -> Iterator[type]:
        index = self._index_at[handler]
        if self._instructions[index].opname != "PUSH_EXC_INFO":
            return  # it cleans up and raises again
        index += 1
        while True:
            loads = []
            while not (name := self._instructions[index].opname).startswith(
                ("CHECK_E", *STATEMENT_ENDS)
            ):
                if name == "WITH_EXCEPT_START":
                    yield from self._suppressed_at(handler)
                    return
                loads += [self._instructions[index]] * (name not in PADDING)
                index += 1
            if not name.startswith("CHECK_E"):
                is_bare_except = name == "POP_TOP" and not loads
                yield from EVERYTHING * is_bare_except
                return
            yield from self._named_by(loads) if name == "CHECK_EXC_MATCH" else EVERYTHING
            jump = next(x for x in self._instructions[index:] if x.opname.startswith("POP_JUMP"))
            index = self._index_at[jump.argval]

    def _suppressed_at(self, handler: int) -> tuple[type, ...]:
        """By a `with` whose own expression, just before its block, calls `suppress`."""
        start = min(entry.start for entry in self._entries if entry.target == handler)
        arguments: list[dis.Instruction] = []
        for item in reversed(self._instructions[: self._index_at[start]]):
            if item.argval == "suppress":
                return self._named_by(arguments)
            if item.opname.startswith(STATEMENT_ENDS):
                break
            if item.opname.startswith("LOAD_"):
                arguments.insert(0, item)
        return ()

    def _named_by(self, loads: list[dis.Instruction]) -> tuple[type, ...]:
        """What cannot be looked up without running code may be anything."""
        found: list[Any] = []
        for load in loads:
            if load.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                found.append(self._names.get(load.argval, vars(builtins).get(load.argval)))
            elif load.opname == "LOAD_ATTR" and found:
                found.append(getattr(found.pop(), "__dict__", {}).get(load.argval))
            else:
                return EVERYTHING
        classes = tuple(x for item in found for x in (item if type(item) is tuple else [item]))
        return classes if all(isinstance(item, type) for item in classes) else EVERYTHING
