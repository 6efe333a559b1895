#include "linalg/cholesky.h"

#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

/* Takes the first `count` rows of R out of row j, from its diagonal on. Zeros
 * at the head of a batch are skipped, so a banded matrix costs little. */
static void subtract_rows(double *a, index_t n, index_t j, index_t count) {
  enum { BATCH = 16 };
  double weights[BATCH], *rest = a + j * (n + 1);
  for (index_t first = 0; first < count;) {
    if (a[first * n + j] == 0) {
      first++;
      continue;
    }
    const index_t rows = min_index(BATCH, count - first);
    for (index_t i = 0; i < rows; i++) weights[i] = a[(first + i) * n + j];
    kernel.residual(n - j, rest, a + first * n + j, n, rows, weights, rest);
    first += rows;
  }
}

index_t cholesky(double *a, index_t n, index_t lead, double tolerance) {
  index_t first_dependent = -1;
  for (index_t j = 0; j < n; j++) {
    double *row = a + j * n;
    const double diagonal = row[j];
    zero_values(j, row);
    subtract_rows(a, n, j, min_index(j, lead));
    if (j >= lead) continue;
    if (row[j] > tolerance * diagonal && row[j] > 0) {
      kernel.scale(n - j, 1 / sqrt(row[j]), row + j);
    } else {
      zero_values(n, row);
      if (first_dependent < 0) first_dependent = j;
    }
  }
  return first_dependent;
}

void forward_substitute(const double *r, index_t ldr, index_t n, double *b) {
  for (index_t i = 0; i < n; i++) {
    const double *row = r + i * ldr;
    b[i] = row[i] != 0 ? b[i] / row[i] : 0;
    for (index_t j = i + 1; j < n; j++) b[j] -= row[j] * b[i];
  }
}

void forward_rows(const double *r, index_t n, index_t band, double *b,
                  index_t width, double *work) {
  for (index_t i = 0; i < n; i++) {
    const index_t first = max_index(0, i - band);
    const double pivot = 1 / r[i * (n + 1)];
    for (index_t j = first; j < i; j++) work[j] = -pivot * r[j * n + i];
    work[i] = pivot;
    kernel.combine(width, b + first * width, width, i - first + 1, work + first,
                   b + i * width);
  }
}

void backward_rows(const double *r, index_t n, index_t band, double *b,
                   index_t width, double *work) {
  for (index_t i = n - 1; i >= 0; i--) {
    const index_t count = min_index(band + 1, n - i);
    const double *row = r + i * (n + 1);
    work[0] = 1 / row[0];
    for (index_t j = 1; j < count; j++) work[j] = -work[0] * row[j];
    kernel.combine(width, b + i * width, width, count, work, b + i * width);
  }
}

void cholesky_solve(const double *r, index_t ldr, index_t n, double *b) {
  forward_substitute(r, ldr, n, b);
  back_substitute(r, ldr, n, b);
}

void cholesky_inverse(const double *r, index_t ldr, index_t n, double *out) {
  zero_values(n * n, out);
  for (index_t j = 0; j < n; j++) {
    out[j * n + j] = 1;
    cholesky_solve(r, ldr, n, out + j * n);
  }
}

void symmetrize(const double *a, index_t ld, index_t n, double *out) {
  for (index_t j = 0; j < n; j++)
    for (index_t i = j; i < n; i++)
      out[j * n + i] = out[i * n + j] = a[j * ld + i];
}
