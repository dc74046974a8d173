"""Records a tape's statements again, and then the statements of its reverse sweep."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t

import numpy as np

from ....core.operations cimport (
    ARGUMENT, CONSTANT, OP_add, OP_times, OPERATION_TABLE, PASSIVE, operation_value
)
from ....core.program cimport (
    GUARD, MAX_SLOTS, STATEMENT, Code, Program, is_kinked, is_same, load_leaves, run_steps
)
from ....core.view cimport ChunkView, Columns, Cursor, past_the_end, result_at, step_back
from ...kernels.array_writer cimport Elements
from ...kernels.callstack cimport SAME_PASS
from ...kernels.pending cimport PLAIN, Cell
from ...kernels.real cimport FLOAT, Real, new_real
from ...kernels.recording cimport Recording
from ...kernels.writer cimport HeadKey


@cython.final
cdef class Retracer:
    """Its vectors go by the tape's identifiers, which must be linear.

    `identifiers` are the recording's, and 0 for a passive value. A value *is varied* if it depends
    on an input whose adjoint is wanted. An adjoint is a real, a float, or None for zero.
    """

    cdef Recording recording
    cdef readonly object values, identifiers, is_varied
    cdef readonly list adjoints
    cdef readonly bint has_met_kink
    cdef double[::1] value_of
    cdef uint32_t[::1] identifier_of
    cdef uint8_t[::1] varies

    def __init__(self, Recording recording not None, Py_ssize_t size):
        self.recording, self.adjoints = recording, [None] * size
        self.value_of = self.values = np.zeros(size)
        self.identifier_of = self.identifiers = np.zeros(size, np.uint32)
        self.varies = self.is_varied = np.zeros(size, np.uint8)

    def forward(self, ChunkView view not None, bint check_guards):
        """Stops at a guard that flips, and returns its entry, recorded outcome and new outcome."""
        cdef Columns chunk = view.columns
        cdef const uint32_t* arguments = chunk.arguments
        cdef const double* numbers = chunk.numbers
        cdef double[MAX_SLOTS] slots
        cdef const Code* code
        cdef Py_ssize_t entry, assigned = 0, k
        cdef uint32_t result
        cdef double value
        self.recording.locate(SAME_PASS)
        for entry in range(chunk.entry_count):
            code = &chunk.codes[chunk.heads[entry]]
            if code.role == STATEMENT or code.role == GUARD:
                load_leaves(code, slots, &self.value_of[0], arguments, numbers)
                value = run_steps(code, slots)
                program = view.table.programs[chunk.heads[entry]]
                if code.role == GUARD:
                    if check_guards and not is_same(value, numbers[code.numbers - 1]):
                        return entry, numbers[code.numbers - 1], value
                    self.write(program, arguments, slots, numbers[code.numbers - 1])
                else:
                    result = result_at(&chunk, assigned)
                    self.value_of[result] = value
                    self.identifier_of[result] = self.write(program, arguments, slots, value)
                    for k in range(code.arguments):
                        self.varies[result] |= self.varies[arguments[k]]
                    for k in range(code.step_count if self.varies[result] else 0):
                        self.has_met_kink |= is_kinked(
                            &code.steps[k], slots, slots[code.arguments + code.numbers + k]
                        )
            arguments += code.arguments
            numbers += code.numbers
            assigned += code.role != GUARD
        return None

    cdef uint32_t write(
        self, Program program, const uint32_t* arguments, const double* slots, double value
    ) except? 0:
        """The same statement or guard on the recording. Returns its identifier."""
        cdef Elements[MAX_SLOTS] leaves
        cdef uint32_t identifier = 0, passive = 0
        cdef Elements result = Elements(&value, &identifier, 0, 1)
        cdef HeadKey* key = &self.recording.pending.key
        cdef int length = 0, leaf = 0, argument = 0, number = program.code.arguments
        cdef unsigned char token
        for token in program.postfix:
            if token == ARGUMENT:
                leaves[leaf] = Elements(
                    &slots[argument], &self.identifier_of[arguments[argument]], 0, 1
                )
                leaf, argument = leaf + 1, argument + 1
            elif token == PASSIVE or token == CONSTANT:
                leaves[leaf] = Elements(&slots[number], NULL, 0, 1)
                if token == PASSIVE:
                    leaves[leaf].identifiers = &passive
                leaf, number, token = leaf + 1, number + 1, ARGUMENT
            key.postfix[length], length = token, length + 1
        key.role, key.site = program.code.role, self.recording.stack.top.place.site
        self.recording.pending.write_each(
            length, leaves, &result, self.recording.stack.top.place.depth
        )
        return identifier

    def reverse(self, ChunkView view not None, recipe_for):
        """`recipe_for` is that of nested/recipes.py."""
        cdef Columns chunk = view.columns
        cdef Cursor at = past_the_end(&chunk)
        cdef uint8_t[MAX_SLOTS] wanted
        cdef Py_ssize_t k
        self.recording.locate(SAME_PASS)
        while step_back(&chunk, &at):
            if at.code.role != STATEMENT:
                continue
            if self.adjoints[at.result] is not None and self.varies[at.result]:
                for k in range(at.code.arguments):
                    wanted[k] = self.varies[at.arguments[k]]
                postfix = (<Program>view.table.programs[chunk.heads[at.entry]]).postfix
                self.follow(recipe_for(postfix, (<char*>&wanted[0])[:at.code.arguments]), &at)
                self.recording.settle()  # its temporaries have died, and so they fuse
            self.adjoints[at.result] = None

    cdef int follow(self, recipe, const Cursor* at) except -1:
        cdef list slots = [self.number(at.arguments[k]) for k in range(at.code.arguments)]
        cdef int operation, argument
        slots += [at.numbers[k] for k in range(at.code.numbers)]
        slots += [self.number(at.result), self.adjoints[at.result]]
        slots += recipe.constants
        for operation, a, b, c in <tuple>recipe.steps:
            slots.append(self.apply(operation, slots[a], slots[b], slots[c]))
        for argument, slot in <tuple>recipe.terms:
            self.add_adjoint(at.arguments[argument], slots[slot])
        return 0

    cpdef add_adjoint(self, uint32_t identifier, term):
        """The term must be a float, or a real of the recording."""
        if not 0 < identifier < len(self.adjoints) or (type(term) is not Real and term == 0):
            return
        total = self.adjoints[identifier]
        self.adjoints[identifier] = term if total is None else self.apply(OP_add, total, term, term)

    cdef object number(self, uint32_t identifier):
        cdef uint32_t own = self.identifier_of[identifier]
        value = self.value_of[identifier]
        return new_real(self.recording, value, own, FLOAT) if own else value

    cdef object apply(self, int operation, a, b, c):
        """Operands that the operation lacks repeat its last one."""
        cdef Cell[3] cells
        cells[0], cells[1], cells[2] = cell_of(a), cell_of(b), cell_of(c)
        cdef int arity = OPERATION_TABLE[operation].arity, k
        cdef double value = operation_value(
            operation, cells[0].value, cells[1].value, cells[2].value
        )
        if cells[0].node == cells[1].node == cells[2].node == PLAIN:
            return value
        for k in range(2 if operation == OP_times else 0):
            if cells[k].node == PLAIN and cells[k].value in (0, 1):
                return 0.0 if cells[k].value == 0 else a if k else b
        cdef Real real = new_real(None, value, 0, FLOAT)
        self.recording.add(
            operation, &cells[0], &cells[1] if arity > 1 else NULL,
            &cells[2] if arity > 2 else NULL, &real.cell,
        )
        real.recording = self.recording
        return real


cdef inline Cell cell_of(number) except *:
    return (<Real>number).cell if type(number) is Real else Cell(number, 0, PLAIN)
