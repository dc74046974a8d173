"""The table of operations, as Python sees it."""

import re

ARITIES = {}
CODES = {"argument": ARGUMENT, "passive": PASSIVE, "constant": CONSTANT}
CONDITIONS = set()
OPERANDS_READ = []  # by rule: which of a, b, c and r a partial is written in

cdef int code
for code in range(OPERATION_COUNT):
    name = OPERATION_TABLE[code].name.decode("ascii")
    ARITIES[name] = OPERATION_TABLE[code].arity
    CODES[name] = code
    for operand in range(3):
        partial = OPERATION_TABLE[code].partials[operand].decode("ascii")
        OPERANDS_READ.append(set(re.findall(r"\b[abcr]\b", partial)))
    if OPERATION_TABLE[code].is_condition:
        CONDITIONS.add(name)

NAMES = {value: key for key, value in CODES.items()}
