"""Forward and reverse sweeps over one chunk, given the partial of each of its arguments."""

from libc.math cimport isfinite, isnan
from libc.stdint cimport uint32_t

from .operations cimport times
from .program cimport GUARD, STATEMENT, Code
from .view cimport ChunkView, Columns, entries_to_run, result_at


def forward(ChunkView view not None, const double[::1] partials, double[::1] tangents):
    cdef Columns chunk = view.columns
    cdef const Code* code
    cdef Py_ssize_t entry, begin, end = 0, result = 0, k
    cdef double tangent
    with nogil:
        for entry in range(entries_to_run(&chunk)):
            code = &chunk.codes[chunk.heads[entry]]
            begin = end
            end += code.arguments
            if code.role == STATEMENT:
                tangent = 0
                for k in range(begin, end):
                    tangent += partials[k] * tangents[chunk.arguments[k]]
                if isnan(tangent):
                    tangent = 0
                    for k in range(begin, end):
                        tangent += times(partials[k], tangents[chunk.arguments[k]])
                tangents[result_at(&chunk, result)] = tangent
            result += code.role != GUARD


def reverse(
    ChunkView view not None, const double[::1] partials, double[::1] adjoints, bint keep=False
):
    """With `keep`, a statement's adjoint stays, which is right only for linear identifiers."""
    cdef Columns chunk = view.columns
    cdef const Code* code
    cdef Py_ssize_t entry, begin = chunk.argument_count, end, result = chunk.result_count, k
    cdef uint32_t identifier
    cdef double adjoint
    with nogil:
        for entry in reversed(range(entries_to_run(&chunk))):
            code = &chunk.codes[chunk.heads[entry]]
            end = begin
            begin -= code.arguments
            result -= code.role != GUARD
            if code.role != STATEMENT:
                continue
            identifier = result_at(&chunk, result)
            adjoint = adjoints[identifier]
            if adjoint == 0:
                continue
            adjoints[identifier] = adjoint if keep else 0
            if isfinite(adjoint):
                for k in reversed(range(begin, end)):
                    adjoints[chunk.arguments[k]] += partials[k] * adjoint
            else:
                for k in reversed(range(begin, end)):
                    adjoints[chunk.arguments[k]] += times(partials[k], adjoint)
