"""Records operations on whole arrays.

They wait in the same buffer as those on scalars, and fuse by the same rule. A *token* is a real
that stands for a pending array: it lives as long as the array, and its value is a lane's index.
"""

cimport numpy as cnp
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

import numpy as np

from ...core.operations cimport ARGUMENT, OPERATION_COUNT, OPERATION_TABLE
from ...core.program cimport MAX_ARGUMENTS, MAX_SLOTS, STATEMENT, Program, run_steps
from .array_writer cimport Elements, Lane, write_elements
from .callstack cimport SAME_PASS
from .pending cimport GUARD_NODE, ON_LANES, SETTLED, Cell
from .real cimport FLOAT, Real, new_real
from .storage cimport ACTIVE_ARRAY, Storage, identifiers_of, new_array, storage_of, values_of
from .writer cimport HeadKey

cnp.import_array()


cdef cnp.ndarray snapshot(cnp.ndarray source, cnp.ndarray like, int dtype):
    """A copy in C order, broadcast to the shape of `like` unless it is one number."""
    cdef int rank = 0 if source.ndim == 0 else like.ndim
    cdef cnp.ndarray copy = cnp.PyArray_SimpleNew(rank, like.shape, dtype)
    if (
        cnp.PyArray_TYPE(source) == dtype
        and cnp.PyArray_ISCARRAY_RO(source)
        and cnp.PyArray_SAMESHAPE(source, copy)
    ):
        memcpy(copy.data, source.data, cnp.PyArray_NBYTES(copy))
    else:
        cnp.PyArray_CopyInto(copy, source)
    return copy


cdef Lane new_lane(cnp.ndarray values, cnp.ndarray identifiers):
    cdef Lane lane = Lane.__new__(Lane)
    lane.values, lane.identifiers = values, identifiers
    lane.elements.values = <double*>values.data
    lane.elements.step, lane.elements.size = values.ndim > 0, cnp.PyArray_SIZE(values)
    if identifiers is not None:
        lane.elements.identifiers = <uint32_t*>identifiers.data
    return lane


cdef Lane lane_of(operand, cnp.ndarray like):
    cdef cnp.ndarray identifiers = None
    if type(operand) is ACTIVE_ARRAY:
        if storage_of(operand).recording is not None:
            identifiers = snapshot(identifiers_of(operand), like, cnp.NPY_UINT32)
        operand = values_of(operand)
    elif type(operand) is Real:
        if (<Real>operand).recording is not None:
            identifiers = cnp.PyArray_SimpleNew(0, NULL, cnp.NPY_UINT32)
            (<uint32_t*>identifiers.data)[0] = operand.identifier
        operand = (<Real>operand).cell.value
    return new_lane(snapshot(cnp.PyArray_FROM_O(operand), like, cnp.NPY_FLOAT64), identifiers)


cdef Real token_of(operand, cnp.ndarray like):
    """If the operand is the whole result of a pending operation, and is not to be broadcast."""
    if type(operand) is not ACTIVE_ARRAY:
        return None
    cdef Storage storage = storage_of(operand)
    if storage.token is None or storage.token.cell.node < 0:
        return None
    cdef cnp.ndarray values = values_of(operand)
    is_whole = values is storage.token_target and cnp.PyArray_SAMESHAPE(values, like)
    return storage.token if is_whole else None


cdef double add_lane(Recording recording, Lane lane) except -1:
    recording.pending.lanes.append(lane)
    recording.pending.lane_elements += lane.elements.size + 1
    return len(recording.pending.lanes) - 1


cdef Real push(Recording recording, int operation, tuple operands, Lane result):
    """Returns the result's token."""
    cdef cnp.ndarray like = result.values
    cdef Cell[3] cells
    cdef int k, count = len(operands)
    cdef Real token
    # A lane settles its operand, which may end the wait of another that would have fused.
    cdef list lanes = [None if token_of(x, like) is not None else lane_of(x, like) for x in operands]
    for k in range(count):
        token = token_of(operands[k], like)
        if token is not None and token.recording is recording:
            cells[k] = token.cell
        else:
            lane = lanes[k] if lanes[k] is not None else lane_of(operands[k], like)
            cells[k] = Cell(add_lane(recording, lane), ON_LANES, SETTLED)
    token = new_real(None, add_lane(recording, result), 0, FLOAT)
    recording.add(
        operation,
        &cells[0],
        &cells[1] if count > 1 else NULL,
        &cells[2] if count > 2 else NULL,
        &token.cell,
    )
    token.recording = recording
    recording.pending.nodes[token.cell.node].on_lanes = True
    return token


cpdef object record_elements(
    Recording recording, int operation, tuple operands, cnp.ndarray values, into=None
):
    """The active array of an operation's `values`, which are NumPy's. With `into`, that one."""
    if not 0 <= operation < OPERATION_COUNT or OPERATION_TABLE[operation].arity != len(operands):
        raise ValueError("the operands do not fit the operation")
    if recording is None or values is None:
        raise TypeError("a recording and values are needed")
    recording.locate(SAME_PASS)
    array = new_array(values) if into is None else into
    cdef Storage storage = <Storage?>storage_of(array)
    storage.settle()
    storage.activate(recording)
    cdef Lane result = new_lane(
        snapshot(values, values, cnp.NPY_FLOAT64),
        cnp.PyArray_ZEROS(values.ndim, values.shape, cnp.NPY_UINT32, False),
    )
    result.target = identifiers_of(array)
    storage.token = push(recording, operation, operands, result)
    storage.token_target = values_of(array)
    if into is not None:
        cnp.PyArray_CopyInto(storage.token_target, values)
        result.target.fill(0)
    return array


def guard_elements(Recording recording not None, array):
    """Note that the model goes on from these very values."""
    cdef cnp.ndarray values = values_of(array)
    recording.locate(SAME_PASS)
    push(recording, GUARD_NODE, (array,), new_lane(snapshot(values, values, cnp.NPY_FLOAT64), None))


def record_rows(
    Recording recording,
    Program program not None,
    bytes postfix not None,
    const double[:, ::1] values not None,
    uint32_t[:, ::1] identifiers not None,
    list is_constant not None,
):
    """One statement for each column, of an expression whose arguments are the rows.

    Returns their values and identifiers. Without a recording, these are passive.
    """
    cdef Py_ssize_t count = values.shape[0], size = values.shape[1], element, k
    if not (
        0 < count == program.code.arguments == postfix.count(ARGUMENT) == len(is_constant)
        and len(postfix) == count + program.code.step_count
        and (identifiers.shape[0], identifiers.shape[1]) == (count, size)
    ):
        raise ValueError("the rows do not fit the expression")
    cdef Lane result = new_lane(np.empty(size), np.zeros(size, np.uint32))
    cdef double[MAX_SLOTS] slots
    with nogil:
        for element in range(size):
            for k in range(count):
                slots[k] = values[k, element]
            (<double*>result.elements.values)[element] = run_steps(&program.code, slots)
    cdef Elements[MAX_ARGUMENTS] leaves
    cdef HeadKey key
    if recording is not None and size:
        for k in range(count):
            leaves[k].values, leaves[k].step = &values[k, 0], 1
            leaves[k].identifiers = NULL if is_constant[k] else &identifiers[k, 0]
        recording.locate(SAME_PASS)
        memcpy(key.postfix, <const char*>postfix, len(postfix))
        key.role, key.site = STATEMENT, recording.stack.top.place.site
        key.new_calls = recording.pending.count_new_calls(recording.stack.top.place.depth)
        write_elements(
            recording.writer, recording.pending.watch, &key, len(postfix), leaves, &result.elements,
            recording.pending.keeps_partials,
        )
    return result.values, result.identifiers
