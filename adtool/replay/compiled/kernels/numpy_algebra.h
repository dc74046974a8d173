/* `multiply` and `solve` through NumPy's own inner loops, which give NumPy's own bits. */
#pragma once
#include "algebra.h"

typedef void InnerLoop(char **arguments, const intptr_t *dimensions, const intptr_t *steps, void *data);

static struct { InnerLoop *loop; void *data; } inner_loops[2];

static void set_inner_loop(int function, void *loop, void *data) {
  inner_loops[function].loop = (InnerLoop *)loop;
  inner_loops[function].data = data;
}

#define STEPS(x) 8 * (intptr_t)((x).is_transposed ? 1 : (x).columns), 8 * (intptr_t)((x).is_transposed ? (x).rows : 1)

static void run_inner_loop(int function, const intptr_t *dimensions, Matrix a, Matrix b, double *data) {
  Matrix c = {data, a.rows, b.columns, 0};
  char *arguments[] = {(char *)a.data, (char *)b.data, (char *)data};
  intptr_t steps[] = {8 * elements(1, a), 8 * elements(1, b), 8 * elements(1, c), STEPS(a), STEPS(b), STEPS(c)};
  inner_loops[function].loop(arguments, dimensions, steps, inner_loops[function].data);
}

static void multiply(int32_t stack, Matrix a, Matrix b, double *c, double *room) {
  run_inner_loop(PRODUCT, (intptr_t[]){stack, a.rows, a.columns, b.columns}, a, b, c);
}

static void solve(int32_t stack, Matrix a, Matrix b, double *c, double *room) {
  run_inner_loop(SOLUTION, (intptr_t[]){stack, a.rows, b.columns}, a, b, c);
}
