"""Records operations on whole arrays.

They wait in the same buffer as those on scalars, and fuse by the same rule. A *token* is a real
that stands for a pending array: it lives as long as the array, and its value is a lane's index.
"""

cimport numpy as cnp
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from ....core.operations cimport (
    ARGUMENT, OP_add, OP_multiply, OP_plus_zero, OPERATION_COUNT, OPERATION_TABLE, operation_value
)
from ....core.program cimport MAX_ARGUMENTS, STATEMENT
from ...kernels.array_writer cimport Elements, Lane
from ...kernels.callstack cimport SAME_PASS
from ...kernels.pending cimport GUARD_NODE, ON_LANES, SETTLED, Cell
from ...kernels.real cimport FLOAT, Real, new_real
from ...kernels.writer cimport HeadKey
from .storage cimport ACTIVE_ARRAY, Storage, identifiers_of, new_array, storage_of, values_of

cdef extern from "numpy/arrayobject.h":
    cnp.npy_intp PyArray_CountNonzero(cnp.ndarray)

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
    cdef list lanes = [lane_of(x, like) if token_of(x, like) is None else None for x in operands]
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


cdef int spell_chain(uint8_t* postfix, int operation, int terms, int factors) noexcept:
    """The expression that joins products of arguments by one operation. Returns its length."""
    cdef int length = 0, term, factor
    for term in range(terms):
        for factor in range(factors):
            postfix[length], postfix[length + 1] = ARGUMENT, OP_multiply
            length += 1 + (factor > 0)
        postfix[length] = operation
        length += term > 0
    return length


cdef bytes ending_of_sums(cnp.ndarray sums):
    """What makes a chain of additions NumPy's sum. It matters only to sums that are zero."""
    is_needed = PyArray_CountNonzero(sums) < cnp.PyArray_SIZE(sums)
    return bytes([OP_plus_zero]) if is_needed else b""


cdef cnp.ndarray write_chains(
    Recording recording, int operation, const Elements* leaves, int terms, int factors,
    Py_ssize_t size, bytes then=b"",
):
    """Write such a statement for each element now, `then` some unary operations. Returns their
    identifiers."""
    cdef cnp.ndarray identifiers = cnp.PyArray_ZEROS(1, <cnp.npy_intp*>&size, cnp.NPY_UINT32, False)
    cdef Elements result = Elements(NULL, <uint32_t*>cnp.PyArray_DATA(identifiers), 1, size)
    recording.locate(SAME_PASS)
    cdef HeadKey* key = &recording.pending.key
    cdef int length = spell_chain(key.postfix, operation, terms, factors)
    memcpy(key.postfix + length, <const char*>then, len(then))
    key.role, key.site = STATEMENT, recording.stack.top.place.site
    length += len(then)
    recording.pending.write_each(length, leaves, &result, recording.stack.top.place.depth)
    return identifiers


def fold_rows(Recording recording, int operation, list factors not None, bytes then=b""):
    """One statement for each column. It joins the rows, each a product over the factors.

    A factor is a matrix of values and one of identifiers, or None for those of constants. Returns
    such a pair of vectors. Without a recording, these are passive. `then` has the codes of up to
    two unary operations that follow, which the values here leave out.
    """
    cdef Elements[MAX_ARGUMENTS] leaves
    cdef Py_ssize_t terms, size, count = len(factors), term, k, element
    cdef Elements* leaf
    cdef const double[:, :] values
    cdef const uint32_t[:, :] identifiers
    terms, size = next(iter(factors))[0].shape
    if not (0 <= operation < OPERATION_COUNT and 0 < terms * count <= MAX_ARGUMENTS) or then[2:]:
        raise ValueError("the rows do not make one statement")
    cdef cnp.ndarray results = np.empty(size)
    cdef list kept = []
    for k in range(count if size else 0):
        kept.append(in_one_layout(*factors[k], (terms, size)))
        values, identifiers = kept[k]
        for term in range(terms):
            leaf = &leaves[term * count + k]
            leaf[0] = Elements(&values[term, 0], NULL, values.strides[1] // 8, size)
            if identifiers is not None:
                leaf.identifiers = <uint32_t*>&identifiers[term, 0]
    cdef double* totals = <double*>cnp.PyArray_DATA(results)
    cdef double total = 0, product
    with nogil:
        for element in range(size):
            for term in range(terms):
                product = 1
                for k in range(term * count, (term + 1) * count):
                    product *= leaves[k].values[element * leaves[k].step]
                total = operation_value(operation, total, product, 0) if term else product
            totals[element] = total + 0.0 if operation == OP_add else total
    if recording is None or size == 0:
        return results, np.zeros(size, np.uint32)
    if operation == OP_add and not then:
        then = ending_of_sums(results)
    return results, write_chains(recording, operation, leaves, terms, count, size, then)


def in_one_layout(values, identifiers, tuple shape):
    """So that one step leads to the next element of both."""
    if values.shape != shape or (identifiers is not None and identifiers.shape != shape):
        raise ValueError("the factors differ in shape")
    is_in_step = identifiers is None or values.strides[1] == 2 * identifiers.strides[1]
    if is_in_step and values.flags.aligned:
        return values, identifiers
    return values.copy(), None if identifiers is None else identifiers.copy()
