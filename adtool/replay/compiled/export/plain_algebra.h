/* Matrices, in plain loops. */
#include "../kernels/algebra.h"

static double element(Matrix a, int32_t stack, int32_t row, int32_t column) {
  size_t within = a.is_transposed ? (size_t)column * a.rows + row : (size_t)row * a.columns + column;
  return a.data[elements(stack, a) + within];
}

static void multiply(int32_t stack, Matrix a, Matrix b, double *c, double *room) {
  (void)room;
  for (int32_t s = 0; s < stack; s++)
    for (int32_t i = 0; i < a.rows; i++)
      for (int32_t j = 0; j < b.columns; j++) {
        double sum = 0;
        for (int32_t k = 0; k < a.columns; k++) sum += times(element(a, s, i, k), element(b, s, k, j));
        *c++ = sum;
      }
}

static void swap_rows(double *matrix, size_t columns, size_t i, size_t j) {
  for (size_t k = 0; k < columns; k++) {
    double held = matrix[i * columns + k];
    matrix[i * columns + k] = matrix[j * columns + k];
    matrix[j * columns + k] = held;
  }
}

/* Gaussian elimination with partial pivoting. A singular matrix gives NaN. */
static void solve(int32_t stack, Matrix a, Matrix b, double *x, double *u) {
  const size_t n = a.rows, m = b.columns;
  for (int32_t s = 0; s < stack; s++, x += n * m) {
    for (size_t i = 0; i < n * n; i++) u[i] = element(a, s, i / n, i % n);
    for (size_t i = 0; i < n * m; i++) x[i] = element(b, s, i / m, i % m);
    for (size_t k = 0; k < n; k++) {
      size_t pivot = k;
      for (size_t i = k + 1; i < n; i++)
        if (fabs(u[i * n + k]) > fabs(u[pivot * n + k])) pivot = i;
      swap_rows(u, n, k, pivot);
      swap_rows(x, m, k, pivot);
      if (u[k * n + k] == 0) u[k * n + k] = NAN;
      for (size_t i = k + 1; i < n; i++) {
        const double factor = u[i * n + k] / u[k * n + k];
        for (size_t j = k + 1; j < n; j++) u[i * n + j] -= factor * u[k * n + j];
        for (size_t j = 0; j < m; j++) x[i * m + j] -= factor * x[k * m + j];
      }
    }
    for (size_t i = n; i--;)
      for (size_t j = 0; j < m; j++) {
        for (size_t k = i + 1; k < n; k++) x[i * m + j] -= u[i * n + k] * x[k * m + j];
        x[i * m + j] /= u[i * n + i];
      }
  }
}
