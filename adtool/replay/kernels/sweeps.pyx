"""Forward and reverse sweeps over one chunk, given the partial of each of its arguments."""

from libc.math cimport isfinite, isnan
from libc.stdint cimport uint32_t

from ...core.operations cimport times
from ...core.view cimport Brief, ChunkView, Columns, entries_to_run, result_at

cdef extern from "directions.h" nogil:
    enum:
        DIRECTIONS
    void forward_directions(
        const Brief*, const uint32_t*, Py_ssize_t, const uint32_t*, const double*,
        const uint32_t*, uint32_t, double*,
    )
    void reverse_directions(
        const Brief*, const uint32_t*, Py_ssize_t, const uint32_t*, const double*,
        const uint32_t*, uint32_t, double*, Py_ssize_t,
    )

WIDTH = DIRECTIONS


def forward(ChunkView view not None, const double[::1] partials, double[::1] tangents):
    cdef const double* first_partial = &partials[0] if partials.shape[0] else NULL
    with nogil:
        push_chunk(view.columns, first_partial, &tangents[0])


cdef void push_chunk(Columns chunk, const double* partials, double* tangents) noexcept nogil:
    cdef Brief head
    cdef Py_ssize_t entry, begin, end = 0, result = 0, k
    cdef double tangent
    for entry in range(entries_to_run(&chunk)):
        head = chunk.briefs[chunk.heads[entry]]
        begin = end
        end += head.arguments
        if head.is_statement:
            tangent = 0
            for k in range(begin, end):
                tangent += partials[k] * tangents[chunk.arguments[k]]
            if isnan(tangent):
                tangent = 0
                for k in range(begin, end):
                    tangent += times(partials[k], tangents[chunk.arguments[k]])
            tangents[result_at(&chunk, result)] = tangent
        result += head.assigns


def reverse(
    ChunkView view not None, const double[::1] partials, double[::1] adjoints, bint keep=False
):
    """With `keep`, a statement's adjoint stays, which is right only for linear identifiers."""
    cdef Columns chunk = view.columns
    cdef const double* first_partial = &partials[0] if partials.shape[0] else NULL
    with nogil:
        if keep:
            sweep_back(chunk, first_partial, &adjoints[0], True)
        else:
            pull_chunk(chunk, first_partial, &adjoints[0])


cdef void pull_chunk(Columns chunk, const double* partials, double* adjoints) noexcept nogil:
    sweep_back(chunk, partials, adjoints, False)


cdef inline void sweep_back(
    Columns chunk, const double* partials, double* adjoints, bint keep
) noexcept nogil:
    cdef const uint32_t* arguments = chunk.arguments + chunk.argument_count
    cdef Py_ssize_t entry, result = chunk.result_count, k
    cdef Brief head
    cdef uint32_t identifier
    cdef double adjoint
    partials += chunk.argument_count
    for entry in reversed(range(entries_to_run(&chunk))):
        head = chunk.briefs[chunk.heads[entry]]
        arguments -= head.arguments
        partials -= head.arguments
        result -= head.assigns
        if not head.is_statement:
            continue
        identifier = result_at(&chunk, result)
        adjoint = adjoints[identifier]
        if adjoint == 0:
            continue
        if not keep:
            adjoints[identifier] = 0
        if isfinite(adjoint):
            for k in reversed(range(head.arguments)):
                adjoints[arguments[k]] += partials[k] * adjoint
        else:
            for k in reversed(range(head.arguments)):
                adjoints[arguments[k]] += times(partials[k], adjoint)


def sweep_directions(
    ChunkView view not None, const double[::1] partials, double[:, ::1] vector, bint forwards
):
    """`vector` has a row of WIDTH directions for each identifier."""
    cdef Columns chunk = view.columns
    cdef const double* first_partial = &partials[0] if partials.shape[0] else NULL
    if vector.shape[1] != DIRECTIONS:
        raise ValueError(f"the vector must have {DIRECTIONS} columns")
    with nogil:
        if forwards:
            forward_directions(
                chunk.briefs, chunk.heads, entries_to_run(&chunk), chunk.arguments, first_partial,
                chunk.results, chunk.first_result, &vector[0, 0],
            )
        else:
            reverse_directions(
                chunk.briefs, chunk.heads, entries_to_run(&chunk),
                chunk.arguments + chunk.argument_count, first_partial + chunk.argument_count,
                chunk.results, chunk.first_result, &vector[0, 0], chunk.result_count,
            )
