#include "linalg/qr.h"

#include <math.h>

#include "linalg/kernels.h"

/* Takes the unit vector p out of q, adds its weight to *weight, and returns q's
 * squares. If much cancels, a second pass leaves them orthogonal to rounding.
 */
static double remove_partner(index_t n, const double *p, double *q,
                             double *weight) {
  double squares = 0;
  for (int pass = 0; pass < 2; pass++) {
    const double along = kernel.dot(n, p, q);
    kernel.add_scaled(n, -along, p, q);
    *weight += along;
    squares = kernel.dot(n, q, q);
    if (along * along <= 100 * squares) break;
  }
  return squares;
}

/* Columns are finished in pairs, which then leave the others in one sweep. */
index_t orthonormalize(double *block, index_t ld, index_t n, index_t lead,
                       index_t cols, const double *reference, double *r) {
  index_t first_dependent = -1;
  zero_values(lead * cols, r);
  for (index_t first = 0; first < lead; first += 2) {
    const index_t end = min_index(first + 2, lead), rest = cols - end;
    double *pair = block + first * ld, *rows = r + first * cols;
    double norms[2] = {0, 0}, between = 0;
    for (index_t j = first; j < end; j++) {
      double *q = block + j * ld;
      const double squares = j > first ? remove_partner(n, pair, q, &between)
                                       : kernel.dot(n, q, q);
      if (squares > DEPENDENT_SHARE * reference[j]) {
        norms[j - first] = sqrt(squares);
        kernel.scale(n, 1 / norms[j - first], q);
      } else {
        zero_values(n, q);
        if (first_dependent < 0) first_dependent = j;
      }
    }
    /* A pair's rows come out adjacent: the second in its place, the first not.
     */
    double *removed = rows + (end - first) * end;
    kernel.remove_span(n, pair, ld, end - first, block + end * ld, ld, rest,
                       removed);
    rows[first] = norms[0];
    if (end - first == 1) break;
    for (index_t k = 0; k < rest; k++) {
      rows[end + k] = removed[k];
      removed[k] = 0;
    }
    rows[first + 1] = between;
    rows[cols + first + 1] = norms[1];
  }
  return first_dependent;
}

void column_squares(const double *block, index_t ld, index_t n, index_t cols,
                    double *out) {
  for (index_t j = 0; j < cols; j++)
    out[j] = kernel.dot(n, block + j * ld, block + j * ld);
}

void cross_product(const double *block, index_t ld, index_t n, index_t cols,
                   double *out) {
  for (index_t j = 0; j < cols; j++) {
    kernel.dots(n, block + j * ld, block, ld, j + 1, out + j * cols);
    for (index_t i = 0; i < j; i++) out[i * cols + j] = out[j * cols + i];
  }
}

void back_substitute(const double *r, index_t ldr, index_t n, double *b) {
  for (index_t i = n - 1; i >= 0; i--) {
    const double *row = r + i * ldr;
    double value = b[i];
    for (index_t j = i + 1; j < n; j++) value -= row[j] * b[j];
    b[i] = row[i] != 0 ? value / row[i] : 0;
  }
}

void append_rows(double *r, index_t cols, double *block, index_t ld, index_t n,
                 double *work) {
  for (index_t j = 0; j < cols; j++) {
    double *x = block + j * ld, *row = r + j * cols + j;
    const index_t rest = cols - j - 1;
    kernel.dots(n, x, x, ld, rest + 1, work);
    /* Rounding noise can shrink towards underflow in a rank-deficient R. */
    if (work[0] < 1e-290) continue;
    /* The reflector is (head, x); it maps (row[0], x) to (diagonal, 0). */
    const double diagonal = -copysign(sqrt(row[0] * row[0] + work[0]), row[0]);
    const double head = row[0] - diagonal, factor = -1 / (diagonal * head);
    for (index_t k = 1; k <= rest; k++) {
      work[k] = factor * (head * row[k] + work[k]);
      row[k] -= head * work[k];
    }
    row[0] = diagonal;
    kernel.subtract_outer(n, x, work + 1, x + ld, ld, rest);
  }
}

void transpose(const double *a, index_t rows, index_t columns, double *out) {
  for (index_t j = 0; j < columns; j++)
    for (index_t i = 0; i < rows; i++) out[i * columns + j] = a[j * rows + i];
}

/* Swaps rows k and `pivot`, then takes multiples of row k from those below. */
static void eliminate(double *column, index_t n, index_t k, index_t pivot,
                      const double *multipliers) {
  const double value = column[pivot];
  column[pivot] = column[k];
  column[k] = value;
  for (index_t i = k + 1; i < n; i++) column[i] -= multipliers[i] * value;
}

bool solve_small(double *a, index_t n, double *b, index_t cols) {
  for (index_t k = 0; k < n; k++) {
    double *column = a + k * n;
    index_t pivot = k;
    for (index_t i = k + 1; i < n; i++)
      if (fabs(column[i]) > fabs(column[pivot])) pivot = i;
    const double value = column[pivot];
    if (!(fabs(value) > 0)) return false;
    column[pivot] = column[k];
    column[k] = value;
    for (index_t i = k + 1; i < n; i++) column[i] /= value;
    for (index_t j = k + 1; j < n; j++)
      eliminate(a + j * n, n, k, pivot, column);
    for (index_t j = 0; j < cols; j++)
      eliminate(b + j * n, n, k, pivot, column);
  }
  for (double *x = b; x < b + cols * n; x += n)
    for (index_t k = n - 1; k >= 0; k--) {
      x[k] /= a[k * n + k];
      for (index_t i = 0; i < k; i++) x[i] -= a[k * n + i] * x[k];
    }
  return true;
}
