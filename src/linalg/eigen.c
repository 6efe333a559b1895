#include "linalg/eigen.h"

#include <R_ext/Lapack.h>
#include <math.h>

#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/parallel.h"

enum { DENSE_SEMIDEFINITE = 150, DENSE_ANY = 1000, LANCZOS_STEPS = 1500 };
static const double LANCZOS_TOLERANCE = 1e-13;

/* The leading pairs of a tridiagonal matrix, in falling order. */
static void tridiagonal_pairs(const double *diagonal, const double *below,
                              index_t n, index_t count, double *values,
                              double *vectors) {
  const void *mark = memory_mark();
  /* R declares dstevr's inputs without const. */
  int size = (int)n, lowest = (int)(n - count + 1);
  int work_size = 20 * size, int_work_size = 10 * size;
  double unused = 0;
  int found = 0, info = 0;
  double *d = copy_doubles(diagonal, n), *e = copy_doubles(below, n);
  double *rising = new_doubles(n), *z = new_doubles(n * count);
  double *work = new_doubles(work_size);
  int *support = new_ints(2 * n), *int_work = new_ints(int_work_size);
  F77_CALL(dstevr)
  ("V", "I", &size, d, e, &unused, &unused, &lowest, &size, &unused, &found,
   rising, z, &size, support, work, &work_size, int_work, &int_work_size,
   &info FCONE FCONE);
  check_lapack(info, "dstevr");
  for (index_t k = 0; k < count; k++) {
    values[k] = rising[count - 1 - k];
    copy_values(n, z + (count - 1 - k) * n, vectors + k * n);
  }
  release_memory(mark);
}

/* One reduction to tridiagonal form serves the leading vectors and the whole
 * spectrum; LAPACK's drivers would repeat it. */
static double dense_eigen(double *a, index_t n, index_t ld, index_t count,
                          double *values, double *vectors) {
  const int size = (int)n, lda = (int)ld, cols = (int)count;
  const int work_size = 64 * size;
  int info = 0;
  double *diagonal = new_doubles(n), *below = new_doubles(n);
  double *tau = new_doubles(n), *work = new_doubles(work_size);
  F77_CALL(dsytrd)
  ("L", &size, a, &lda, diagonal, below, tau, work, &work_size, &info FCONE);
  check_lapack(info, "dsytrd");
  tridiagonal_pairs(diagonal, below, n, count, values, vectors);
  F77_CALL(dormtr)
  ("L", "L", "N", &size, &cols, a, &lda, tau, vectors, &size, work, &work_size,
   &info FCONE FCONE FCONE);
  check_lapack(info, "dormtr");
  F77_CALL(dsterf)(&size, diagonal, below, &info);
  check_lapack(info, "dsterf");
  double total = 0;
  for (index_t k = 0; k < n; k++) total += fmax(diagonal[k], 0);
  return total;
}

typedef struct {
  const double *a, *x;
  index_t n, ld;
} symmetric_product;

static void add_symmetric_product(const void *context, const slice *columns) {
  const symmetric_product *p = context;
  for (index_t j = columns->begin; j < columns->end; j++) {
    const double *column = p->a + j * p->ld + j;
    columns->part[j] += kernel.dot(p->n - j, column, p->x + j);
    kernel.add_scaled(p->n - j - 1, p->x[j], column + 1, columns->part + j + 1);
  }
}

/* Removes the first `steps` Lanczos vectors from the next one, twice to keep
 * full accuracy, and returns the norm that remains. */
static double reorthogonalize(double *basis, index_t n, index_t steps) {
  double *next = basis + steps * n;
  for (int pass = 0; pass < 2; pass++)
    for (const double *q = basis; q < next; q += n)
      kernel.add_scaled(n, -kernel.dot(n, q, next), q, next);
  return sqrt(kernel.dot(n, next, next));
}

/* A fixed irregular start, so that R's random stream is left alone. */
static void start_vector(double *basis, index_t n, index_t steps) {
  double *next = basis + steps * n;
  for (index_t t = 0; t < n; t++)
    next[t] = sin((double)(t + 1) * (double)(t + steps + 1));
  kernel.scale(n, 1 / reorthogonalize(basis, n, steps), next);
}

static double lanczos_eigen(const double *a, index_t n, index_t ld,
                            index_t count, double *values, double *vectors) {
  const index_t most = min_index(n, LANCZOS_STEPS);
  double *basis = new_raw(n * (most + 1), sizeof(double));
  double *diagonal = new_doubles(most), *below = new_doubles(most);
  double *ritz = new_doubles(most * count);
  const double entries = (double)n * (double)n;
  const job plan = {n, entries, 0, thread_count(entries / 100)};
  double trace = 0, size = 0;
  for (index_t j = 0; j < n; j++) trace += a[j * ld + j];

  start_vector(basis, n, 0);
  for (index_t steps = 1; steps <= most; steps++) {
    double *next = basis + steps * n;
    const symmetric_product product = {a, next - n, n, ld};
    const void *mark = memory_mark();
    copy_values(n, parallel_sum(plan, add_symmetric_product, &product, n),
                next);
    release_memory(mark);
    diagonal[steps - 1] = kernel.dot(n, next - n, next);
    size = fmax(size, fabs(diagonal[steps - 1]));
    const double norm = reorthogonalize(basis, n, steps);
    if (norm > LANCZOS_TOLERANCE * size) {
      below[steps - 1] = norm;
      kernel.scale(n, 1 / norm, next);
    } else if (steps < n) {
      start_vector(basis, n, steps); /* an invariant subspace is exhausted */
    }
    if (steps < most && (steps < 2 * count || steps % 8 != 0)) continue;

    tridiagonal_pairs(diagonal, below, steps, count, values, ritz);
    double residual = 0;
    for (index_t k = 1; k <= count; k++)
      residual = fmax(residual, fabs(below[steps - 1] * ritz[k * steps - 1]));
    if (residual <= LANCZOS_TOLERANCE * size || steps == n) {
      multiply_into("NN", n, count, steps, basis, ritz, vectors);
      return trace;
    }
  }
  fail("numerical", "The leading eigenvalues did not converge. Lower "
                    "`max_factors`, or fix the number of factors.");
}

double leading_eigen(double *a, index_t n, index_t ld, bool semidefinite,
                     index_t count, double *values, double *vectors) {
  const void *mark = memory_mark();
  const bool dense = n <= (semidefinite ? DENSE_SEMIDEFINITE : DENSE_ANY) ||
                     10 * count > min_index(n, LANCZOS_STEPS);
  const double total = dense ? dense_eigen(a, n, ld, count, values, vectors)
                             : lanczos_eigen(a, n, ld, count, values, vectors);
  release_memory(mark);
  return total;
}

static void rotate(double *x, double *y, index_t n, index_t stride, double c,
                   double s) {
  for (index_t k = 0; k < n * stride; k += stride) {
    const double first = x[k];
    x[k] = c * first - s * y[k];
    y[k] = s * first + c * y[k];
  }
}

void small_eigen(double *a, index_t n, double *vectors) {
  zero_values(n * n, vectors);
  for (index_t j = 0; j < n; j++) vectors[j * (n + 1)] = 1;
  const double negligible = 1e-17 * sqrt(kernel.dot(n * n, a, a));
  bool rotated = true;
  for (int sweep = 0; sweep < 50 && rotated; sweep++) {
    rotated = false;
    for (index_t j = 1; j < n; j++)
      for (index_t i = 0; i < j; i++) {
        if (!(fabs(a[j * n + i]) > negligible)) continue;
        const double ratio =
            (a[j * (n + 1)] - a[i * (n + 1)]) / (2 * a[j * n + i]);
        const double t = copysign(1, ratio) / (fabs(ratio) + hypot(ratio, 1));
        const double c = 1 / hypot(t, 1);
        rotate(a + i * n, a + j * n, n, 1, c, t * c);
        rotate(a + i, a + j, n, n, c, t * c);
        rotate(vectors + i * n, vectors + j * n, n, 1, c, t * c);
        a[j * n + i] = a[i * n + j] = 0;
        rotated = true;
      }
  }
}
