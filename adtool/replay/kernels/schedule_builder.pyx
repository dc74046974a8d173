"""Sorts a tape's entries by dependency level and shape, into blocks that run as vector loops."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcmp, memcpy

import numpy as np

from ...core.program cimport GUARD, INPUT
from ...core.view cimport ChunkView, Columns, HeadTable
from .block_evaluator cimport BLOCK

cdef enum:
    SHORTEST_RUN = 16  # on average, to be worth a vector loop of its own

cdef struct Item:
    const uint32_t* arguments
    const double* numbers
    uint32_t head, result


def find_levels(views, Py_ssize_t identifier_count, Py_ssize_t entry_count):
    """Each entry's distance from the inputs. The identifiers must be linear."""
    cdef uint32_t[::1] of_value = np.zeros(identifier_count + 1, np.uint32)
    cdef uint32_t[::1] levels = np.empty(entry_count, np.uint32)
    cdef Py_ssize_t entry, done = 0, assigned = 0, k
    cdef const uint32_t* arguments
    cdef const Code* code
    cdef Columns chunk
    cdef uint32_t level
    for view in views:
        chunk = (<ChunkView?>view).columns
        arguments = chunk.arguments
        with nogil:
            for entry in range(chunk.entry_count):
                code, level = &chunk.codes[chunk.heads[entry]], 0
                for k in range(code.arguments):
                    level = max(level, of_value[arguments[k]])
                arguments += code.arguments
                levels[done + entry] = level = level + (code.role != INPUT)
                if code.role != GUARD:
                    assigned += 1
                    of_value[assigned] = level
        done += chunk.entry_count
    return np.asarray(levels)


cdef object starts_of(const uint32_t[::1] keys, Py_ssize_t size):
    cdef int64_t[::1] starts = np.zeros(size + 1, np.int64)
    cdef Py_ssize_t k
    for k in range(keys.shape[0]):
        starts[keys[k] + 1] += 1
    return np.cumsum(starts)


def sorted_places(const uint32_t[::1] levels, const uint32_t[::1] shapes):
    """Each entry's place in a stable order by level and then shape: two counting sorts."""
    cdef Py_ssize_t count = levels.shape[0], k
    cdef int64_t[::1] by_shape = starts_of(shapes, int(np.max(shapes)) + 1)
    cdef int64_t[::1] by_level = starts_of(levels, int(np.max(levels)) + 1)
    cdef uint32_t[::1] order = np.empty(count, np.uint32), places = np.empty(count, np.uint32)
    with nogil:
        for k in range(count):
            order[by_shape[shapes[k]]] = k
            by_shape[shapes[k]] += 1
        for k in range(count):
            places[order[k]] = by_level[levels[order[k]]]
            by_level[levels[order[k]]] += 1
    return np.asarray(places)


cdef Py_ssize_t write_indices(
    const Item* items, int count, int column, const uint32_t* names, uint32_t* out
) noexcept nogil:
    cdef uint32_t[BLOCK] column_names
    cdef int runs = 0, k
    for k in range(count):
        column_names[k] = names[items[k].arguments[column]]
        runs += k == 0 or column_names[k] != column_names[k - 1] + 1
    if runs > 1 and runs * SHORTEST_RUN > count:
        out[0] = 0
        memcpy(out + 1, column_names, count * sizeof(uint32_t))
        return 1 + count
    out[0] = runs = 0
    for k in range(count):
        if k == 0 or column_names[k] != column_names[k - 1] + 1:
            out[0] = runs = runs + 1
            out[2 * runs - 1], out[2 * runs] = column_names[k], 0
        out[2 * runs] += 1
    return 1 + 2 * runs


cdef Py_ssize_t write_numbers(const Item* items, int count, int column, double* out) noexcept nogil:
    cdef int k
    for k in range(count):
        out[k] = items[k].numbers[column]
    return count if memcmp(out, out + 1, (count - 1) * sizeof(double)) else 1


@cython.final
cdef class Schedule:
    """`places` gives each entry's place, and `sizes` and `levels` describe the blocks in order.

    Values are renamed to follow the new order: `names` has each one's new identifier.
    """

    def __init__(
        self,
        views,
        HeadTable table not None,
        bint holds_partials,
        const uint32_t[::1] places,
        const int64_t[::1] sizes,
        const int64_t[::1] levels,
    ):
        self.table, self.holds_partials = table, holds_partials
        self.blocks = <Block*>PyMem_Malloc((sizes.shape[0] + 1) * sizeof(Block))
        if self.blocks == NULL:
            raise MemoryError
        memory = np.empty(places.shape[0] * sizeof(Item) + 1, np.uint8)
        cdef Item* items = <Item*><size_t>memory.ctypes.data
        assigned, arguments, numbers = place_items(views, holds_partials, places, items)
        self.names = np.zeros(assigned + 1, np.uint32)
        cdef uint32_t[::1] names = self.names
        # Memory that is never touched costs nothing, so these are as long as they could be.
        self.indices = np.empty(3 * arguments + numbers + 2 * BLOCK, np.uint32)
        self.numbers = np.empty(numbers + BLOCK)
        cdef Py_ssize_t index, index_count = 0, number_count = 0, written
        cdef uint32_t next_name = 1
        cdef const Code* code
        cdef int count, k
        with nogil:
            for index in range(sizes.shape[0]):
                code, count = &table.codes[items.head], sizes[index]
                if code.role != INPUT:
                    self.blocks[self.block_count] = Block(
                        code, index_count, number_count, next_name, levels[index], count
                    )
                    self.block_count += 1
                for k in range(code.arguments):
                    index_count += write_indices(
                        items, count, k, &names[0], &self.indices[index_count]
                    )
                for k in range(code.arguments if holds_partials else code.numbers):
                    written = write_numbers(items, count, k, &self.numbers[number_count])
                    self.indices[index_count] = written == 1
                    index_count, number_count = index_count + 1, number_count + written
                for k in range(0 if code.role == GUARD else count):
                    names[items[k].result] = next_name
                    next_name += 1
                items += count
        self.indices = np.array(self.indices[:index_count + 1])
        self.numbers = np.array(self.numbers[:number_count + 1])

    @property
    def index_count(self):
        return self.indices.shape[0]

    def __dealloc__(self):
        PyMem_Free(self.blocks)


cdef tuple place_items(views, bint holds_partials, const uint32_t[::1] places, Item* items):
    """Returns the numbers of results, arguments and numbers."""
    cdef Py_ssize_t entry, done = 0, assigned = 0, argument_count = 0, number_count = 0
    cdef const Code* code
    cdef Columns chunk
    for view in views:
        chunk = (<ChunkView?>view).columns
        argument_count += chunk.argument_count
        number_count += chunk.number_count
        for entry in range(chunk.entry_count):
            code = &chunk.codes[chunk.heads[entry]]
            assigned += code.role != GUARD
            items[places[done + entry]] = Item(
                chunk.arguments, chunk.numbers, chunk.heads[entry], assigned
            )
            chunk.arguments += code.arguments
            chunk.numbers += code.arguments if holds_partials else code.numbers
        done += chunk.entry_count
    return assigned, argument_count, number_count
