"""One expression over whole arrays, written as an entry for each element."""

cimport cython

from ...core.operations cimport ARGUMENT, CONSTANT, PASSIVE
from ...core.program cimport GUARD, MAX_SLOTS, run_steps
from .writer cimport RecentHead, commit, head_for, make_room, write_partials


@cython.final
cdef class Lane:
    """Holds the elements of a pending operation, in vectors that nothing else changes.

    A result's identifiers are copied to `target`, once they are known.
    """


cdef int write_elements(
    TapeWriter writer,
    RegionWatch watch,
    HeadKey* key,
    int length,
    const Elements* leaves,
    const Elements* result,
    bint keeps_partials,
) except -1:
    """The key's leaves must all be arguments. Each element gets those that are active in it."""
    cdef int[MAX_SLOTS] places
    cdef double[MAX_SLOTS] slots, weights
    cdef int leaf_count = 0, k, active, count
    for k in range(length):
        if key.postfix[k] == ARGUMENT:
            places[leaf_count] = k
            leaf_count += 1
    cdef const RecentHead* head = NULL
    cdef uint32_t* arguments
    cdef double* numbers
    cdef uint32_t identifier
    cdef unsigned char token
    cdef Py_ssize_t element, index
    cdef const Elements* leaf
    for element in range(result.size):
        make_room(writer)
        arguments = writer.arguments + writer.argument_count
        numbers = writer.numbers + writer.number_count
        active = count = 0
        for k in range(leaf_count):
            leaf = &leaves[k]
            index = element * leaf.step
            identifier = leaf.identifiers[index] if leaf.identifiers else 0
            if identifier:
                token, arguments[active], slots[active] = ARGUMENT, identifier, leaf.values[index]
                active += 1
            else:
                token = PASSIVE if leaf.identifiers else CONSTANT
                numbers[count] = leaf.values[index]
                count += 1
            if key.postfix[places[k]] != token:
                key.postfix[places[k]], head = token, NULL
        if active == 0:
            continue
        if head == NULL:
            head = head_for(writer, key, length)
        if key.role == GUARD:
            numbers[count] = result.values[element]
            commit(writer, head, count + 1)
        else:
            if keeps_partials:
                for k in range(count):
                    slots[active + k] = numbers[k]
                run_steps(head.code, slots)
                write_partials(writer, head.code, slots, weights, key.site)
                count = active
            result.identifiers[element] = commit(writer, head, count)
            if watch is not None:
                watch.check(arguments, active, key.site)
        if key.new_calls:
            key.new_calls, head = 0, NULL
    return 0
