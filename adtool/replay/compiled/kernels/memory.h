#pragma once
#include <stddef.h>
#include <stdint.h>

/* What all loops work on. */
typedef struct {
  double *values, *tangents, *adjoints, *changes; /* changes are the adjoints' tangents */
  const double *constants;
  const int32_t *lists;
  int64_t flipped, kinks; /* whether a guard has flipped, and whether a step is on a kink */
  int64_t edges, digest;  /* the kinds of the tests that are on their edge, and a sum of their places */
} Memory;

typedef void Kernel(const int32_t *record, int32_t pieces, Memory *memory);
