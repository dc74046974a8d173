"""A chunk's columns as the pointers that the kernels loop over."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc

from .program cimport GUARD, STATEMENT, Program


@cython.final
cdef class HeadTable:
    """The program of each head."""

    def __init__(self, list programs):
        self.programs = programs
        self.size = len(programs)
        self.codes = <Code*>PyMem_Malloc((self.size + 1) * sizeof(Code))
        self.briefs = <Brief*>PyMem_Malloc((self.size + 1) * sizeof(Brief))
        if self.codes == NULL or self.briefs == NULL:
            raise MemoryError
        cdef Py_ssize_t head
        for head, program in enumerate(programs):
            self.codes[head] = (<Program?>program).code
            self.briefs[head] = Brief(
                self.codes[head].arguments,
                self.codes[head].role == STATEMENT,
                self.codes[head].role != GUARD,
                0,
            )

    def __dealloc__(self):
        PyMem_Free(self.codes)
        PyMem_Free(self.briefs)


cdef const uint32_t* first_index(const uint32_t[::1] column) noexcept:
    return &column[0] if column.shape[0] else NULL


@cython.final
cdef class ChunkView:
    def __init__(self, HeadTable table not None, chunk):
        cdef const double[::1] numbers = chunk.numbers
        self.table = table
        self.chunk = chunk
        self.columns.codes, self.columns.briefs = table.codes, table.briefs
        self.columns.heads = first_index(chunk.heads)
        self.columns.arguments = first_index(chunk.arguments)
        self.columns.numbers = &numbers[0] if numbers.shape[0] else NULL
        if isinstance(chunk.results, range):
            self.columns.first_result = chunk.results.start
        else:
            self.columns.results = first_index(chunk.results)
        self.columns.entry_count = len(chunk.heads)
        self.columns.argument_count = len(chunk.arguments)
        self.columns.number_count = len(chunk.numbers)
        self.columns.result_count = len(chunk.results)
