/* What the rows of operations.h need beyond math.h, written to keep relative accuracy. */
#pragma once
#include <math.h>

static inline double square(double a) { return a * a; }
static inline double unless_nan(double probe, double value) { return isnan(probe) ? probe : value; }
static inline double sign(double a) { return unless_nan(a, (a > 0) - (a < 0)); }
static inline double lead(double a, double b) { return a > b ? 1 : a == b ? 0.5 : 0; }
static inline double one_minus_square(double a) { return (1 - a) * (1 + a); }

/* The zero rule: zero times anything, infinity and NaN too, is zero. */
static inline double times(double a, double b) {
  double product = a * b;
  return product != product && (a == 0 || b == 0) ? 0 : product;
}

static inline double over(double a, double b) { return a == 0 ? 0 : a / b; }

static inline double kept(double scaled, double tangent, double partial) {
  return isnan(scaled) ? times(tangent, partial) : scaled;
}

/* A second partial times a tangent. Where the partial alone overflows or underflows, as -1 / a / a
 * may, the tangent goes first: that is why it has no brackets there. */
#define BENT(tangent, partial) \
  (tangent == 0 ? 0 : isnormal((double)(partial)) ? tangent * (partial) : kept(tangent * partial, tangent, partial))

static inline double power(double a, double b) { return b == 2 ? a * a : pow(a, b); }

static inline double power_slope(double a, double b, double r) {
  if (b == 2) return 2 * a;
  if (b == 0) return 0;
  /* The quotient saves a call, and the rounding of b - 1, which a large log(a) magnifies. */
  return isnormal(r) && isnormal(r / a) ? b * (r / a) : b * pow(a, b - 1);
}

/* a times the second derivative of a^b, or that derivative itself at a = 0. */
static inline double power_bend(double a, double b, double r) {
  return a == 0 ? times(b * (b - 1), pow(a, b - 2)) : times(b - 1, power_slope(a, b, r));
}

static inline double scaled_logarithm(double a, double b, double logarithm) {
  return a == 0 && !isnan(b) ? 0 : a * logarithm;
}

/* In a sort, where NaN comes last. */
static inline int precedes(double a, double b) { return a < b || (isnan(b) && !isnan(a)); }

/* a / (a^2 + b^2), where the squares may overflow or underflow. */
static inline double over_norm2(double a, double b) {
  double norm = hypot(a, b);
  return isinf(norm) ? 0 : a / norm / norm;
}

/* a - b, where equal infinities tie. */
static inline double gap(double a, double b) { return a == b ? 0 : a - b; }
static inline double expit(double a) { return a < 0 ? exp(a) / (1 + exp(a)) : 1 / (1 + exp(-a)); }
static inline double expit2(double a) { return 1 / (1 + exp2(-a)); }
static inline double bell(double a) { return expit(a) * expit(-a); }
static inline double bell2(double a) { return M_LN2 * expit2(a) * expit2(-a); }

static inline double logaddexp(double a, double b) {
  return fmax(a, b) + log1p(exp(-fabs(gap(a, b))));
}

static inline double logaddexp2(double a, double b) {
  return fmax(a, b) + M_LOG2E * log1p(exp2(-fabs(gap(a, b))));
}

/* exp(-k a^2) for a power of two k. The last factor undoes the rounding of a^2. */
static inline double gaussian(double a, double k) {
  return fabs(a) > 40 ? 0 : exp(-k * (a * a)) * (1 - k * fma(a, a, -(a * a)));
}

static inline double normal_density(double a) {
  return M_2_SQRTPI * M_SQRT1_2 / 2 * gaussian(a, 0.5);
}

static inline double ndtr(double a) { return (double)(erfcl(-a * sqrtl(0.5L)) / 2); }

static inline double scale(double a, double exponent) {
  return unless_nan(exponent, ldexp(a, (int)fmax(-9999, fmin(9999, exponent))));
}

static inline double exponent(double a) {
  int result = 0;
  if (isfinite(a)) frexp(a, &result);
  return result;
}

static inline double fraction(double a) {
  double whole;
  return modf(a, &whole);
}

static inline double ulp(double a) {
  return isfinite(a) ? ldexp(1, a == 0 ? -1074 : (int)fmax(exponent(a) - 53, -1074)) : fabs(a);
}

/* Python's % and //: the remainder takes the divisor's sign. */
static inline double modulo(double a, double b) {
  double rest = fmod(a, b);
  return rest == 0 ? copysign(0, b) : (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline double floor_divide(double a, double b) {
  if (b == 0) return a / b;
  double rest = fmod(a, b);
  double quotient = rint((a - rest) / b) - (rest != 0 && (rest < 0) != (b < 0));
  return quotient == 0 ? copysign(0, a / b) : quotient;
}

/* Python's round(a, digits): a tie that only the scaling made is no tie. */
static inline double round_decimals(double a, double digits) {
  double unit = pow(10, fabs(digits));
  double scaled = digits < 0 ? a / unit : a * unit;
  if (!(fabs(scaled) < 0x1p53)) return a;
  double error = digits < 0 ? -fma(scaled, unit, -a) : fma(a, unit, -scaled);
  double whole = rint(scaled);
  if (fabs(scaled - whole) == 0.5 && error != 0) whole = error > 0 ? ceil(scaled) : floor(scaled);
  return whole == 0 ? copysign(0, a) : digits < 0 ? whole * unit : whole / unit;
}

/* B(2n) / 2n, the coefficients of digamma's asymptotic series. */
static const long double DIGAMMA_SERIES[] = {
    1.0L / 12, -1.0L / 120, 1.0L / 252, -1.0L / 240, 1.0L / 132, -691.0L / 32760, 1.0L / 12};

/* Computed as digamma(x) - digamma(root), term by term, so nothing cancels near the root. */
static inline long double positive_digamma(long double x) {
  const double root = 0x1.762d86356be3fp+0, root_rest = 9.549995429965697e-17;
  const int shift = 16;
  long double distance = (x - root) - root_rest, x0 = (long double)root + root_rest, sum = 0;
  for (int k = 0; k < shift; k++) sum += distance / (x + k) / (x0 + k);
  x += shift;
  x0 += shift;
  sum += log1pl(distance / x0) + distance / x / (2 * x0);
  long double u = 1 / x / x, v = 1 / x0 / x0;
  long double first = distance / x * ((x + x0) / x) * v, difference = first, v_power = v;
  for (int n = 0; n < 7; n++, v_power *= v) {
    sum += DIGAMMA_SERIES[n] * difference; /* difference is v^(n+1) - u^(n+1) */
    difference = u * difference + v_power * first;
  }
  return sum;
}

/* Newton's method on log(erfc), which is concave, so that it converges from a start above. Near 0,
 * where that would cancel, on erf itself. */
static inline double erfinv(double a) {
  double size = fabs(a), x = size < 0.5 ? size / M_2_SQRTPI : sqrt(-log1p(-size));
  if (!(size < 1)) return size == 1 ? a * INFINITY : NAN;
  for (int k = 0; k < 7; k++) {
    double slope = M_2_SQRTPI * exp(-x * x), tail = erfc(x);
    x += (size < 0.5 ? size - erf(x) : tail * log(tail / (1 - size))) / slope;
  }
  return copysign(x, a);
}

static inline double digamma(double x) {
  const long double pi = 3.14159265358979323846264338327950288L;
  if (x > 0) return isinf(x) ? x : (double)positive_digamma(x);
  if (x == rint(x)) return x == 0 ? -1 / x : NAN;
  return (double)(positive_digamma(1.0L - x) - pi / tanl(pi * (x - rint(x))));
}

static inline double trigamma(double x) {
  if (x <= 0) return square(M_PI / sin(M_PI * (x - rint(x)))) - trigamma(1 - x);
  double sum = 0, series = 0;
  for (; x < 16; x++) sum += 1 / x / x;
  for (int n = 6; n >= 0; n--) series = (series + (2 * n + 2) * (double)DIGAMMA_SERIES[n]) / x / x;
  return sum + (1 + 0.5 / x + series) / x;
}

/* By recurrence up to where Euler and Maclaurin's series for the Hurwitz zeta function holds. */
static inline double polygamma(double order, double x) {
  double n = rint(order);
  if (n == 0 || n == 1) return n == 0 ? digamma(x) : trigamma(x);
  if (!(n > 1 && n <= 170 && x > -1e6)) return NAN;
  long double z = x, sum = 0;
  for (; z < 16 + 2 * n; z++) sum += powl(z, -n - 1);
  long double series = 1 / (long double)n + 0.5L / z, factor = (n + 1) / z / z;
  for (int k = 1; k <= 7; k++) {
    series += DIGAMMA_SERIES[k - 1] * factor;
    factor *= (n + 2 * k) * (n + 2 * k + 1) / (2 * k * (2 * k + 1) * z * z);
  }
  return (double)((fmod(n, 2) ? 1 : -1) * tgammal(n + 1) * (sum + series * powl(z, -n)));
}

/* The correctly rounded sum (Shewchuk, 1997). The terms are overwritten by partial sums that do
 * not overlap, smallest first. */
static inline double exact_sum(double *terms, int count) {
  double plain = 0;
  int kept = 0;
  for (int i = 0; i < count; i++) {
    double high = terms[i];
    int next = 0;
    plain += high;
    for (int j = 0; j < kept; j++) {
      double sum = high + terms[j], part = sum - high;
      double low = (high - (sum - part)) + (terms[j] - part);
      if (low != 0) terms[next++] = low;
      high = sum;
    }
    terms[next] = high;
    kept = next + 1;
  }
  if (!isfinite(plain) || kept == 0) return plain;
  double high = terms[--kept], low = 0;
  while (kept > 0 && low == 0) {
    double term = terms[--kept], sum = high + term;
    low = term - (sum - high);
    high = sum;
  }
  /* What looked like a tie is none if more of the same sign lies below. */
  if (kept > 0 && (low < 0) == (terms[kept - 1] < 0) && (high + 2 * low) - high == 2 * low)
    high += 2 * low;
  return high;
}
