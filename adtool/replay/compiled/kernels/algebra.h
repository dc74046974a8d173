/* Products and solves on a plan's memory. The includer defines `multiply` and `solve`. */
#pragma once
#include <stdlib.h>
#include <string.h>
#include "memory.h"

enum { PRODUCT, SOLUTION };
enum { CONSTANT_MATRIX, ADJACENT_MATRIX, LISTED_MATRIX };

/* `adjoint` is 0 if it is passive. A list has the addresses of each element's value and adjoint,
 * with ~k for constant k. */
typedef struct { int32_t kind, value, adjoint; } Operand;

/* For each of a stack: c = a b, or the c with a c = b. a is rows x inner, and b is inner x columns. */
typedef struct {
  int32_t function, stack, rows, inner, columns;
  Operand a, b, c;
} Algebra;

/* Row by row, or else column by column. */
typedef struct { const double *data; int32_t rows, columns, is_transposed; } Matrix;

static void multiply(int32_t stack, Matrix a, Matrix b, double *c, double *room);
static void solve(int32_t stack, Matrix a, Matrix b, double *c, double *room);

static Matrix transposed(Matrix a) { return (Matrix){a.data, a.columns, a.rows, !a.is_transposed}; }
static size_t elements(int32_t stack, Matrix a) { return (size_t)stack * a.rows * a.columns; }

/* `room` moves past what it takes. */
static Matrix matrix_of(const Memory *m, Operand x, int32_t stack, int32_t rows, int32_t columns, double **room) {
  Matrix matrix = {x.kind == CONSTANT_MATRIX ? m->constants + x.value : m->values + x.value, rows, columns, 0};
  if (x.kind == LISTED_MATRIX) {
    matrix.data = *room;
    for (size_t k = 0; k < elements(stack, matrix); k++) {
      int32_t at = m->lists[x.value + 2 * k];
      *(*room)++ = at < 0 ? m->constants[~at] : m->values[at];
    }
  }
  return matrix;
}

static void add_to_adjoints(Memory *m, Operand x, size_t count, double sign, const double *terms) {
  if (x.kind != LISTED_MATRIX)
    for (size_t k = 0; k < count; k++) m->adjoints[x.adjoint + k] += sign * terms[k];
  else
    for (size_t k = 0; k < count; k++)
      m->adjoints[m->lists[x.value + 2 * k + 1]] += sign * terms[k];
}

/* `room` is for twice the elements of a, b and c. Returns whether a solution has a NaN. */
static int evaluate_algebra(const Algebra *call, Memory *m, double *room) {
  Matrix a = matrix_of(m, call->a, call->stack, call->rows, call->inner, &room);
  Matrix b = matrix_of(m, call->b, call->stack, call->inner, call->columns, &room);
  double *c = m->values + call->c.value;
  (call->function == PRODUCT ? multiply : solve)(call->stack, a, b, c, room);
  for (size_t k = 0; call->function == SOLUTION && k < elements(call->stack, b); k++)
    if (c[k] != c[k]) return 1;
  return 0;
}

static void reverse_algebra(const Algebra *call, Memory *m, double *room) {
  int32_t stack = call->stack;
  Matrix a = matrix_of(m, call->a, stack, call->rows, call->inner, &room);
  Matrix b = matrix_of(m, call->b, stack, call->inner, call->columns, &room);
  Matrix c = matrix_of(m, call->c, stack, call->rows, call->columns, &room);
  Matrix weights = {m->adjoints + call->c.adjoint, call->rows, call->columns, 0};
  double *of_b = room, *of_a = room + elements(stack, b);
  int is_product = call->function == PRODUCT;
  if (!is_product || call->b.adjoint)
    (is_product ? multiply : solve)(stack, transposed(a), weights, of_b, of_a);
  if (call->b.adjoint) add_to_adjoints(m, call->b, elements(stack, b), 1, of_b);
  if (call->a.adjoint) {
    Matrix multipliers = {of_b, call->inner, call->columns, 0};
    multiply(stack, is_product ? weights : multipliers, transposed(is_product ? b : c), of_a, NULL);
    add_to_adjoints(m, call->a, elements(stack, a), is_product ? 1 : -1, of_a);
  }
  memset(m->adjoints + call->c.adjoint, 0, elements(stack, weights) * sizeof(double));
}
