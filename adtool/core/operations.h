/* The operations, one row each.
 *
 *   UNARY(name, value, d/da, d2/da2)
 *   BINARY(name, value, d/da, d/db, d2/da2, d2/dadb, d2/db2)
 *   PIECEWISE(name, arity, value, d/da, d/db, d/dc, at a kink or a jump?), whose pieces are linear
 *   CONDITION(name, arity, value)
 *
 * The operands are a, b and c; a derivative may use the result r. A row named like a NumPy or
 * SciPy ufunc records that ufunc, and one named like a function of `math` records that function.
 * A second partial is a product, so that it can be scaled before it overflows: see dispatch.h.
 * Tape files hold the names, so rows may be added or moved, but never renamed.
 *
 * dispatch.h includes this table once per use, so it has no include guard. */

BINARY(add,        a + b,        1,      1,       0, 0, 0)
BINARY(subtract,   a - b,        1,      -1,      0, 0, 0)
BINARY(multiply,   a * b,        b,      a,       0, 1, 0)
BINARY(divide,     a / b,        1 / b,  -r / b,  0, -1 / b / b, 2 * r / b / b)
BINARY(power,      power(a, b),  power_slope(a, b, r),  r == 0 ? 0 : r * log(a),
                   power_bend(a, b, r) / (a == 0 ? 1 : a),
                   times(pow(a, b - 1), 1 + b * log(a)),
                   times(r, square(log(a))))
UNARY(negative,    -a,           -1,               0)
UNARY(square,      a * a,        2 * a,            2)
UNARY(reciprocal,  1 / a,        -r * r,           2 * r * r * r)
UNARY(sqrt,        sqrt(a),      0.5 / fabs(r),    -0.25 / r / a)
UNARY(cbrt,        cbrt(a),      1 / (3 * r * r),  -2 / (9 * r * r) / a)

/* Its operand is a chain of additions, which program.pxd adds again without rounding. */
UNARY(fsum,        a,            1,                0)

/* NumPy's sums start from 0.0, so that none of them is -0.0. */
UNARY(plus_zero,   a + 0.0,      1,                0)

/* The product in a derivative that is itself recorded: it follows the zero rule. */
BINARY(times,      times(a, b),  b,      a,       0, 1, 0)

/* These two fit no shorter kind of row. */
ROW(fma, 3, 0,     fma(a, b, c), b, a, 1,          0, 1, 0,  0)
ROW(hypot, 2, 0,   hypot(a, b),  r == 0 ? 0 : a / r,  r == 0 ? 0 : b / r,  0,
                   square(b / r) / r,  -(a / r) * (b / r) / r,  square(a / r) / r,  r == 0)

UNARY(exp,         exp(a),       r,                r)
UNARY(exp2,        exp2(a),      r * M_LN2,        r * M_LN2 * M_LN2)
UNARY(expm1,       expm1(a),     exp(a),           exp(a))
UNARY(log,         log(a),       unless_nan(r, 1 / fabs(a)),         -1 / a / a)
UNARY(log2,        log2(a),      unless_nan(r, M_LOG2E / fabs(a)),   -M_LOG2E / a / a)
UNARY(log10,       log10(a),     unless_nan(r, M_LOG10E / fabs(a)),  -M_LOG10E / a / a)
UNARY(log1p,       log1p(a),     unless_nan(r, 1 / (1 + a)),         -1 / square(1 + a))
BINARY(log_base,   log(a) / log(b),  unless_nan(r, 1 / log(b) / a),  -r / log(b) / b,
                   -1 / log(b) / a / a,
                   -1 / square(log(b)) / a / b,
                   r * (2 + log(b)) / square(log(b)) / b / b)
BINARY(xlogy,      scaled_logarithm(a, b, log(b)),    log(b),    over(a, b),
                   0,  1 / b,  -over(a, b) / (a == 0 ? 1 : b))
BINARY(xlog1py,    scaled_logarithm(a, b, log1p(b)),  log1p(b),  over(a, 1 + b),
                   0,  1 / (1 + b),  -over(a, 1 + b) / (a == 0 ? 1 : 1 + b))
BINARY(logaddexp,  logaddexp(a, b),  expit(gap(a, b)),  expit(gap(b, a)),
                   bell(gap(a, b)),  -bell(gap(a, b)),  bell(gap(a, b)))
BINARY(logaddexp2, logaddexp2(a, b),  expit2(gap(a, b)),  expit2(gap(b, a)),
                   bell2(gap(a, b)),  -bell2(gap(a, b)),  bell2(gap(a, b)))

UNARY(sin,         sin(a),       cos(a),           -r)
UNARY(cos,         cos(a),       -sin(a),          -r)
UNARY(tan,         tan(a),       1 + r * r,        2 * r * (1 + r * r))
UNARY(arcsin,      asin(a),      1 / sqrt(one_minus_square(a)),   a / pow(one_minus_square(a), 1.5))
UNARY(arccos,      acos(a),      -1 / sqrt(one_minus_square(a)),  -a / pow(one_minus_square(a), 1.5))
UNARY(arctan,      atan(a),      1 / (1 + a * a),  -2 * a / (1 + a * a) / (1 + a * a))
BINARY(arctan2,    atan2(a, b),  over_norm2(b, a),  -over_norm2(a, b),
                   -2 * over_norm2(a, b) * over_norm2(b, a),
                   (square(over_norm2(a, b)) - square(over_norm2(b, a))),
                   2 * over_norm2(a, b) * over_norm2(b, a))
UNARY(degrees,     a * (180 / M_PI),  180 / M_PI,  0)
UNARY(radians,     a * (M_PI / 180),  M_PI / 180,  0)
UNARY(sinh,        sinh(a),      cosh(a),              r)
UNARY(cosh,        cosh(a),      sinh(a),              r)
UNARY(tanh,        tanh(a),      square(1 / cosh(a)),  -2 * r * square(1 / cosh(a)))
UNARY(arcsinh,     asinh(a),     1 / hypot(a, 1),      -over_norm2(a, 1) / hypot(a, 1))
UNARY(arccosh,     acosh(a),     1 / sqrt(a - 1) / sqrt(a + 1),  -a / pow(a - 1, 1.5) / pow(a + 1, 1.5))
UNARY(arctanh,     atanh(a),     unless_nan(r, 1 / one_minus_square(a)),
                   2 * a / square(one_minus_square(a)))

UNARY(erf,         erf(a),       M_2_SQRTPI * gaussian(a, 1),   -2 * M_2_SQRTPI * a * gaussian(a, 1))
UNARY(erfc,        erfc(a),      -M_2_SQRTPI * gaussian(a, 1),  2 * M_2_SQRTPI * a * gaussian(a, 1))
UNARY(erfinv,      erfinv(a),    exp(r * r) / M_2_SQRTPI,       2 * r * square(exp(r * r) / M_2_SQRTPI))
UNARY(ndtr,        ndtr(a),      normal_density(a),  -a * normal_density(a))
UNARY(expit,       expit(a),     bell(a),            -tanh(a / 2) * bell(a))
UNARY(gamma,       tgamma(a),    r * digamma(a),     r * (square(digamma(a)) + trigamma(a)))
UNARY(gammaln,     lgamma(a),    digamma(a),         trigamma(a))
BINARY(polygamma,  polygamma(a, b),  0,  polygamma(a + 1, b),  0,  0,  polygamma(a + 2, b))

/* At a kink, the slope is the mean of the two sides. */
PIECEWISE(absolute, 1, fabs(a),         sign(a), 0, 0,                   a == 0)
PIECEWISE(copysign, 2, copysign(a, b),  sign(a) * copysign(1, b), 0, 0,  a == 0)
PIECEWISE(maximum,  2, isnan(a) || a > b ? a : b,
                       unless_nan(r, lead(a, b)),  unless_nan(r, lead(b, a)),  0,  a == b)
PIECEWISE(minimum,  2, isnan(a) || a < b ? a : b,
                       unless_nan(r, lead(b, a)),  unless_nan(r, lead(a, b)),  0,  a == b)
PIECEWISE(fmax,     2, fmax(a, b),  isnan(b) ? 1 : lead(a, b),  isnan(a) ? 1 : lead(b, a),  0,  a == b)
PIECEWISE(fmin,     2, fmin(a, b),  isnan(b) ? 1 : lead(b, a),  isnan(a) ? 1 : lead(a, b),  0,  a == b)

/* These choose one operand, also at a tie: as Python's max and min do, and as a sort does. */
PIECEWISE(max,    2, b > a ? b : a,            !(b > a),          b > a,             0,  a == b)
PIECEWISE(min,    2, b < a ? b : a,            !(b < a),          b < a,             0,  a == b)
PIECEWISE(lower,  2, precedes(b, a) ? b : a,   !precedes(b, a),   precedes(b, a),    0,  a == b)
PIECEWISE(higher, 2, precedes(b, a) ? a : b,   precedes(b, a),    !precedes(b, a),   0,  a == b)

/* For a chain of maxima or minima over leaves, ties(chain) counts those that equal its value, and
 * evenly(ties(chain)) is that value, with equal slopes in them. program.pyx gives this row each leaf
 * for a, and the count for b. */
PIECEWISE(ties,   1, 1,  0, 0, 0,                                   0)
PIECEWISE(evenly, 1, a,  unless_nan(r, a == r ? 1 / b : 0), 0, 0,   a == r && b > 1)

/* For rules whose result is smooth though these are not: a shift that cancels, a choice at a tie. */
PIECEWISE(level, 1, a,       0, 0, 0,  0)
PIECEWISE(tied,  2, a == b,  0, 0, 0,  0)

/* A statement of which a file has only the value, a, and the partials, which are those of b. */
PIECEWISE(with_slopes, 2, a,  0, 1, 0,  0)

/* At a jump, the slope is that of the piece that the value lies on. */
PIECEWISE(where,          3, a != 0 ? b : c,        0, a != 0, a == 0,           0)
PIECEWISE(remainder,      2, modulo(a, b),          1, -floor_divide(a, b), 0,   r == 0)
PIECEWISE(fmod,           2, fmod(a, b),            1, -rint((a - r) / b), 0,    r == 0 && a != 0)
PIECEWISE(ieee_remainder, 2, remainder(a, b),       1, -rint(a / b - r / b), 0,  fabs(2 * r) == fabs(b))
PIECEWISE(fraction,       1, fraction(a),           1, 0, 0,                     r == 0 && a != 0)
PIECEWISE(ldexp,          2, scale(a, b),           scale(1, b), 0, 0,           0)
PIECEWISE(nextafter,      2, nextafter(a, b),       1, 0, 0,                     0)
PIECEWISE(heaviside,      2, a == 0 ? b : unless_nan(a, a > 0),  0, a == 0, 0,   a == 0)
PIECEWISE(floor_divide,   2, floor_divide(a, b),    0, 0, 0,                     fmod(a, b) == 0)
PIECEWISE(round_decimals, 2, round_decimals(a, b),  0, 0, 0,                     0)
PIECEWISE(floor,          1, floor(a),              0, 0, 0,                     a == r)
PIECEWISE(ceil,           1, ceil(a),               0, 0, 0,                     a == r)
PIECEWISE(trunc,          1, trunc(a),              0, 0, 0,                     a == r && a != 0)
PIECEWISE(rint,           1, rint(a),               0, 0, 0,                     fabs(a - r) == 0.5)
PIECEWISE(sign,           1, sign(a),               0, 0, 0,                     a == 0)
PIECEWISE(exponent,       1, exponent(a),           0, 0, 0,                     0)
PIECEWISE(ulp,            1, ulp(a),                0, 0, 0,                     0)

/* Conditions give 1 or 0. The comparisons, less to greater_equal, stay together. */
CONDITION(less,          2, a < b)
CONDITION(less_equal,    2, a <= b)
CONDITION(equal,         2, a == b)
CONDITION(not_equal,     2, a != b)
CONDITION(greater,       2, a > b)
CONDITION(greater_equal, 2, a >= b)
CONDITION(logical_and,   2, a != 0 && b != 0)
CONDITION(logical_or,    2, a != 0 || b != 0)
CONDITION(logical_xor,   2, (a != 0) != (b != 0))
CONDITION(logical_not,   1, a == 0)
CONDITION(isnan,         1, isnan(a) != 0)
CONDITION(isinf,         1, isinf(a) != 0)
CONDITION(isfinite,      1, isfinite(a) != 0)
CONDITION(signbit,       1, signbit(a) != 0)
