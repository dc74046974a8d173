/* Expands the table in operations.h into codes, descriptions and two switches. */
#pragma once
#include <stddef.h>

#include "special.h"

#define UNARY(name, value, da) ROW(name, 1, 0, value, da, 0, 0)
#define BINARY(name, value, da, db) ROW(name, 2, 0, value, da, db, 0)
#define TERNARY(name, value, da, db, dc) ROW(name, 3, 0, value, da, db, dc)
#define CONDITION(name, arity, value) ROW(name, arity, 1, value, 0, 0, 0)

/* A switch that is inlined into its loop gets its own branch history. */
#define INLINE static inline __attribute__((always_inline))

enum {
#define ROW(name, ...) OP_##name,
#include "operations.h"
#undef ROW
  OPERATION_COUNT
};

typedef struct {
  const char *name;
  int arity;
  int is_condition;
} Operation;

static const Operation OPERATION_TABLE[] = {
#define ROW(name, arity, is_condition, ...) {#name, arity, is_condition},
#include "operations.h"
#undef ROW
};

INLINE double operation_value(int operation, double a, double b, double c) {
  switch (operation) {
#define ROW(name, arity, is_condition, value, ...) \
  case OP_##name: return value;
#include "operations.h"
#undef ROW
  }
  return NAN;
}

/* `rule` is 3 * operation + operand. */
INLINE double operation_partial(int rule, double a, double b, double c, double r) {
  switch (rule) {
#define ROW(name, arity, is_condition, value, da, db, dc) \
  case 3 * OP_##name: return da;                          \
  case 3 * OP_##name + 1: return db;                      \
  case 3 * OP_##name + 2: return dc;
#include "operations.h"
#undef ROW
  }
  return NAN;
}

/* One copy of a loop per instruction set, chosen when the module loads. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#define CLONED __attribute__((target_clones("avx512f", "avx2", "default"), unused)) static
#else
#define CLONED __attribute__((unused)) static
#endif

#define EACH(result, expression)                        \
  for (ptrdiff_t i = 0; i < count; i++) {               \
    __attribute__((unused)) double a = as[i], b = bs[i], c = cs[i]; \
    result[i] = expression;                             \
  }                                                     \
  return;

CLONED void operation_values(int operation, ptrdiff_t count, const double *as, const double *bs,
                             const double *cs, double *restrict values) {
  switch (operation) {
#define ROW(name, arity, is_condition, value, ...) \
  case OP_##name: EACH(values, value)
#include "operations.h"
#undef ROW
  }
}

/* The zero rule: zero times anything, infinity and NaN too, is zero. */
INLINE double times(double a, double b) {
  double product = a * b;
  return __builtin_expect(product != product, 0) && (a == 0 || b == 0) ? 0 : product;
}
