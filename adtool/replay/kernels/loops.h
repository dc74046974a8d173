/* Expands the table in operations.h into loops over vectors. */
#pragma once
#include "cloned.h"
#include "dispatch.h"

#define EACH(statement)                                             \
  for (ptrdiff_t i = 0; i < count; i++) {                           \
    __attribute__((unused)) double a = as[i], b = bs[i], c = cs[i]; \
    statement;                                                      \
  }                                                                 \
  return;

CLONED void operation_values(int operation, ptrdiff_t count, const double *as, const double *bs,
                             const double *cs, double *restrict values) {
  switch (operation) {
#define ROW(name, arity, is_condition, value, ...) \
  case OP_##name: EACH(values[i] = value)
#include "operations.h"
#undef ROW
  }
}

/* Without the zero rule: the caller sweeps again with care if a result is not finite. */
CLONED void operation_weights(int rule, ptrdiff_t count, const double *as, const double *bs,
                              const double *cs, const double *rs, const double *sources,
                              double *restrict weights) {
#define WEIGH(partial) EACH(__attribute__((unused)) double r = rs[i]; weights[i] = sources[i] * (partial))
  switch (rule) {
#define ROW(name, arity, is_condition, value, da, db, dc, ...) \
  case 3 * OP_##name: WEIGH(da)                                \
  case 3 * OP_##name + 1: if (arity > 1) { WEIGH(db) } return; \
  case 3 * OP_##name + 2: if (arity > 2) { WEIGH(dc) } return;
#include "operations.h"
#undef ROW
  }
}

CLONED void add_products(ptrdiff_t count, const double *as, const double *bs, double *restrict sums) {
  for (ptrdiff_t i = 0; i < count; i++) sums[i] += as[i] * bs[i];
}

CLONED int any_equal(ptrdiff_t count, const double *as, const double *bs) {
  int64_t found = 0;
  for (ptrdiff_t i = 0; i < count; i++) found |= as[i] == bs[i];
  return found != 0;
}
