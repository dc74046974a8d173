from libc.math cimport isfinite, isinf, isnan
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from .operations cimport (
    OP_add, OP_ceil, OP_floor, OP_floor_divide, OP_fsum, OP_greater_equal, OP_higher, OP_less,
    OP_max, OP_rint, OP_ties, OP_trunc, OPERATION_TABLE, exact_sum, operation_is_at_kink,
    operation_partial, operation_partial_tangent, operation_value, times
)

cdef enum:
    MAX_ARGUMENTS = 253  # active and passive together, as in CoDiPack
    MAX_CONSTANTS = 253
    MAX_OPERATIONS = 1024
    MAX_SLOTS = 1536

cdef enum Role:
    STATEMENT  # assigns its expression to a new identifier
    GUARD  # compares its expression with the outcome that follows its other numbers
    INPUT  # takes an identifier whose value comes from outside
    RESULT  # takes an identifier whose value comes from a low-level function

# The conventions that can decide a statement's partials.
cdef enum Convention:
    AT_KINK = 1
    ZERO_TIMES_INFINITY = 2
    ZERO_TIMES_NAN = 4

# A statement is evaluated in slots: first its arguments, then its numbers, then one per step.
cdef struct Step:
    uint16_t operation, a, b, c

# Edge k makes weight k + 1: weight `source` times one partial of the step that fills `result`.
# Weight 0 is that of the root. The terms of a sum need no edge, as they share its weight.
cdef struct Edge:
    uint16_t rule, a, b, c, result, source

cdef struct Code:
    Role role
    int arguments, numbers, step_count, edge_count, root
    bint has_kinks
    bint has_tests  # comparisons, choices or roundings: what may put a replay on an edge
    int first_test
    Step* steps
    Edge* edges
    uint16_t* argument_weights
    uint8_t* is_read  # by slot: whether a partial needs its value


cdef class Program:
    cdef Code code
    cdef readonly bytes postfix

    cdef int translate(self, bytes postfix) except -1
    cdef int link_ties(self, bytes postfix) except -1
    cdef void link_edges(self) noexcept
    cdef int mark_reads(self) except -1


cdef inline double add_chain(const Code* code, const double* slots, int slot) noexcept nogil:
    cdef double[MAX_SLOTS] terms
    cdef int first_step = code.arguments + code.numbers, count = 0
    while slot >= first_step and code.steps[slot - first_step].operation == OP_add:
        terms[count] = slots[code.steps[slot - first_step].b]
        slot = code.steps[slot - first_step].a
        count += 1
    terms[count] = slots[slot]
    return exact_sum(terms, count + 1)


cdef inline bint reads_chain(int operation) noexcept nogil:
    return operation == OP_fsum or operation == OP_ties


cdef inline double chain_value(
    const Code* code, const double* slots, const Step* step
) noexcept nogil:
    """For the operations that look at the leaves below their operand."""
    cdef int count = 0, k
    if step.operation == OP_fsum:
        return add_chain(code, slots, step.a)
    for k in range(code.arguments + code.numbers - (code.role == GUARD)):
        count += slots[k] == slots[step.a]
    return count


cdef inline void load_leaves(
    const Code* code, double* slots, const double* values, const uint32_t* arguments,
    const double* numbers,
) noexcept nogil:
    cdef int k
    for k in range(code.arguments):
        slots[k] = values[arguments[k]]
    for k in range(code.numbers):
        slots[code.arguments + k] = numbers[k]


cdef inline bint is_same(double value, double recorded) noexcept nogil:
    return value == recorded or (isnan(value) and isnan(recorded))


cdef inline double run_steps(const Code* code, double* slots) noexcept nogil:
    """Fill the steps' slots from those of the leaves, and return the statement's value."""
    cdef double* results = slots + code.arguments + code.numbers
    cdef const Step* step
    cdef int i
    for i in range(code.step_count):
        step = &code.steps[i]
        if reads_chain(step.operation):
            results[i] = chain_value(code, slots, step)
        else:
            results[i] = operation_value(
                step.operation, slots[step.a], slots[step.b], slots[step.c]
            )
    return slots[code.root]


cdef inline bint run_edges(
    const Code* code, const double* slots, double* weights, double* partials
) noexcept nogil:
    """Write the statement's partials, given all its slots. `weights` is scratch space.

    Returns whether a product on the way was NaN before the zero rule.
    """
    cdef bint met_nan = False
    cdef const Edge* edge
    cdef double partial
    cdef int i
    weights[0] = 1
    for i in range(code.edge_count):
        edge = &code.edges[i]
        partial = operation_partial(
            edge.rule, slots[edge.a], slots[edge.b], slots[edge.c], slots[edge.result]
        )
        weights[i + 1] = weights[edge.source] * partial
        if isnan(weights[i + 1]):
            weights[i + 1], met_nan = times(weights[edge.source], partial), True
    for i in range(code.arguments):
        partials[i] = weights[code.argument_weights[i]]
    return met_nan


cdef inline void run_tangents(
    const Code* code, const double* slots, double* tangents
) noexcept nogil:
    """Fill the steps' tangents from those of the leaves."""
    cdef int slot = code.arguments + code.numbers, i, operand, source
    cdef const Step* step
    for i in range(code.step_count):
        step = &code.steps[i]
        tangents[slot + i] = 0
        for operand in range(OPERATION_TABLE[step.operation].arity):
            source = step.a if operand == 0 else step.b if operand == 1 else step.c
            if tangents[source] != 0:
                tangents[slot + i] += times(
                    tangents[source],
                    operation_partial(
                        3 * step.operation + operand,
                        slots[step.a], slots[step.b], slots[step.c], slots[slot + i],
                    ),
                )


cdef inline void run_edges_twice(
    const Code* code, double* slots, double* tangents, double* weights, double* changes
) noexcept nogil:
    """Given the leaves, and weight 0 with its tangent: all weights, and their tangents."""
    cdef const Edge* edge
    cdef double partial, change
    cdef int k
    run_steps(code, slots)
    run_tangents(code, slots, tangents)
    for k in range(code.edge_count):
        edge = &code.edges[k]
        partial = operation_partial(
            edge.rule, slots[edge.a], slots[edge.b], slots[edge.c], slots[edge.result]
        )
        change = operation_partial_tangent(
            edge.rule, slots[edge.a], slots[edge.b], slots[edge.result],
            tangents[edge.a], tangents[edge.b],
        )
        weights[k + 1] = times(weights[edge.source], partial)
        changes[k + 1] = times(changes[edge.source], partial) + times(weights[edge.source], change)


cdef inline bint is_kinked(const Step* step, const double* slots, double r) noexcept nogil:
    """A root of zero is a kink too, once it is squared."""
    cdef double a = slots[step.a], b = slots[step.b]
    return operation_is_at_kink(step.operation, a, b, r) or (
        a == 0 and r == 0 and isfinite(b)
        and isinf(operation_partial(3 * step.operation, a, b, slots[step.c], r))
    )


cdef inline int examine(
    const Code* code, const double* slots, const double* weights
) noexcept nogil:
    """Which conventions decided, given the slots and the weights that `run_edges` left."""
    cdef const Edge* edge
    cdef double weight, partial
    cdef int found = 0, i, operation
    for i in range(code.edge_count):
        edge = &code.edges[i]
        operation, weight = edge.rule // 3, weights[edge.source]
        partial = operation_partial(
            edge.rule, slots[edge.a], slots[edge.b], slots[edge.c], slots[edge.result]
        )
        if (weight == 0 and isinf(partial)) or (partial == 0 and isinf(weight)):
            found |= <int>ZERO_TIMES_INFINITY
        if (weight == 0 and isnan(partial)) or (partial == 0 and isnan(weight)):
            found |= <int>ZERO_TIMES_NAN
        if (weight != 0 or OPERATION_TABLE[operation].is_condition) and operation_is_at_kink(
            operation, slots[edge.a], slots[edge.b], slots[edge.result]
        ):
            found |= <int>AT_KINK
    return found


cdef inline bint chooses(int operation) noexcept nogil:
    """Whether it takes one of its operands even at a tie, as a branch would."""
    return OP_max <= operation <= OP_higher


cdef inline bint compares(int operation) noexcept nogil:
    return OP_less <= operation <= OP_greater_equal or chooses(operation)


cdef inline bint is_test(int operation) noexcept nogil:
    return compares(operation) or operation in (
        OP_floor, OP_ceil, OP_trunc, OP_rint, OP_floor_divide
    )


cdef inline bint is_on_edge(int operation, double a, double b, double r) noexcept nogil:
    """Whether the least change could give a test another outcome."""
    return a == b if compares(operation) else operation_is_at_kink(operation, a, b, r)


cdef inline uint64_t with_edge(uint64_t edges, const Code* code, uint32_t place) noexcept nogil:
    """A replay's *edges* are 0 unless a test is on its edge. The upper half has a bit for each such
    shape, and the lower half a digest of the entries."""
    cdef uint32_t digest = <uint32_t>edges + (place + 1) * (2 * place + 0x9E3779B1U)
    return (edges >> 32 | 1ULL << <size_t>code.steps // 8 % 31) << 32 | digest


cdef inline bint has_edge(const Code* code, const double* slots) noexcept nogil:
    cdef const double* results = slots + code.arguments + code.numbers
    cdef const Step* step
    cdef int i
    for i in range(code.first_test, code.step_count):
        step = &code.steps[i]
        if compares(step.operation):
            if slots[step.a] == slots[step.b]:
                return True
        elif is_test(step.operation):
            if is_on_edge(step.operation, slots[step.a], slots[step.b], results[i]):
                return True
    return False
