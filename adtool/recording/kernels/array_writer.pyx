"""One expression over whole arrays, written as an entry for each element."""

cimport cython

import numpy as np

from ...core.operations cimport ARGUMENT, CONSTANT, PASSIVE
from ...core.program cimport GUARD, MAX_ARGUMENTS, MAX_SLOTS, Program, run_steps
from .writer cimport RecentHead, commit, make_room, write_partials


@cython.final
cdef class Lane:
    """An operand's or a result's elements, in vectors that nothing else changes.

    Constants have no identifiers. A result's are copied to `target` too, once they are known.
    """

    def __init__(self, values, identifiers=None, target=None):
        cdef const double[::1] value_view = values
        cdef uint32_t[::1] identifier_view = identifiers
        self.values, self.identifiers, self.target = values, identifiers, target
        self.size = value_view.shape[0]
        if identifiers is not None and identifier_view.shape[0] != self.size:
            raise ValueError("a lane needs one identifier for each value")
        if self.size:
            self.value_data = &value_view[0]
            self.identifier_data = NULL if identifiers is None else &identifier_view[0]


def map_program(Program program not None, const double[:, ::1] leaves):
    """The values of a program whose leaves are all arguments, with a row of `leaves` each."""
    cdef double[MAX_SLOTS] slots
    result = np.empty(leaves.shape[1])
    cdef double[::1] values = result
    cdef Py_ssize_t element, k
    with nogil:
        for element in range(leaves.shape[1]):
            for k in range(leaves.shape[0]):
                slots[k] = leaves[k, element]
            values[element] = run_steps(&program.code, slots)
    return result


cdef int write_elements(
    TapeWriter writer,
    RegionWatch watch,
    HeadKey* key,
    int length,
    list leaves,
    Lane result,
    bint keeps_partials,
) except -1:
    """The key's leaves must all be arguments. Each element gets those that are active in it."""
    cdef (const double*)[MAX_ARGUMENTS] values
    cdef (uint32_t*)[MAX_ARGUMENTS] identifiers
    cdef int[MAX_ARGUMENTS] places
    cdef double[MAX_SLOTS] slots, weights
    cdef int leaf_count = 0, k, active, count
    for k in range(length):
        if key.postfix[k] == ARGUMENT:
            values[leaf_count] = (<Lane?>leaves[leaf_count]).value_data
            identifiers[leaf_count] = (<Lane>leaves[leaf_count]).identifier_data
            places[leaf_count] = k
            leaf_count += 1
    cdef const RecentHead* head = NULL
    cdef uint32_t* arguments
    cdef double* numbers
    cdef uint32_t identifier
    cdef unsigned char token
    cdef Py_ssize_t element
    for element in range(result.size):
        make_room(writer)
        arguments = writer.arguments + writer.argument_count
        numbers = writer.numbers + writer.number_count
        active = count = 0
        for k in range(leaf_count):
            identifier = identifiers[k][element] if identifiers[k] else 0
            if identifier:
                token, arguments[active], slots[active] = ARGUMENT, identifier, values[k][element]
                active += 1
            else:
                token, numbers[count] = PASSIVE if identifiers[k] else CONSTANT, values[k][element]
                count += 1
            if key.postfix[places[k]] != token:
                key.postfix[places[k]], head = token, NULL
        if active == 0:
            continue
        if head == NULL:
            head = writer.intern(key, length)
        if key.role == GUARD:
            numbers[count] = result.value_data[element]
            commit(writer, head, count + 1)
        else:
            if keeps_partials:
                for k in range(count):
                    slots[active + k] = numbers[k]
                run_steps(head.code, slots)
                write_partials(writer, head.code, slots, weights, key.site)
                count = active
            result.identifier_data[element] = commit(writer, head, count)
            if watch is not None:
                watch.check(arguments, active, key.site)
        if key.new_calls:
            key.new_calls, head = 0, NULL
    if result.target is not None and key.role != GUARD:
        result.target[...] = result.identifiers.reshape(result.target.shape)
    return 0
