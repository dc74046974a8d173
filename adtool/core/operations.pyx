"""The table of operations, as Python sees it."""

ARITIES = {}
CODES = {"argument": ARGUMENT, "passive": PASSIVE, "constant": CONSTANT}
CONDITIONS = set()

cdef int code
for code in range(OPERATION_COUNT):
    name = OPERATION_TABLE[code].name.decode("ascii")
    ARITIES[name] = OPERATION_TABLE[code].arity
    CODES[name] = code
    if OPERATION_TABLE[code].is_condition:
        CONDITIONS.add(name)

NAMES = {value: key for key, value in CODES.items()}
