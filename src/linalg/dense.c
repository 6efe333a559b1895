#include "linalg/dense.h"

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "runtime/blas-threads.h"
#include "runtime/worker.h"

void check_lapack(int info, const char *routine) {
  if (info != 0)
    fail("numerical",
         "LAPACK's %s failed with code %d. Check the data for extreme values.",
         routine, info);
}

/* Some builds of BLAS cannot multiply in two threads at once. */
static void multiply_by_kernels(const char *form, index_t rows, index_t cols,
                                index_t inner, const double *a, const double *b,
                                double *out) {
  const void *mark = memory_mark();
  double *gathered = new_raw(inner, sizeof(double));
  for (index_t j = 0; j < cols; j++, out += rows) {
    for (index_t k = 0; form[1] == 'T' && k < inner; k++)
      gathered[k] = b[k * cols + j];
    const double *column = form[1] == 'T' ? gathered : b + j * inner;
    if (form[0] == 'T')
      kernel.dots(inner, column, a, inner, rows, out);
    else
      kernel.combine(rows, a, rows, inner, column, out);
  }
  release_memory(mark);
}

void multiply_into(const char *form, index_t rows, index_t cols, index_t inner,
                   const double *a, const double *b, double *out) {
  if (rows == 0 || cols == 0 || inner == 0) {
    zero_values(rows * cols, out);
    return;
  }
  if (this_worker) {
    multiply_by_kernels(form, rows, cols, inner, a, b, out);
    return;
  }
  const int m = (int)rows, n = (int)cols, k = (int)inner;
  const int lda = form[0] == 'N' ? m : k, ldb = form[1] == 'N' ? k : n;
  const double one = 1, zero = 0;
  const blas_threads held = hold_blas();
  F77_CALL(dgemm)
  (form, form + 1, &m, &n, &k, &one, a, &lda, b, &ldb, &zero, out,
   &m FCONE FCONE);
  release_blas(held);
}

double *multiply(const char *form, index_t rows, index_t cols, index_t inner,
                 const double *a, const double *b) {
  double *out = new_doubles(rows * cols);
  multiply_into(form, rows, cols, inner, a, b, out);
  return out;
}

/* With D the column scaling, FD = UR for an R of full row rank, and R' = QT.
 * Then P = T^-1 Q'D, which makes P'P the Moore-Penrose inverse in scaled units.
 */
double *whitener(const double *factor, index_t n, index_t *rank) {
  double *out = new_doubles(n * n);
  const void *mark = memory_mark();
  double *scaled = copy_doubles(factor, n * n), *scale = new_doubles(n);
  double *reference = new_doubles(n), *r = new_doubles(n * n);
  column_squares(scaled, n, n, n, scale);
  for (index_t j = 0; j < n; j++) {
    scale[j] = scale[j] > 0 ? 1 / sqrt(scale[j]) : 0;
    kernel.scale(n, scale[j], scaled + j * n);
  }
  fill_values(n, 1, reference);
  orthonormalize(scaled, n, n, n, n, reference, r);
  check_interrupt();
  index_t kept = 0;
  for (index_t j = 0; j < n; j++)
    if (r[j * (n + 1)] != 0) copy_values(n, r + j * n, scaled + n * kept++);
  zero_values(n, reference);
  orthonormalize(scaled, n, n, kept, kept, reference, r);
  check_interrupt();
  for (index_t i = kept - 1; i >= 0; i--) {
    double *row = scaled + i * n;
    for (index_t j = i + 1; j < kept; j++)
      kernel.add_scaled(n, -r[i * kept + j], scaled + j * n, row);
    kernel.scale(n, 1 / r[i * (kept + 1)], row);
    for (index_t j = 0; j < n; j++) out[j * kept + i] = row[j] * scale[j];
  }
  release_memory(mark);
  *rank = kept;
  return out;
}

/* In place. False if the matrix is singular to working precision. */
static bool invert(double *a, int n) {
  int work_size = 64 * n, info = 0;
  int *pivots = new_ints(n), *int_work = new_ints(n);
  double *work = new_doubles(work_size), conditioning = 0;
  const blas_threads held = hold_blas();
  const double norm = F77_CALL(dlange)("1", &n, &n, a, &n, work FCONE);
  F77_CALL(dgetrf)(&n, &n, a, &n, pivots, &info);
  if (info == 0) {
    F77_CALL(dgecon)
    ("1", &n, a, &n, &norm, &conditioning, work, int_work, &info FCONE);
  }
  const bool regular = conditioning >= 1e-14;
  if (regular) F77_CALL(dgetri)(&n, a, &n, pivots, work, &work_size, &info);
  release_blas(held);
  if (regular) check_lapack(info, "dgetri");
  return regular;
}

double *symmetric_inverse(const double *a, index_t n) {
  double *out = copy_doubles(a, n * n), *scale = new_doubles(n);
  for (index_t j = 0; j < n; j++) {
    const double size = fabs(a[j * (n + 1)]);
    scale[j] = size > 0 ? 1 / sqrt(size) : 1;
  }
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < n; i++) {
      out[j * n + i] *= scale[i] * scale[j];
      if (!isfinite(out[j * n + i])) return NULL;
    }
  if (!invert(out, (int)n)) return NULL;
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < n; i++) out[j * n + i] *= scale[i] * scale[j];
  return out;
}
