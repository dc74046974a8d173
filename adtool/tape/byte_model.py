"""What a tape costs in the memory of an operator-overloading tool such as CoDiPack."""

from typing import Literal, TypeAlias, get_args

Layout: TypeAlias = Literal["codipack2", "codipack3"]
LAYOUTS = get_args(Layout)

IDENTIFIER = 4
NUMBER = 8
ARGUMENT_COUNT = 1
FUNCTION_POINTER = 8

HEAD_BYTES = {
    ("jacobian", "linear"): ARGUMENT_COUNT,
    ("jacobian", "reuse"): ARGUMENT_COUNT + IDENTIFIER,
    # With linear identifiers the value is in the primal vector, and none is overwritten.
    ("primal", "linear"): ARGUMENT_COUNT + FUNCTION_POINTER,
    ("primal", "reuse"): ARGUMENT_COUNT + FUNCTION_POINTER + IDENTIFIER + NUMBER,
}
PRIMAL_HEAD_SURPLUS = {"codipack2": 0, "codipack3": 2}
ARGUMENT_BYTES = {"jacobian": IDENTIFIER + NUMBER, "primal": IDENTIFIER}
PASSIVE_BYTES = {"jacobian": 0, "primal": IDENTIFIER + NUMBER}
CONSTANT_BYTES = {"jacobian": 0, "primal": NUMBER}
VECTOR_BYTES = {"jacobian": NUMBER, "primal": 2 * NUMBER}
# A payload up to this size lies in the tape's stream. A larger one is behind a pointer.
INLINE_PAYLOAD = 65535
CALL_HEAD = 5  # a mark among the statements, the function's number and the payload's size


def call_bytes(payload: int) -> int:
    return CALL_HEAD + payload + (FUNCTION_POINTER if payload > INLINE_PAYLOAD else 0)


def head_bytes(strategy: str, identifiers: str, layout: Layout) -> int:
    surplus = PRIMAL_HEAD_SURPLUS[layout] if strategy == "primal" else 0
    return HEAD_BYTES[strategy, identifiers] + surplus
