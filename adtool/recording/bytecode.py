"""Reads from a function's bytecode where its statements begin and end."""

import dis
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .handlers import Handlers
from .kernels.callstack import FLAGS

# After these, no temporary is left on the stack. Prefixes, as each version has its own variants.
STORES = ("STORE_", "LIST_APPEND", "SET_ADD", "MAP_ADD", "POP_TOP", "YIELD_VALUE", "RETURN_")
CALLS = ("CALL", "PRECALL")
OPERATORS = ("BINARY_OP", "COMPARE_OP")
PLAIN_JUMPS = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
# A right operand longer than this is rare, and only costs its left operand a statement.
LOOKAHEAD = 400
ATTRIBUTE_READS = {dis.opmap.get(name) for name in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")}


def is_reading_attribute(frame: FrameType, name: str) -> bool:
    """Whether the frame's own source asks for it, and not compiled code that it calls."""
    return name in frame.f_code.co_names and frame.f_code.co_code[frame.f_lasti] in ATTRIBUTE_READS


def is_calling(frame: FrameType) -> bool:
    return dis.opname[frame.f_code.co_code[frame.f_lasti]].startswith(CALLS)


def loads_truth_value(instruction: dis.Instruction) -> bool:
    """By LOAD_CONST, or from Python 3.15 by LOAD_COMMON_CONSTANT."""
    is_constant = instruction.opname.startswith("LOAD_") and "CONST" in instruction.opname
    return is_constant and (
        type(instruction.argval) is bool or instruction.argrepr in ("True", "False")
    )


class Listing:
    """A function's instructions, and what the recorder wants to know of each."""

    def __init__(self, code: CodeType) -> None:
        self.instructions = list(dis.get_instructions(code))
        self._index_at = {item.offset: index for index, item in enumerate(self.instructions)}
        self._loops = [
            (self._index_at[item.argval], index)
            for index, item in enumerate(self.instructions)
            if "BACKWARD" in item.opname
        ]
        self._tests_identity = any(
            loads_truth_value(first) and second.opname == "IS_OP"
            for first, second in zip(self.instructions, self.instructions[1:], strict=False)
        )

    def flags(self, index: int) -> int:
        instruction = self.instructions[index]
        if not instruction.opname.startswith(("BINARY", "UNARY", "COMPARE", *CALLS)):
            return 0
        facts = {
            "in_loop": any(begin <= index <= end for begin, end in self._loops),
            "is_call": instruction.opname.startswith(CALLS),
            "is_stored": self.instructions[self._next(index)].opname.startswith(STORES),
            "is_left_operand": self._is_left_operand(index),
            "is_format": instruction.argrepr in ("%", "%="),
            "tests_identity": self._tests_identity,
        }
        return sum(FLAGS[name] for name, holds in facts.items() if holds)

    def _next(self, index: int) -> int:
        index = min(index + 1, len(self.instructions) - 1)
        if self.instructions[index].opname in PLAIN_JUMPS:
            return self._index_at[self.instructions[index].argval]
        return index

    def _is_left_operand(self, index: int) -> bool:
        """Whether the first instruction to take this one's result is a binary operator."""
        above = 0
        for _ in range(LOOKAHEAD):
            index = self._next(index)
            instruction = self.instructions[index]
            above += dis.stack_effect(instruction.opcode, instruction.arg, jump=False)
            if above <= 0:
                return above == 0 and instruction.opname in OPERATORS
        return False


@lru_cache(maxsize=1024)
def places_of(code: CodeType, line_table: bytes) -> tuple[NDArray[np.int32], list[int]]:
    """The table with nothing caught, and its lines.

    Code that differs only in its `line_table` may compare equal.
    """
    listing, rows, lines = Listing(code), [], dict[int, int]()
    statement, line = 0, code.co_firstlineno
    for index, instruction in enumerate(listing.instructions):
        if instruction.positions and instruction.positions.lineno:
            line = instruction.positions.lineno
        # Python 3.11 makes a call from its PRECALL or its CALL, depending on how warm the code is.
        acting = index
        if instruction.opname == "PRECALL":
            acting += 2 if listing.instructions[index + 1].opname == "EXTENDED_ARG" else 1
        place = lines.setdefault(line, len(lines))
        rows.append((acting, statement, place, listing.flags(acting), 0))
        statement += instruction.opname.startswith(STORES)
    units = np.diff([*(item.offset for item in listing.instructions), len(code.co_code)]) // 2
    return np.repeat(np.array(rows, np.int32), units, axis=0), list(lines)


def instruction_table(code: CodeType, names: dict[str, Any]) -> tuple[NDArray[np.int32], list[int]]:
    """For each two-byte code unit: its instruction, statement, line, flags and catches.

    `names` are the function's globals. Lines are indices into the list that comes with the table.
    """
    rows, lines = places_of(code, code.co_linetable)
    table = rows.copy()
    if code.co_exceptiontable:
        for start, end, catches in Handlers(code, names).ranges():
            table[start // 2 : end // 2, -1] = catches
    return table, lines
