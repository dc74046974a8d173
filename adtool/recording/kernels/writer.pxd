cimport cython
from libc.stdint cimport uint8_t, uint32_t

from ...core.program cimport GUARD, MAX_SLOTS, Code, run_edges

# A chunk is small enough for its partials to stay in the cache between two passes.
cdef enum:
    CHUNK_ENTRIES = 65536
    CHUNK_VALUES = 524288

cdef enum:
    KEY_PREFIX = 8  # the bytes of a HeadKey before its shape

# What makes a head, laid out so that its bytes are its key.
cdef packed struct HeadKey:
    uint32_t site, new_calls
    uint8_t role
    uint8_t[MAX_SLOTS] postfix


# A head that was used lately. Its key is that of the head's entry in the writer's dict.
cdef struct RecentHead:
    const char* key
    Py_ssize_t length, head
    const Code* code


@cython.final
cdef class Slab:
    cdef object free
    cdef Py_ssize_t most_per_chunk

    cdef void* room(self) except NULL
    cdef object take(self, Py_ssize_t count, bint in_place)


@cython.final
cdef class TapeWriter:
    cdef uint32_t* heads
    cdef uint32_t* arguments
    cdef double* numbers
    cdef Py_ssize_t entry_count, argument_count, number_count
    cdef uint32_t first_result
    cdef readonly uint32_t identifier_count
    cdef public Py_ssize_t position
    cdef public bint chunks_are_transient
    cdef readonly dict notes
    cdef dict head_indices
    cdef tuple slabs
    cdef object sink, find_head
    cdef RecentHead[1024] recent

    cdef int look_up(self, const HeadKey* key, int length, RecentHead* recent) except -1
    cdef int note_conventions(
        self, const Code* code, const double* slots, const double* weights, uint32_t site
    ) except -1
    cdef int open_chunk(self) except -1
    cpdef close_chunk(self)


cdef inline const RecentHead* head_for(
    TapeWriter writer, const HeadKey* key, int length
) except NULL:
    """The head whose postfix expression has `length` tokens. It holds until the next call."""
    cdef RecentHead* recent = &writer.recent[(5 * key.site + 61 * length + key.new_calls) & 1023]
    cdef int differs = recent.length != length + KEY_PREFIX + 1, k
    # Byte by byte, as they have just been written: a wide read would wait for those stores.
    for k in range(0 if differs else recent.length):
        differs |= recent.key[k] ^ (<const char*>key)[k]
    if differs:
        writer.look_up(key, length + KEY_PREFIX + 1, recent)
    return recent


cdef inline bint is_full(TapeWriter writer) noexcept:
    return (
        writer.entry_count == CHUNK_ENTRIES
        or max(writer.argument_count, writer.number_count) > CHUNK_VALUES - MAX_SLOTS
    )


cdef inline int make_room(TapeWriter writer) except -1:
    """Afterwards any entry's arguments and numbers fit at the ends of the writer's columns."""
    if is_full(writer):
        writer.close_chunk()
    return 0


cdef inline uint32_t commit(TapeWriter writer, const RecentHead* head, int number_count) noexcept:
    """Keep the entry at the columns' ends. Returns its result's identifier, or 0 for a guard."""
    writer.heads[writer.entry_count] = head.head
    writer.entry_count += 1
    writer.argument_count += head.code.arguments
    writer.number_count += number_count
    writer.position += 1
    if head.code.role == GUARD:
        return 0
    writer.identifier_count += 1
    return writer.identifier_count


cdef inline int write_partials(
    TapeWriter writer, const Code* code, const double* slots, double* weights, uint32_t site
) except -1:
    """A Jacobian tape cannot be examined later, so note here where a convention decided."""
    if run_edges(code, slots, weights, writer.numbers + writer.number_count) or code.has_kinks:
        writer.note_conventions(code, slots, weights, site)
    return 0
