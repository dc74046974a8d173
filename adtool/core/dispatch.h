/* Expands the table in operations.h into codes, descriptions and switches.
 *
 * Every kind of row is short for
 *   ROW(name, arity, is a condition, value, da, db, dc, daa, dab, dbb, at a kink?) */
#pragma once
#include "special.h"

#define UNARY(name, value, da, daa) ROW(name, 1, 0, value, da, 0, 0, daa, 0, 0, 0)
#define BINARY(name, value, da, db, daa, dab, dbb) ROW(name, 2, 0, value, da, db, 0, daa, dab, dbb, 0)
#define PIECEWISE(name, arity, value, da, db, dc, kink) ROW(name, arity, 0, value, da, db, dc, 0, 0, 0, kink)
#define CONDITION(name, arity, value) \
  ROW(name, arity, 1, value, 0, 0, 0, 0, 0, 0, IS_COMPARISON(OP_##name) && a == b)
#define IS_COMPARISON(code) (OP_less <= (code) && (code) <= OP_greater_equal)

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
  const char *partials[3], *bends, *kink; /* as written in the table */
} Operation;

static const Operation OPERATION_TABLE[] = {
#define ROW(name, arity, is_condition, value, da, db, dc, daa, dab, dbb, kink) \
  {#name, arity, is_condition, {#da, #db, #dc}, #daa #dab #dbb, #kink},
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
  __builtin_unreachable();
}

/* `rule` is 3 * operation + operand. */
INLINE double operation_partial(int rule, double a, double b, double c, double r) {
  switch (rule) {
#define ROW(name, arity, is_condition, value, da, db, dc, ...) \
  case 3 * OP_##name: return da;                               \
  case 3 * OP_##name + 1: return db;                           \
  case 3 * OP_##name + 2: return dc;
#include "operations.h"
#undef ROW
  }
  __builtin_unreachable();
}

/* How a partial changes when a and b change by ta and tb. No partial depends on c. */
static inline double operation_partial_tangent(int rule, double a, double b, double r, double ta,
                                               double tb) {
  double change = 0;
  switch (rule) {
#define ROW(name, arity, is_condition, value, da, db, dc, daa, dab, dbb, kink)           \
  case 3 * OP_##name: change = BENT(ta, daa) + (arity > 1 ? BENT(tb, dab) : 0); break;   \
  case 3 * OP_##name + 1: change = BENT(ta, dab) + BENT(tb, dbb); break;
#include "operations.h"
#undef ROW
  }
  /* A partial that has died away at infinity stays so. */
  return isnan(change) && (isinf(a) || isinf(b)) && operation_partial(rule, a, b, b, r) == 0 ? 0 : change;
}

static inline int operation_is_at_kink(int operation, double a, double b, double r) {
  switch (operation) {
#define ROW(name, arity, is_condition, value, da, db, dc, daa, dab, dbb, kink) \
  case OP_##name: return kink;
#include "operations.h"
#undef ROW
  }
  return 0;
}
