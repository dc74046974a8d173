cdef extern from "dispatch.h" nogil:
    # Only the operations that Python's syntax reaches are named here; the rest go by name.
    enum:
        OPERATION_COUNT
        OP_add, OP_subtract, OP_multiply, OP_divide, OP_power, OP_negative, OP_absolute
        OP_remainder, OP_floor_divide, OP_floor, OP_ceil, OP_trunc, OP_rint, OP_round_decimals
        OP_less, OP_less_equal, OP_equal, OP_not_equal, OP_greater, OP_greater_equal
        OP_logical_and, OP_logical_or, OP_logical_xor, OP_logical_not, OP_isfinite, OP_fsum
        OP_max, OP_min, OP_higher, OP_maximum, OP_minimum, OP_fmax, OP_fmin, OP_ties, OP_evenly
        OP_where, OP_isnan, OP_plus_zero, OP_times, OP_sqrt, OP_cbrt

    ctypedef struct Operation:
        const char* name
        int arity
        bint is_condition
        const char* partials[3]
        const char* bends
        const char* kink

    const Operation OPERATION_TABLE[]

    double operation_value(int operation, double a, double b, double c)
    double operation_partial(int rule, double a, double b, double c, double r)
    double operation_partial_tangent(int rule, double a, double b, double r, double ta, double tb)
    bint operation_is_at_kink(int operation, double a, double b, double r)
    double times(double a, double b)
    double exact_sum(double* terms, int count)

# In a postfix expression, these stand beside the operations' codes.
cdef enum Leaf:
    ARGUMENT = 253
    PASSIVE = 254
    CONSTANT = 255
