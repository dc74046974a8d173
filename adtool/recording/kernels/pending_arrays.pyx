"""Records operations on whole arrays.

They wait in the same buffer as those on scalars, and fuse by the same rule. A *token* is a real
that stands for a pending array: it lives as long as the array, and its value is a lane's index.
"""

from libc.string cimport memcpy

from ...core.program cimport STATEMENT
from .array_writer cimport Lane, write_elements
from .callstack cimport SAME_PASS
from .pending cimport GUARD_NODE, ON_LANES, SETTLED, Cell
from .real cimport FLOAT, Real, new_real
from .recording cimport Recording
from .writer cimport HeadKey


cdef double add_lane(Recording recording, Lane lane) except -1:
    recording.pending.lanes.append(lane)
    recording.pending.lane_elements += lane.size + 1
    return len(recording.pending.lanes) - 1


def is_pending(Real token not None):
    return token.cell.node >= 0


def push_lanes(Recording recording not None, operation, list operands, Lane result not None):
    """Returns the result's token. With no operation, guards the one operand's values.

    An operand is a lane or a pending token. The caller has just located the recording.
    """
    cdef Cell[3] cells
    cdef int k, count = len(operands)
    for k in range(count):
        if type(operands[k]) is Real:
            cells[k] = (<Real>operands[k]).cell
        else:
            cells[k] = Cell(add_lane(recording, operands[k]), ON_LANES, SETTLED)
    cdef Real token = new_real(None, add_lane(recording, result), 0, FLOAT)
    recording.add(
        GUARD_NODE if operation is None else operation,
        &cells[0],
        &cells[1] if count > 1 else NULL,
        &cells[2] if count > 2 else NULL,
        &token.cell,
    )
    token.recording = recording
    recording.pending.nodes[token.cell.node].on_lanes = True
    return token


def write_now(Recording recording not None, bytes postfix, list leaves, Lane result not None):
    """Write a statement for each element, of an expression whose leaves are all arguments."""
    cdef HeadKey key
    recording.locate(SAME_PASS, 0)
    memcpy(key.postfix, <const char*>postfix, len(postfix))
    key.role, key.site = STATEMENT, recording.stack.top.place.site
    key.new_calls = recording.pending.count_new_calls(recording.stack.top.place.depth)
    write_elements(
        recording.writer, recording.pending.watch, &key, len(postfix), leaves, result,
        recording.pending.keeps_partials,
    )
