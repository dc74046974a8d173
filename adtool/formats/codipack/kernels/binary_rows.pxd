cdef enum RowLayout:
    JACOBIAN
    PRIMAL_2
    PRIMAL_3

cdef enum:
    INPUT_ROW = 255  # in place of a number of arguments
    FIRST_ACTIVE = 253  # on a primal value tape, smaller identifiers index the passive values
