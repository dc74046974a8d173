"""A shape's postfix expression, compiled to steps for its value and edges for its partials."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc

from .operations cimport (
    ARGUMENT, CONSTANT, OP_evenly, OP_fmax, OP_fmin, OP_maximum, OP_minimum, OP_subtract,
    OP_ties, OPERATION_COUNT, OPERATION_TABLE, PASSIVE
)

from .operations import OPERANDS_READ

ROLES = {
    "statement": STATEMENT,
    "guard": GUARD,
    "input": INPUT,
    "result": RESULT,
    "unlisted": STATEMENT,  # it runs as one that has no arguments
}
CONVENTIONS = {
    "kink": AT_KINK, "zero-times-infinity": ZERO_TIMES_INFINITY, "zero-times-nan": ZERO_TIMES_NAN
}
ARGUMENT_LIMIT = MAX_ARGUMENTS
CONSTANT_LIMIT = MAX_CONSTANTS


@cython.final
cdef class Program:
    """Without an expression, a program only knows its number of arguments."""

    def __init__(self, Role role, bytes postfix, int arguments):
        cdef int passive = postfix.count(PASSIVE), constants = postfix.count(CONSTANT)
        cdef Py_ssize_t operations = len(postfix) - arguments - passive - constants
        if not 0 <= arguments <= MAX_ARGUMENTS - passive:
            raise ValueError(f"a statement has more than {MAX_ARGUMENTS} arguments")
        if constants > MAX_CONSTANTS or operations > MAX_OPERATIONS:
            raise ValueError(
                f"a statement has more than {MAX_CONSTANTS} constants"
                f" or {MAX_OPERATIONS} operations"
            )
        self.code.role, self.postfix = role, postfix
        self.code.arguments = arguments
        self.code.numbers = passive + constants + (role == GUARD)
        if postfix:
            if postfix.count(ARGUMENT) != arguments:
                raise ValueError("an expression does not match its number of arguments")
            self.code.steps = <Step*>PyMem_Malloc(len(postfix) * sizeof(Step))
            self.code.edges = <Edge*>PyMem_Malloc(len(postfix) * sizeof(Edge))
            self.code.argument_weights = <uint16_t*>PyMem_Malloc(len(postfix) * sizeof(uint16_t))
            self.code.is_read = <uint8_t*>PyMem_Calloc(len(postfix) + 1, 1)
            if not (
                self.code.steps and self.code.edges and self.code.argument_weights
                and self.code.is_read
            ):
                raise MemoryError
            self.translate(postfix)
            if not self.link_ties(postfix):
                self.link_edges()
            self.mark_reads()

    def __dealloc__(self):
        PyMem_Free(self.code.steps)
        PyMem_Free(self.code.edges)
        PyMem_Free(self.code.argument_weights)
        PyMem_Free(self.code.is_read)

    def describe(self):
        """The steps, the edges, each argument's weight, the root, and the steps that are tests."""
        cdef Code* code = &self.code
        return (
            [tuple(dict(code.steps[i]).values()) for i in range(code.step_count)],
            [tuple(dict(code.edges[i]).values()) for i in range(code.edge_count)],
            [code.argument_weights[i] for i in range(code.arguments if code.steps else 0)],
            code.root,
            {
                i: compares(code.steps[i].operation)
                for i in range(code.step_count) if is_test(code.steps[i].operation)
            },
        )

    cdef int translate(self, bytes postfix) except -1:
        cdef uint16_t[MAX_SLOTS] stack
        cdef int depth = 0, argument = 0, number = self.code.arguments, arity
        cdef int first_step = self.code.arguments + self.code.numbers
        cdef unsigned char token
        for token in postfix:
            if token == ARGUMENT:
                stack[depth] = argument
                argument += 1
            elif token == PASSIVE or token == CONSTANT:
                stack[depth] = number
                number += 1
            else:
                if token >= OPERATION_COUNT or depth < OPERATION_TABLE[token].arity:
                    raise ValueError("an operation lacks an operand")
                arity = OPERATION_TABLE[token].arity
                depth -= arity
                # Operands that the operation lacks repeat its last one, so all three can be read.
                self.code.steps[self.code.step_count] = Step(
                    token, stack[depth], stack[depth + (arity > 1)], stack[depth + arity - 1]
                )
                stack[depth] = first_step + self.code.step_count
                self.code.step_count += 1
            depth += 1
        if depth != 1:
            raise ValueError("an expression has operands left over")
        self.code.root = stack[0]
        return 0

    cdef int link_ties(self, bytes postfix) except -1:
        """If it is evenly(ties(chain)), link the root to each argument directly, and say so."""
        cdef bint is_even = postfix[len(postfix) - 1] == OP_evenly
        cdef int chained = self.code.step_count - 1 - is_even, i
        if OP_evenly not in postfix and OP_ties not in postfix:
            return False
        if chained < 1 or self.code.steps[chained].operation != OP_ties or any(
            [
                self.code.steps[i].operation not in (OP_maximum, OP_minimum, OP_fmax, OP_fmin)
                for i in range(chained)
            ]
        ):
            raise ValueError("ties are counted in something other than a chain of extremes")
        if not is_even:
            return False
        cdef Step* root = &self.code.steps[chained + 1]
        root.a = self.code.steps[chained].a
        for i in range(self.code.arguments):
            self.code.edges[i] = Edge(3 * OP_evenly, i, root.b, root.b, self.code.root, 0)
            self.code.argument_weights[i] = i + 1
        self.code.edge_count, self.code.has_kinks = self.code.arguments, True
        return True

    cdef void link_edges(self) noexcept:
        cdef bint[MAX_SLOTS] active
        cdef uint16_t[MAX_SLOTS] weight
        cdef int first_step = self.code.arguments + self.code.numbers, i, operand
        cdef uint16_t child
        cdef Step step
        for i in range(first_step):
            active[i] = i < self.code.arguments
        for i in range(self.code.step_count):
            step = self.code.steps[i]
            self.code.has_kinks |= OPERATION_TABLE[step.operation].kink[1] != 0  # more than "0"
            if is_test(step.operation) and not self.code.has_tests:
                self.code.has_tests, self.code.first_test = True, i
            active[first_step + i] = active[step.a] or active[step.b] or active[step.c]
        weight[self.code.root] = 0
        for i in reversed(range(self.code.step_count)):
            step = self.code.steps[i]
            for operand in range(OPERATION_TABLE[step.operation].arity):
                child = step.a if operand == 0 else step.b if operand == 1 else step.c
                if not active[child]:
                    continue
                weight[child] = weight[first_step + i]
                if step.operation == OP_add or (step.operation == OP_subtract and operand == 0):
                    continue
                self.code.edges[self.code.edge_count] = Edge(
                    3 * step.operation + operand,
                    step.a, step.b, step.c, first_step + i, weight[child],
                )
                self.code.edge_count += 1
                weight[child] = self.code.edge_count
        for i in range(self.code.arguments):
            self.code.argument_weights[i] = weight[i]

    cdef int mark_reads(self) except -1:
        cdef int first_step = self.code.arguments + self.code.numbers, i
        cdef Edge edge
        cdef Step step
        for i in range(self.code.edge_count):
            edge = self.code.edges[i]
            for letter, slot in zip("abcr", (edge.a, edge.b, edge.c, edge.result)):
                self.code.is_read[<int>slot] |= letter in OPERANDS_READ[edge.rule]
        for i in reversed(range(self.code.step_count)):
            step = self.code.steps[i]
            if self.code.is_read[first_step + i]:
                self.code.is_read[step.a] = self.code.is_read[step.b] = True
                self.code.is_read[step.c] = True
        return 0
