/* Sweeps in eight directions at once. They are in C because only C can ask for one copy per
 * instruction set. They leave the zero rule to the caller, who sweeps again if a result is NaN. */
#pragma once
#include "brief.h"
#include "cloned.h"

enum { DIRECTIONS = 8 };
typedef double Directions __attribute__((vector_size(8 * DIRECTIONS), aligned(8)));

#define SWEEP_PARAMETERS                                                                  \
  const Brief *briefs, const uint32_t *heads, ptrdiff_t entries, const uint32_t *arguments, \
      const double *partials, const uint32_t *results, uint32_t first_result, double *vector

CLONED void forward_directions(SWEEP_PARAMETERS) {
  Directions *tangents = (Directions *)vector;
  for (ptrdiff_t entry = 0, result = 0; entry < entries; entry++) {
    Brief head = briefs[heads[entry]];
    if (head.is_statement) {
      Directions sum = {0};
      for (int k = 0; k < head.arguments; k++) sum += partials[k] * tangents[arguments[k]];
      tangents[results ? results[result] : first_result + result] = sum;
    }
    arguments += head.arguments, partials += head.arguments, result += head.assigns;
  }
}

/* `arguments` and `partials` point past their ends, and `result` is the number of results. */
CLONED void reverse_directions(SWEEP_PARAMETERS, ptrdiff_t result) {
  Directions *adjoints = (Directions *)vector;
  for (ptrdiff_t entry = entries; entry--;) {
    Brief head = briefs[heads[entry]];
    arguments -= head.arguments, partials -= head.arguments, result -= head.assigns;
    if (head.is_statement) {
      Directions *own = &adjoints[results ? results[result] : first_result + result];
      Directions weights = *own;
      *own = (Directions){0};
      for (int k = head.arguments; k--;) adjoints[arguments[k]] += partials[k] * weights;
    }
  }
}
