#include "linalg/dense.h"

#include <R_ext/BLAS.h>
#include <R_ext/Lapack.h>
#include <math.h>

#include "linalg/kernels.h"
#include "linalg/qr.h"
#include "runtime/blas-threads.h"
#include "runtime/worker.h"

enum { THIN = 64 };

void check_lapack(int info, const char *routine) {
  if (info != 0)
    fail("numerical",
         "LAPACK's %s failed with code %d. Check the data for extreme values.",
         routine, info);
}

/* For thin matrices, where no BLAS gains and the reference one loses much, and
 * for problems, as some builds cannot multiply in two threads at once. */
static void multiply_by_kernels(const char *form, index_t rows, index_t cols,
                                index_t inner, const double *a, const double *b,
                                double *out) {
  if (form[0] == 'T' && form[1] == 'N') {
    kernel.cross(inner, inner, a, rows, b, cols, out);
    return;
  }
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
  if (this_worker || min_index(inner, min_index(rows, cols)) < THIN) {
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

/* Householder's QR of a (n x n, columns of length 1 or 0) in place. A dependent
 * column takes no row of R. Reflectors stop at a column's last nonzero row, so
 * a triangular matrix costs little. Writes each row's first column to `lead`,
 * and returns the rank. */
static index_t make_triangular(double *a, index_t n, int *lead, double *work) {
  index_t rank = 0;
  for (index_t j = 0; j < n; j++) {
    double *v = a + j * n + rank;
    index_t height = n - rank;
    while (height > 0 && v[height - 1] == 0) height--;
    const double squares = kernel.dot(height, v, v);
    if (!(squares > DEPENDENT_SHARE)) {
      zero_values(height, v);
      continue;
    }
    lead[rank++] = (int)j;
    if (height == 1) continue;
    const double diagonal = -copysign(sqrt(squares), v[0]);
    v[0] -= diagonal;
    kernel.dots(height, v, v + n, n, n - j - 1, work);
    kernel.scale(n - j - 1, -1 / (diagonal * v[0]), work);
    kernel.subtract_outer(height, v, work, v + n, n, n - j - 1);
    zero_values(height, v);
    v[0] = diagonal;
    if (n > 500) check_interrupt();
  }
  return rank;
}

/* rows (n x rank) = the transpose of P = R^-T, if every other column of R is
 * zero. Row i of P is then zero after its leading column. */
static void invert_rows(const double *r, index_t n, index_t rank,
                        const int *lead, double *work, double *rows) {
  enum { WIDTH = 32 }; /* columns of P at a time, to skip the zeros */
  for (index_t i = 0; i < rank; i++) rows[i * n + lead[i]] = 1;
  for (index_t first = 0, top = 0; first < n; first += WIDTH) {
    while (top < rank && lead[top] < first) top++;
    for (index_t i = top; i < rank; i++) {
      const double *column = r + lead[i] * n;
      copy_values(i - top, column + top, work);
      work[i - top] = -1;
      kernel.scale(i - top + 1, -1 / column[i], work);
      kernel.combine(min_index(WIDTH, n - first), rows + top * n + first, n,
                     i - top + 1, work, rows + i * n + first);
    }
  }
}

/* The same in general: with R' = QT, P = T^-1 Q'. */
static void pseudoinvert_rows(const double *r, index_t n, index_t rank,
                              double *rows) {
  double *t = new_doubles(rank * rank);
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < rank; i++) rows[i * n + j] = r[j * n + i];
  orthonormalize(rows, n, n, rank, rank, new_doubles(rank), t);
  check_interrupt();
  for (index_t i = rank - 1; i >= 0; i--) {
    double *row = rows + i * n;
    for (index_t j = i + 1; j < rank; j++)
      kernel.add_scaled(n, -t[i * rank + j], rows + j * n, row);
    kernel.scale(n, 1 / t[i * (rank + 1)], row);
  }
}

/* With D the column scaling, FD = UR for an R of full row rank. P is the
 * pseudoinverse of R' times D, so P'P is the Moore-Penrose inverse in scaled
 * units. */
double *whitener(const double *factor, index_t n, index_t *rank) {
  double *out = new_raw(n * n, sizeof(double));
  const void *mark = memory_mark();
  double *r = copy_doubles(factor, n * n), *scale = new_doubles(n),
         *work = new_doubles(n);
  int *lead = new_ints(n);
  index_t nonzero = 0;
  column_squares(r, n, n, n, scale);
  for (index_t j = 0; j < n; j++) {
    nonzero += scale[j] > 0;
    scale[j] = scale[j] > 0 ? 1 / sqrt(scale[j]) : 0;
    kernel.scale(n, scale[j], r + j * n);
  }
  const index_t kept = *rank = make_triangular(r, n, lead, work);
  double *rows = new_doubles(n * kept);
  if (kept == nonzero)
    invert_rows(r, n, kept, lead, work, rows);
  else
    pseudoinvert_rows(r, n, kept, rows);
  for (index_t j = 0; j < n; j++)
    for (index_t i = 0; i < kept; i++)
      out[j * kept + i] = rows[i * n + j] * scale[j];
  release_memory(mark);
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
