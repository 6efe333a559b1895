#include "linalg/dense.h"

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"

void check_lapack(int info, const char *routine) {
  if (info != 0)
    fail("numerical",
         "LAPACK's %s failed with code %d. Check the data for extreme values.",
         routine, info);
}

void multiply_into(const char *form, index_t rows, index_t cols, index_t inner,
                   const double *a, const double *b, double *out) {
  if (rows == 0 || cols == 0 || inner == 0) {
    zero_values(rows * cols, out);
    return;
  }
  const int m = (int)rows, n = (int)cols, k = (int)inner;
  const int lda = form[0] == 'N' ? m : k, ldb = form[1] == 'N' ? k : n;
  const double one = 1, zero = 0;
  F77_CALL(dgemm)
  (form, form + 1, &m, &n, &k, &one, a, &lda, b, &ldb, &zero, out,
   &m FCONE FCONE);
}

double *multiply(const char *form, index_t rows, index_t cols, index_t inner,
                 const double *a, const double *b) {
  double *out = new_doubles(rows * cols);
  multiply_into(form, rows, cols, inner, a, b, out);
  return out;
}

/* F D = U S V' with D the column scaling, so P = S^-1 V' D. */
double *whitener(const double *factor, index_t n, index_t *rank) {
  double *scaled = copy_doubles(factor, n * n), *scale = new_doubles(n);
  column_squares(scaled, n, n, n, scale);
  for (index_t j = 0; j < n; j++) {
    scale[j] = scale[j] > 0 ? 1 / sqrt(scale[j]) : 0;
    kernel.scale(n, scale[j], scaled + j * n);
  }
  const int size = (int)n, work_size = 70 * size;
  int info = 0;
  double *values = new_doubles(n), *vt = new_doubles(n * n);
  double *work = new_doubles(work_size);
  F77_CALL(dgesvd)
  ("N", "A", &size, &size, scaled, &size, values, scaled, &size, vt, &size,
   work, &work_size, &info FCONE FCONE);
  check_lapack(info, "dgesvd");

  index_t kept = 0;
  while (kept < n && values[kept] * values[kept] > DEPENDENT_SHARE) kept++;
  double *out = new_doubles(kept * n);
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < kept; i++)
      out[j * kept + i] = vt[j * n + i] * scale[j] / values[i];
  *rank = kept;
  return out;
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
  int size = (int)n, work_size = 64 * size, info = 0;
  int *pivots = new_ints(n), *int_work = new_ints(n);
  double *work = new_doubles(work_size), conditioning = 0;
  const double norm =
      F77_CALL(dlange)("1", &size, &size, out, &size, work FCONE);
  F77_CALL(dgetrf)(&size, &size, out, &size, pivots, &info);
  if (info != 0) return NULL;
  F77_CALL(dgecon)
  ("1", &size, out, &size, &norm, &conditioning, work, int_work, &info FCONE);
  if (conditioning < 1e-14) return NULL;
  F77_CALL(dgetri)(&size, out, &size, pivots, work, &work_size, &info);
  check_lapack(info, "dgetri");
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < n; i++) out[j * n + i] *= scale[i] * scale[j];
  return out;
}
